// In each compressed bundle here, the data of the oversized entry is missing. A scan that tried to read it would
// report that the bundle is cut short.
import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { collect } from '../../src/bundle/io/extents.ts';
import { unpackExecutable } from '../../src/bundle/read/executables.ts';
import { withBundle } from '../../src/bundle/read/read.ts';
import { entry, tarOf, zipOf } from '../support/archives.ts';
import { sampleBundle } from '../support/bundle.ts';
import { scratch, sh } from '../support/index.ts';

const good = await sampleBundle();
const files = Object.fromEntries(
  await Promise.all(good.entries.map(async ({ path, content }) => [path, await collect(content())])),
);
const verify = (location) => withBundle(location, {}, async () => {});
const refusal = (text) => ({ exitCode: 5, message: expect.stringContaining(text) });
const saved = (bytes) => join(scratch({ bundle: bytes }), 'bundle');

const OVERSIZED = [
  ['SHA256SUMS', 'larger than the limit of 16'],
  ['SHA256SUMS.minisig', 'larger than the limit of 16'],
  ['brig.json', 'larger than the limit of 16'],
  ['sbom.cdx.json', 'changed (it is larger than'],
  ['sources/lib-1.0.tar.gz', 'changed (it is larger than'],
];

test.each(OVERSIZED)('a 5 GB %s in a folder is refused by its size', async (path, cause) => {
  const folder = scratch({ [path]: '', ...files });
  truncateSync(join(folder, path), 5e9);
  await expect(verify(folder)).rejects.toMatchObject(refusal(`${path}: ${cause}`));
});

test.each([...OVERSIZED, ['other', 'extra']])('a 5 GB %s in a compressed tar is not read', async (path, cause) => {
  const before = Object.entries(files).flatMap(([name, text]) => (name === path ? [] : entry(name, { text })));
  const tar = await tarOf([...before, entry(path, { size: 5e9 })]);
  await expect(verify(saved(gzipSync(tar)))).rejects.toMatchObject(refusal(`${path}: ${cause}`));
});

test('a huge second copy of an entry is not read', async () => {
  const entries = Object.entries(files).map(([name, text]) => entry(name, { text }));
  const tar = await tarOf([...entries, entry('configure', { size: 5e9 })]);
  await expect(verify(saved(gzipSync(tar)))).rejects.toMatchObject(refusal('configure: doubled'));
});

test('an entry that comes before the manifest is also refused by its size', async () => {
  const folder = scratch(files);
  truncateSync(join(folder, 'configure'), 70e6);
  const file = join(scratch(), 'again.tar');
  sh(`tar cf ${file} $(ls | sort -r)`, folder);
  await expect(verify(file)).rejects.toMatchObject(refusal('configure: changed (it is larger than'));
});

test('a manifest in a zip is refused by its stated size', async () => {
  const zip = await zipOf(files);
  zip.writeUInt32LE(4e9, zip.lastIndexOf('brig.json') - 46 + 24);
  await expect(verify(saved(zip))).rejects.toMatchObject(refusal('brig.json: larger than the limit'));
});

test('a tar of many very long names is refused', async () => {
  const member = gzipSync((await tarOf([entry('a'.repeat(1e6), { text: '' })])).subarray(0, -1024));
  await expect(verify(saved(Buffer.concat(Array(9000).fill(member))))).rejects.toMatchObject(
    refusal('tar headers are larger'),
  );
});

test('a checksum list with a path a million folders deep is refused', async () => {
  const folder = scratch(files);
  writeFileSync(join(folder, 'SHA256SUMS'), `${files.SHA256SUMS}${'0'.repeat(64)}  ${'a/'.repeat(1e6)}b\n`);
  await expect(verify(folder)).rejects.toMatchObject({ exitCode: 5, message: expect.stringMatching(/: missing$/) });
});

test('an executable is unpacked no further than its stated size', async () => {
  function* endless() {
    for (const member = gzipSync(Buffer.alloc(2 ** 20, 'text')); ; ) yield member;
  }
  const executable = { path: 'bin/brig.gz', unpacked_size: 1000, unpacked_sha256: '' };
  const unpacking = unpackExecutable(endless(), executable, join(scratch(), 'brig'));
  await expect(unpacking).rejects.toMatchObject(refusal('unpacks to another executable'));
});
