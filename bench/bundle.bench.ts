// Verifying and writing large bundles.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sha256File } from '../src/system/hash.ts';
import { shellQuote } from '../src/system/process.ts';
import { BIN, type Context, medianSeconds, type Row, sh, usageOf } from './harness.ts';

const BRIG = shellQuote(join(BIN, 'brig'));
const WRITE = `${BRIG} configure --download-only --sources file --recipes . --cache cache -o bundle.tar all`;
const VERIFY = `${BRIG} bundle verify bundle.tar`;
const MEMORY = { atMost: 150 };

/** A recipe `all` that brings sources of these sizes, in MB, and a cache that has them. */
async function prepare(folder: string, sizes: readonly number[]): Promise<void> {
  mkdirSync(join(folder, 'sources'), { recursive: true });
  for (const [index, size] of sizes.entries()) {
    const random = `openssl enc -aes-128-ctr -K ${String(index).padStart(32, '0')} -iv ${'0'.repeat(32)} < /dev/zero`;
    sh(`${random} 2> /dev/null | head -c ${size}000000 > data; tar cf sources/${index}.tar data; rm data`, folder);
    const source = `url = "sources/${index}.tar"\nsha256 = "${await sha256File(join(folder, `sources/${index}.tar`))}"`;
    const recipe = `name = "part${index}"\nversion = "1"\n[[source]]\n${source}\n[build]\nsteps = ['cp data "$DESTDIR$PREFIX/${index}"']\n`;
    writeFileSync(join(folder, `part${index}.toml`), recipe);
  }
  const depends = sizes.map((_, index) => `part${index} = "*"\n`).join('');
  writeFileSync(join(folder, 'all.toml'), `name = "all"\nversion = "1"\n[depends]\n${depends}`);
  sh(WRITE, folder);
}

function memoryRows(size: string, folder: string): Row[] {
  return [
    { subject: `bundle: write ${size}, memory`, unit: 'MB', ours: usageOf(WRITE, folder).peakMB, target: MEMORY },
    { subject: `bundle: verify ${size}, memory`, unit: 'MB', ours: usageOf(VERIFY, folder).peakMB, target: MEMORY },
  ];
}

async function gigabyte(folder: string): Promise<Row[]> {
  await prepare(folder, [300, 250, 200, 150, 60]);
  const plain = `sh -c 'sha256sum sources/* > SHA256SUMS && tar cf bundle.tar SHA256SUMS sources'`;
  const [tar, write] = medianSeconds([plain, WRITE], folder, { runs: 3, warmup: 0, prepare: 'rm -f bundle.tar' });
  sh('sync', folder);
  const [verify, openssl] = medianSeconds([VERIFY, 'openssl dgst -sha256 bundle.tar'], folder, { runs: 5 });
  return [
    {
      subject: 'bundle: verify 1 GB',
      unit: 's',
      ours: verify,
      peer: { name: 'openssl dgst', value: openssl },
      floor: { name: 'that on two cores', value: openssl / 2 },
      target: { atMost: 0.7 },
    },
    {
      subject: 'bundle: write 1 GB',
      unit: 's',
      ours: write,
      peer: { name: 'sha256sum, tar', value: tar },
      target: { atMost: 1 },
    },
    ...memoryRows('1 GB', folder),
  ];
}

async function tenGigabytes(folder: string): Promise<Row[]> {
  await prepare(folder, [8700, 500, 400, 300, 100]);
  // The largest entry is too big for an octal size field, so check that GNU tar reads its size correctly.
  sh('tar tvf bundle.tar | grep " 8700[0-9]\\{6\\} .*sources/part0"; rm bundle.tar', folder);
  return memoryRows('10 GB', folder);
}

export async function measure({ folder, full }: Context): Promise<Row[]> {
  const rows = await gigabyte(join(folder, 'one'));
  sh('rm -rf one', folder);
  return full ? [...rows, ...(await tenGigabytes(join(folder, 'ten')))] : rows;
}
