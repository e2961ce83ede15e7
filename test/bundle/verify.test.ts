import { appendFileSync, chmodSync, readFileSync, rmSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { formatHeader } from '../../src/archive/tar-header.ts';
import { formatChecksums } from '../../src/bundle/format/checksums.ts';
import { STARTER_SIZE, starterFor } from '../../src/bundle/forms/starter.ts';
import { collect } from '../../src/bundle/io/extents.ts';
import { generateKey } from '../../src/bundle/minisign/keys.ts';
import { MAX_METADATA_SIZE } from '../../src/bundle/read/bounds.ts';
import { withBundle } from '../../src/bundle/read/read.ts';
import { bytesEntry } from '../../src/bundle/write/entries.ts';
import { writeBundle } from '../../src/bundle/write/write.ts';
import { hostTarget } from '../../src/executable/targets.ts';
import { flipByte, sampleBundle } from '../support/bundle.ts';
import { lacksTool, scratch, sh } from '../support/index.ts';

const ENTRIES = [
  'SHA256SUMS',
  'SHA256SUMS.minisig',
  'brig.json',
  'configure',
  'bin/brig-darwin-arm64.gz',
  `bin/brig-${hostTarget()}.gz`,
  'recipes/app-1.0/app.toml',
  'recipes/lib-1.0/lib.toml',
  'sources/app-1.0.tar.gz',
  'sources/lib-1.0.tar.gz',
  'sbom.cdx.json',
];

const verify = (location, options = {}) => withBundle(location, options, async (bundle) => bundle);
const refusal = (text, exitCode = 5) => ({ exitCode, message: expect.stringContaining(text) });

const good = await sampleBundle('bundle.tar', { targets: [hostTarget(), 'darwin-arm64'], key: generateKey() });

async function rewritten(entries, name = 'bundle.tar') {
  const output = join(scratch(), name);
  await writeBundle(entries, { output });
  return output;
}

async function copy(name = 'bundle.tar') {
  return rewritten(good.entries, name);
}

function unpacked() {
  const folder = scratch();
  sh(`tar xf ${good.path}`, folder);
  return folder;
}

/** The entries with one replaced, and SHA256SUMS made to agree. */
function resummed(entries, path, content) {
  const rest = entries.filter((entry) => !entry.path.startsWith('SHA256SUMS') && entry.path !== path);
  if (content !== undefined) rest.push(bytesEntry(path, content));
  return [bytesEntry('SHA256SUMS', formatChecksums(rest)), ...rest];
}

test('the entries come in a fixed order, with fixed times and owners, and stock tools check them', () => {
  const listing = sh(`TZ=UTC tar --numeric-owner -tvf ${good.path}`).trim().split('\n');
  expect(listing.map((line) => line.split(' ').at(-1))).toEqual(ENTRIES);
  for (const line of listing) expect(line).toMatch(/^-rw.r-.r-. 0\/0 +\d+ 2000-01-01 00:00 /);
  expect(sh('sha256sum -c SHA256SUMS', unpacked()).match(/: OK/g)).toHaveLength(ENTRIES.length - 2);
});

test('the lines that let sh start the tar fit their header, and may not be changed', async () => {
  expect(starterFor(3 * MAX_METADATA_SIZE, 99_999).toString('latin1', 0, 100)).toMatch(/exit 5\n\0+$/);
  const bytes = readFileSync(good.path);
  const [offset, size] = /skip=(\d+) count=(\d+)/
    .exec(bytes.toString('latin1', 0, 100))
    .slice(1)
    .map(Number);
  const hidden = Buffer.from(starterFor(offset, size)).fill('x', 1000);
  const other = formatHeader({ path: 'id;exit\n', flag: 'x', mode: 0o644, size: 0, mtime: 0, target: '' });
  const file = join(scratch(), 'bundle.tar');
  for (const starter of [starterFor(offset + 512, size), starterFor(offset, size - 1), hidden, other]) {
    writeFileSync(file, Buffer.concat([starter, bytes.subarray(STARTER_SIZE)]));
    await expect(verify(file)).rejects.toMatchObject(refusal('the first tar header'));
  }
});

test.skipIf(['bsdtar', 'busybox', 'python3'].some(lacksTool))('other readers of tar see only the entries', () => {
  for (const list of ['bsdtar tf', 'busybox tar tf', 'python3 -m tarfile -l'])
    expect(sh(`${list} ${good.path} 2>&1`).trim().split(/\s+/), list).toEqual(ENTRIES);
});

describe.each(ENTRIES)('%s', (path) => {
  const find = () => good.entries.find((entry) => entry.path === path);

  test('is named when changed', async () => {
    const content = await collect(find().content());
    for (const position of [0, 30, content.length >> 1, content.length - 1]) {
      const changed = Buffer.from(content);
      changed[position] ^= 1;
      const file = await rewritten(
        good.entries.map((entry) => (entry.path === path ? bytesEntry(path, changed) : entry)),
      );
      await expect(verify(file)).rejects.toMatchObject(refusal(path));
    }
  });

  test('is named when missing', async () => {
    const file = await rewritten(good.entries.filter((entry) => entry.path !== path));
    await expect(verify(file)).rejects.toMatchObject(refusal(`${path}: missing`));
  });

  test('is named when doubled', async () => {
    await expect(verify(await rewritten([...good.entries, find()]))).rejects.toMatchObject(refusal(`${path}: doubled`));
  });

  test('is named when the file is cut at it, or its header is damaged', async () => {
    const bytes = readFileSync(good.path);
    const header = bytes.indexOf(`${path}\0`);
    const file = join(scratch(), 'bundle.tar');
    for (const length of [header, header + 100, header + 520]) {
      writeFileSync(file, bytes.subarray(0, length));
      await expect(verify(file)).rejects.toMatchObject(refusal(path));
    }
    writeFileSync(file, bytes);
    flipByte(file, header + 102);
    await expect(verify(file)).rejects.toMatchObject(refusal(path));
  });
});

test.each(['extra.txt', 'sources/more.tar.gz', '../outside', '/etc/outside'])('an extra entry %s', async (path) => {
  const file = await rewritten([...good.entries, bytesEntry(path, 'x')]);
  await expect(verify(file)).rejects.toMatchObject(refusal(`${path}: extra`));
});

test('an entry that is changed, added or removed together with its checksum', async () => {
  const { entries } = await sampleBundle();
  for (const [path, content, fault] of [
    ['configure', 'true', 'changed'],
    ['sources/new.tar', 'x', 'extra'],
    ['sources/lib-1.0.tar.gz', undefined, 'missing'],
  ]) {
    const file = await rewritten(resummed(entries, path, content));
    await expect(verify(file)).rejects.toMatchObject(refusal(`${path}: ${fault}`));
  }
});

test('no data can be hidden in the padding or after the end, and the end mark must be there', async () => {
  const size = readFileSync(good.path).length;
  const [padded, joined, cut] = [await copy(), await copy(), await copy()];
  flipByte(padded, readFileSync(padded).indexOf('configure\0') - 1);
  await expect(verify(padded)).rejects.toMatchObject(refusal('brig.json: changed'));
  appendFileSync(joined, readFileSync(good.path));
  await expect(verify(joined)).rejects.toMatchObject(refusal('extra data at the end'));
  truncateSync(cut, size - 1);
  await expect(verify(cut)).rejects.toMatchObject(refusal('cut short after sbom.cdx.json'));
});

test('no data can be hidden after the end of a gzip stream', async () => {
  const { path } = await sampleBundle('bundle.tar.gz');
  appendFileSync(path, 'extra data');
  await expect(withBundle(path, {}, async () => {})).rejects.toMatchObject({
    exitCode: 5,
    message: expect.stringContaining('extra data at the end'),
  });
});

test('links and devices are refused', async () => {
  const folder = unpacked();
  rmSync(join(folder, 'configure'));
  symlinkSync('/bin/true', join(folder, 'configure'));
  sh('mkfifo pipe', folder);
  const file = join(scratch(), 'again.tar');
  sh(`tar cf ${file} .`, folder);
  for (const location of [folder, file]) {
    await expect(verify(location)).rejects.toMatchObject(refusal('configure: changed (it is not a plain file)'));
    await expect(verify(location)).rejects.toMatchObject(refusal('pipe: extra'));
  }
});

test('a newer format says so', async () => {
  const file = await rewritten(resummed(good.entries, 'brig.json', '{"format": 99, "all": "different"}'));
  await expect(verify(file)).rejects.toMatchObject(refusal('format 99, which is newer', 2));
});

test('what is no bundle is bad input, and not damage', async () => {
  const folder = scratch({ 'notes.txt': 'Some notes.\n'.repeat(100) });
  sh('tar cf other.tar notes.txt', folder);
  for (const name of ['notes.txt', 'other.tar', '.']) {
    await expect(verify(join(folder, name))).rejects.toMatchObject(refusal('not a Brig bundle', 2));
  }
  await expect(verify(join(folder, 'absent.tar'))).rejects.toMatchObject(refusal('no such file', 2));
});

test('a folder that holds a bundle, and is not one, points to it', async () => {
  await expect(verify(good.folder)).rejects.toMatchObject({ exitCode: 2, hint: `Did you mean ${good.path}?` });
});

test('a flood of entries is refused without reading them all', async () => {
  const bytes = readFileSync(await rewritten([...good.entries.slice(0, 1), bytesEntry('flood', '')]));
  const header = bytes.subarray(-1536, -1024);
  const file = join(scratch(), 'flood.tar');
  writeFileSync(file, Buffer.concat([bytes.subarray(0, -1024), Buffer.alloc(512 * 20_000, header)]));
  await expect(verify(file)).rejects.toMatchObject(refusal('far more entries'));
});

test('a lowered size limit applies to the bundle itself', async () => {
  await expect(verify(unpacked(), { limits: { bytes: 100 } })).rejects.toMatchObject({ kind: 'ARCHIVE_LIMIT' });
});

test('an entry past the size limit is refused unread', async () => {
  const folder = unpacked();
  sh('truncate -s 65G huge', folder);
  await expect(verify(folder)).rejects.toMatchObject({ exitCode: 5, hint: expect.stringContaining('--max-size') });
});

test('an entry that changes after verification is not handed over as good', async () => {
  const file = await copy();
  const path = 'sources/app-1.0.tar.gz';
  const reading = withBundle(file, {}, (bundle) => {
    flipByte(file, readFileSync(file).indexOf(`${path}\0`) + 600);
    return bundle.read([path], async (_, content) => void (await collect(content)));
  });
  await expect(reading).rejects.toMatchObject(refusal(`${path}: changed since`));
});

describe('a folder', () => {
  test('may be read-only, without run bits, and hold what a system leaves there, or its own tar', async () => {
    const folder = unpacked();
    sh(`cp ${good.path} .; mkdir 'System Volume Information'; touch .DS_Store sources/._lib-1.0.tar.gz`, folder);
    chmodSync(join(folder, 'configure'), 0o444);
    expect((await verify(folder)).id).toBe(good.id);
  });

  test('may hold nothing else', async () => {
    const folder = unpacked();
    sh('tar cf other.tar brig.json; mkdir empty', folder);
    await expect(verify(folder)).rejects.toMatchObject(refusal('other.tar: extra'));
    await expect(verify(folder)).rejects.toMatchObject(refusal('empty: extra'));
  });
});

describe.skipIf(lacksTool('bsdtar') || lacksTool('zip') || lacksTool('xorriso'))('other forms', () => {
  test.each(['bundle.tar.gz', 'bundle.tar.bz2', 'BUNDLE.ZIP', 'bundle.iso'])('%s', async (name) => {
    const file = await copy(name);
    const folder = scratch();
    sh(`bsdtar xf ${file}; sha256sum -c SHA256SUMS; test -x configure; chmod -R u+w .`, folder);
    const read = [];
    await withBundle(file, {}, (bundle) =>
      bundle.read(['sources/lib-1.0.tar.gz'], async (_, content) => void read.push(await collect(content))),
    );
    expect(read).toEqual([readFileSync(join(folder, 'sources/lib-1.0.tar.gz'))]);

    const bytes = readFileSync(file);
    const inside = name.endsWith('bz2') ? bytes.length >> 1 : bytes.indexOf(read[0].subarray(9000, 9008));
    flipByte(file, inside < 0 ? bytes.length - 9000 : inside);
    await expect(verify(file)).rejects.toMatchObject(
      refusal(name.endsWith('bz2') ? 'bundle' : 'sources/lib-1.0.tar.gz'),
    );
    writeFileSync(file, bytes.subarray(0, inside < 0 ? bytes.length - 9000 : inside));
    await expect(verify(file)).rejects.toMatchObject(
      refusal(name.endsWith('bz2') ? 'bundle' : 'sources/lib-1.0.tar.gz'),
    );
    writeFileSync(file, bytes.subarray(0, -2));
    await expect(verify(file)).rejects.toMatchObject({ exitCode: 5 });
  });

  test.each(['tar czf OUT .', 'tar --format=posix -cf OUT *', 'bsdtar cJf OUT .', 'zip -qr - . > OUT'])(
    'a bundle packed again by `%s` is the same bundle',
    async (command) => {
      const file = join(scratch(), 'again');
      sh(command.replace('OUT', file), unpacked());
      expect((await verify(file)).id).toBe(good.id);
    },
  );
});
