// Mach-O files are made by LLVM's linker, whose own signature is the reference.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { findSignatureFault } from '../../src/executable/macho.ts';
import { placeholderPrefix, relocateTree } from '../../src/prefix/relocate.ts';
import { lacksTool, scratch, sh } from '../support/index.ts';

const FROM = placeholderPrefix('/tmp/brig-');
const PADDED = '/opt/lab'.padStart(FROM.length, '/');

function library(prefix, arch = 'arm64') {
  const folder = scratch({ data: `${'x'.repeat(9000)}${prefix}/share\0${'y'.repeat(9000)}` });
  const flags = `-dylib -arch ${arch} -platform_version macos 11 11 -install_name ${prefix}/lib/a.dylib`;
  sh(`lld -flavor darwin ${flags} -sectcreate __DATA __data data -o a.dylib`, folder);
  return fs.readFileSync(join(folder, 'a.dylib'));
}

async function relocated(bytes) {
  const root = scratch({ file: bytes });
  await relocateTree(root, FROM, '/opt/lab');
  return fs.readFileSync(join(root, 'file'));
}

const directoryIn = (bytes) => bytes.indexOf(Buffer.from('fade0c02', 'hex'));

describe.skipIf(lacksTool('lld'))('a relocated Mach-O file', () => {
  test('has the page hashes that the linker would have given it', async () => {
    const [ours, linkers] = [await relocated(library(FROM)), library(PADDED)];
    expect(findSignatureFault(ours)).toBeUndefined();
    // The first page also has the UUID, which the linker derives from the content.
    const secondHash = directoryIn(ours) + ours.readUInt32BE(directoryIn(ours) + 16) + 32;
    expect(ours.subarray(secondHash)).toEqual(linkers.subarray(secondHash));
    expect(ours.subarray(secondHash)).not.toEqual(library(FROM).subarray(secondHash));
  });

  test('is signed in each slice that was, if it is universal', async () => {
    const slices = [library(FROM, 'x86_64'), library(FROM)];
    const file = Buffer.alloc(3 * 2 ** 16);
    file.write('cafebabe00000002', 'hex');
    for (const [index, slice] of slices.entries()) {
      file.writeUInt32BE((index + 1) * 2 ** 16, 16 + index * 20);
      file.writeUInt32BE(slice.length, 20 + index * 20);
      slice.copy(file, (index + 1) * 2 ** 16);
    }
    const result = await relocated(file);
    expect(result.includes(FROM)).toBe(false);
    expect(findSignatureFault(result.subarray(2 ** 17, 2 ** 17 + slices[1].length))).toBeUndefined();
  });

  test('becomes ad hoc if it was not', async () => {
    const bytes = library(FROM);
    bytes.writeUInt32BE(0, directoryIn(bytes) + 12);
    const result = await relocated(bytes);
    expect([result.readUInt32BE(directoryIn(result) + 12), findSignatureFault(result)]).toEqual([2, undefined]);
  });

  test('is named if it is damaged', async () => {
    await expect(relocated(library(FROM).subarray(0, 30_000))).rejects.toThrow('file: this Mach-O file is damaged');
  });
});
