import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compressGzip } from '../../src/archive/codecs.ts';
import { diffManifests } from '../../src/bundle/diff.ts';
import { parseChecksums } from '../../src/bundle/format/checksums.ts';
import { EntryNames, isEntryPath } from '../../src/bundle/format/layout.ts';
import { formatManifest, parseManifest } from '../../src/bundle/format/manifest.ts';
import { collect } from '../../src/bundle/io/extents.ts';
import { formatPublicKey, generateKey, parsePublicKey } from '../../src/bundle/minisign/keys.ts';
import { isSignedBy, parseSignature, signMessage } from '../../src/bundle/minisign/signature.ts';
import { withBundle } from '../../src/bundle/read/read.ts';
import { requirementsOf } from '../../src/bundle/requirements.ts';
import { BrigError } from '../../src/system/errors.ts';
import { noise, sampleBundle } from '../support/bundle.ts';
import { lacksTool, scratch } from '../support/index.ts';

/** `bytes` with a few of them changed, most often near `hot` places, and perhaps cut. */
function mutated(bytes, hot = [0]) {
  const near = fc.tuple(fc.constantFrom(...hot), fc.nat(400)).map(([place, offset]) => place + offset);
  const changes = fc.array(fc.tuple(fc.oneof(near, fc.nat(bytes.length)), fc.integer({ min: 1, max: 255 })), {
    minLength: 1,
    maxLength: 4,
  });
  return fc.tuple(changes, fc.option(fc.nat(bytes.length), { freq: 2 })).map(([flips, length]) => {
    const copy = Buffer.from(bytes);
    for (const [position, bits] of flips) copy[position % copy.length] ^= bits;
    return copy.subarray(0, length ?? copy.length);
  });
}

async function valueOrRefusal(read) {
  try {
    return await read();
  } catch (error) {
    if (error instanceof BrigError) return undefined;
    throw error;
  }
}

const key = generateKey();

test.each(['b.tar', 'b.tar.gz', 'b.zip', ...(lacksTool('xorriso') ? [] : ['b.iso'])])(
  'a damaged %s is refused, or holds the same files',
  async (name) => {
    const { path } = await sampleBundle(name, { key });
    const filesOf = (file) =>
      withBundle(file, {}, async (bundle) => bundle.files.map((each) => `${each.path} ${each.sha256}`).sort());
    const [bytes, files, file] = [readFileSync(path), await filesOf(path), join(scratch(), name)];
    const marks = bytes.toString('latin1').matchAll(/SHA256SUMS|sources|recipes|CD001|PK/g);
    const hot = [0, ...Array.from(marks, (mark) => Math.max(mark.index - 150, 0))];
    await fc.assert(
      fc.asyncProperty(mutated(bytes, hot), async (changed) => {
        writeFileSync(file, changed);
        expect((await valueOrRefusal(() => filesOf(file))) ?? files).toEqual(files);
      }),
    );
  },
);

test('a manifest is refused, or can be used', async () => {
  const { manifest } = await sampleBundle();
  const replaced = fc.tuple(fc.constantFrom(...Object.keys(manifest)), fc.jsonValue());
  const texts = fc.oneof(
    fc.json(),
    mutated(Buffer.from(formatManifest(manifest))),
    replaced.map(([field, value]) => JSON.stringify({ ...manifest, [field]: value })),
  );
  await fc.assert(
    fc.asyncProperty(texts, async (text) => {
      const parsed = (await valueOrRefusal(() => parseManifest(text, 'b.tar'))) ?? manifest;
      expect(diffManifests(parsed, parsed)).toEqual([]);
      expect(Object.keys(requirementsOf(parsed).systems)).toEqual([...new Set(parsed.targets)]);
    }),
  );
});

test('no change to a signature leaves it valid', async () => {
  const message = Buffer.from('message');
  const signature = Buffer.from(signMessage(message, key));
  await fc.assert(
    fc.asyncProperty(mutated(signature), async (changed) => {
      const valid = await valueOrRefusal(() => isSignedBy(message, parseSignature(changed), key));
      expect(valid ?? false).toBe(changed.equals(signature));
    }),
  );
});

test('a key or a list of checksums is read or refused', async () => {
  const samples = [formatPublicKey(key), `${'a'.repeat(64)}  name\n`].map((text) =>
    mutated(Buffer.from(text)).map(String),
  );
  await fc.assert(
    fc.asyncProperty(fc.oneof(fc.string({ unit: 'binary' }), ...samples), async (text) => {
      expect(((await valueOrRefusal(() => parsePublicKey(text, 'a.pub'))) ?? key).point).toHaveLength(32);
      const hashes = (await valueOrRefusal(() => parseChecksums(text, 'list'))) ?? new Map();
      for (const hash of hashes.values()) expect(text).toContain(hash);
    }),
  );
});

test('any names become distinct, plain paths', () => {
  fc.assert(
    fc.property(
      fc.array(fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('a', 'A', '..', '../a', '/', 'a.'))),
      (wanted) => {
        const names = new EntryNames();
        const paths = wanted.map((name) => names.claim('traces', name));
        expect(paths.filter(isEntryPath)).toEqual(paths);
        expect(new Set(paths.map((path) => path.toLowerCase())).size).toBe(paths.length);
      },
    ),
  );
});

test('gzip gives the same bytes however its input is divided', async () => {
  const data = Buffer.concat([noise(2 ** 20), Buffer.alloc(2 ** 20, 'text ')]);
  for (const length of [0, 1, 2 ** 20, 2 ** 20 + 1, 2 ** 21]) {
    const input = data.subarray(0, length);
    const packed = await collect(compressGzip([input]));
    expect(gunzipSync(packed).equals(input)).toBe(true);
    expect((await collect(compressGzip([input.subarray(0, 777), input.subarray(777)]))).equals(packed)).toBe(true);
  }
});
