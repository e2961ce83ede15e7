import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decompress } from '../../src/archive/codecs.ts';
import { extractArchive } from '../../src/archive/extract.ts';
import { BrigError } from '../../src/system/errors.ts';
import { removeTree } from '../../src/system/files.ts';
import { entry, tarOf, zipOf } from '../support/archives.ts';
import { lacksTool, scratch, sh } from '../support/index.ts';

const folder = scratch();
sh(
  'seq 400 > text; truncate -s 99K holes; echo x >> holes; ln text hard; mkdir d; ln -s ../text d/$(printf %0120d 0)',
  folder,
);

function madeBy(command) {
  sh(`${command} > made`, folder);
  return readFileSync(join(folder, 'made'));
}

/** `bytes` with a few of them changed, and perhaps cut short. */
function mutated(bytes) {
  const place = fc.integer({ min: 0, max: bytes.length - 1 });
  const value = fc.oneof(fc.nat(255), fc.constantFrom(0, 0xff, 0x80, ...Buffer.from('0179/.\nSLxg')));
  return fc
    .tuple(fc.array(fc.tuple(place, value), { maxLength: 4 }), fc.option(place, { freq: 2 }))
    .map(([changes, end]) => {
      const copy = Buffer.from(bytes);
      for (const [index, byte] of changes) copy[index] = byte;
      return copy.subarray(0, end ?? undefined);
    });
}

/** Fixes each header's checksum, so that a change to it gets past that first check. */
function resummed(tar) {
  for (let at = 0; at + 512 <= tar.length; at += 512) {
    if (tar.toString('latin1', at + 257, at + 262) !== 'ustar') continue;
    const sum = tar
      .fill(' ', at + 148, at + 156)
      .subarray(at, at + 512)
      .reduce((total, byte) => total + byte, 0);
    tar.write(`${sum.toString(8).padStart(6, '0')}\0`, at + 148);
  }
  return tar;
}

function unlessRefused(error) {
  if (!(error instanceof BrigError)) throw error;
}

/** Unpacks beside a folder that must stay as it is. */
async function expectContained(bytes, arena) {
  writeFileSync(join(arena, 'archive'), bytes);
  const limits = { bytes: 1e7 };
  await extractArchive(join(arena, 'archive'), join(arena, 'out'), { stripTop: true, limits }).catch(unlessRefused);
  removeTree(join(arena, 'out'));
  expect(readdirSync(arena, { recursive: true }).sort()).toEqual(['a', 'a/b', 'archive']);
  expect(readFileSync(join(arena, 'a/b'), 'utf8')).toBe('kept');
}

test('a damaged compressed stream is decoded or refused', async () => {
  const commands = [
    'gzip',
    'bzip2',
    'xz -0',
    'xz --x86 --delta --lzma2=preset=0',
    'lzma -0',
    'lzip',
    'zstd',
    'lz4',
    'compress',
  ];
  const samples = commands
    .filter((command) => !lacksTool(command.split(' ')[0]))
    .map((tool) => madeBy(`${tool} -c < text`));
  const withNoise = (sample) => fc.uint8Array().map((noise) => Buffer.concat([sample.subarray(0, 14), noise]));
  await fc.assert(
    fc.asyncProperty(fc.oneof(...samples.map(mutated), ...samples.map(withNoise)), async (bytes) => {
      let size = 0;
      try {
        for await (const chunk of decompress([bytes], 'x')) size += chunk.length;
      } catch (error) {
        unlessRefused(error);
      }
      expect(size).toBeLessThan(1e8);
    }),
  );
});

test('a damaged tar or zip is unpacked or refused', async () => {
  const formats = ['gnu', 'pax --sparse-version=0.0', 'pax --sparse-version=1.0'];
  const tars = formats.map((format) =>
    mutated(madeBy(`tar -Sc -b1 --format=${format} holes text hard d`)).map(resummed),
  );
  const zip = mutated(await zipOf({ 'top/a': 'text'.repeat(9), 'top/l': 'a' }, { 'top/l': 0o120777 }));
  const arena = scratch({ 'a/b': 'kept' });
  await fc.assert(
    fc.asyncProperty(fc.oneof(...tars, zip, zip, fc.uint8Array()), (bytes) => expectContained(bytes, arena)),
  );
});

test('no series of files, folders and links reaches outside', async () => {
  const arena = scratch({ 'a/b': 'kept' });
  const pathOf = (...parts) =>
    fc.array(fc.constantFrom(...parts), { minLength: 1, maxLength: 3 }).map((all) => all.join('/'));
  const type = fc.constantFrom('file', 'folder', 'symlink', 'symlink', 'hardlink');
  const member = fc.record({ path: pathOf('a', 'b', '.'), type, target: pathOf('a', 'b', '.', '..', arena) });
  await fc.assert(
    fc.asyncProperty(fc.array(member, { maxLength: 6 }), async (members) =>
      expectContained(await tarOf(members.map(({ path, ...rest }) => entry(path, rest))), arena),
    ),
  );
});
