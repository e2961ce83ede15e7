import { createHash } from 'node:crypto';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import zlib, { gzipSync } from 'node:zlib';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { ByteReader } from '../../src/archive/bytes.ts';
import { decodeDeflate64 } from '../../src/archive/codecs/deflate64.ts';
import { CutDataError, compressBzip2, decompress, decompressFile, detectCodec } from '../../src/archive/codecs.ts';
import { crc32 } from '../../src/archive/crc.ts';
import { sha256 } from '../../src/system/hash.ts';
import { lacksTool, ROOT, scratch, sh } from '../support/index.ts';

/** Text, machine code, noise that is dense with branch opcodes, and long runs: each takes other paths in a decoder. */
function sample() {
  const noise = createHash('shake256', { outputLength: 150_000 }).update('seed').digest();
  const opcodes = noise.map((byte) => [0xe8, 0xe9, 0, 0xff, 0xeb, 0x94, 0x90, byte][byte & 7]);
  const text = readFileSync(join(ROOT, 'package-lock.json')).subarray(0, 80_000);
  const runs = Buffer.from('aaaabbbb'.repeat(20_000));
  return Buffer.concat([text, noise, readFileSync('/bin/sh').subarray(0, 99_999), opcodes, Buffer.alloc(6e5), runs]);
}

const data = sample();
const folder = scratch({ data });

async function collect(chunks) {
  const parts = [];
  for await (const chunk of chunks) parts.push(chunk);
  return Buffer.concat(parts);
}

function pieces(bytes, size) {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, n) => bytes.subarray(n * size, (n + 1) * size));
}

function packedBy(command) {
  sh(`(${command}) < data > packed`, folder);
  return readFileSync(join(folder, 'packed'));
}

const halves = (tool) => `head -c 500000 data | ${tool}; tail -c +500001 data | ${tool}`;

afterEach(() => vi.unstubAllEnvs());

test('the CRC-32 for a Node that lacks one gives the check value of the standard', () => {
  const native = zlib.crc32;
  onTestFinished(() => void Object.assign(zlib, { crc32: native }));
  zlib.crc32 = undefined;
  expect(crc32(Buffer.from('6789'), crc32(Buffer.from('12345')))).toBe(0xcbf43926);
});

// Deflate that has no match of the greatest length is Deflate64 too.
test.each([
  ['stored', { level: 0 }],
  ['fixed', { strategy: zlib.constants.Z_FIXED }],
  ['dynamic', {}],
])('Deflate64 is read from %s blocks, and refused when cut', async (_, options) => {
  const text = Buffer.from(Array.from({ length: 60_000 }, (_, number) => number).join());
  const packed = zlib.deflateRawSync(text, options);
  const decode = (bytes) => collect(decodeDeflate64(new ByteReader(pieces(bytes, 4093), 'x')));
  expect(sha256(await decode(packed))).toBe(sha256(text));
  await expect(decode(packed.subarray(0, -9))).rejects.toBeInstanceOf(CutDataError);
});

describe('our own decoders', () => {
  for (const [codec, tool, command] of [
    ['gzip', 'gzip', 'gzip -9'],
    ['gzip', 'gzip', halves('gzip')],
    ['gzip', 'gzip', 'gzip; head -c 9999 /dev/zero'],
    ['gzip', 'gzip', `${halves('gzip')}; gzip < /dev/null; echo trailing`],
    ['bzip2', 'bzip2', 'bzip2 -9'],
    ['bzip2', 'bzip2', 'bzip2 -1; echo trailing'],
    ['bzip2', 'bzip2', 'bzip2 < /dev/null; bzip2'],
    ['bzip2', 'pbzip2', 'pbzip2 -c -b1'],
    ['xz', 'xz', 'xz -0 --check=none'],
    ['xz', 'xz', 'xz -9e --check=sha256'],
    ['xz', 'xz', 'xz -T2 --block-size=100001 --check=crc32'],
    ['xz', 'xz', `${halves('xz')}; head -c 8 /dev/zero; xz < /dev/null`],
    ['xz', 'xz', 'xz --lzma2=dict=4KiB,lc=0,lp=4,pb=4'],
    ['xz', 'xz', 'xz --x86 --lzma2'],
    ['xz', 'xz', 'xz --arm --lzma2'],
    ['xz', 'xz', 'xz --arm64 --lzma2'],
    ['xz', 'xz', 'xz --x86=start=16 --delta=dist=3 --lzma2'],
    ['lzma', 'xz', 'xz --format=lzma -1'],
    ['lzip', 'lzip', 'lzip -b 100000'],
    ['zstd', 'zstd', 'zstd -12'],
    ['zstd', 'zstd', halves('zstd')],
    ['zstd', 'pzstd', 'pzstd -q -c'],
    ['lz4', 'lz4', 'lz4 -9 -B4 -BD -BX'],
    ['lz4', 'lz4', halves('lz4 -B4')],
    ['lz4', 'lz4', 'lz4 -l'],
    ['compress', 'compress', 'compress -c'],
    ['compress', 'compress', 'compress -c -b 12'],
  ]) {
    test.skipIf(lacksTool(tool))(`read ${command}`, async () => {
      const packed = packedBy(command);
      expect(detectCodec(packed)).toBe(codec);
      expect(sha256(await collect(decompress(pieces(packed, 4093), 'x')))).toBe(sha256(data));
    });
  }

  for (const tool of ['gzip', 'bzip2', 'xz', 'lzip', 'lzma', 'zstd', 'lz4']) {
    test.skipIf(lacksTool(tool))(`refuse ${tool} data that is cut short`, async () => {
      const packed = packedBy(`${tool} -1`);
      for (const size of [20, packed.length >> 1, packed.length - 2]) {
        const reading = collect(decompress([packed.subarray(0, size)], 'cut'));
        await expect(reading).rejects.toEqual(new CutDataError('cut'));
      }
    });
  }

  test('read gzip data that is too large to take at once', async () => {
    const packed = packedBy('gzip -1');
    const whole = await collect(decompress(Array(16).fill(packed), 'x'));
    expect(sha256(whole)).toBe(sha256(Buffer.concat(Array(16).fill(data))));
  });

  test('read a gzip header that has every optional field', async () => {
    const fields = Buffer.from('\x1f\x8b\x08\x1e\0\0\0\0\0\x03\x02\0ABname\0comment\0CC', 'latin1');
    const member = Buffer.concat([fields, gzipSync('text').subarray(10)]);
    const packed = [member, member];
    expect(String(await collect(decompress(packed, 'x')))).toBe('texttext');
  });

  test.each([
    ['a name with no end', Buffer.from(`\x1f\x8b\x08\x08\0\0\0\0\0\x03${'n'.repeat(1e5)}`, 'latin1'), /too long/],
    ['only empty members', Buffer.concat(Array(200_000).fill(gzipSync(''))), /too many empty/],
  ])('refuse gzip data that has %s', async (_, bytes, cause) => {
    await expect(collect(decompress([bytes], 'x'))).rejects.toThrow(cause);
  });

  test('give all that there is of cut gzip data', async () => {
    let size = 0;
    const reading = async () => {
      for await (const chunk of decompress([packedBy('gzip').subarray(0, -8)], 'x'))
        size += await sleep(5, chunk.length);
    };
    await expect(reading()).rejects.toBeInstanceOf(CutDataError);
    expect(size).toBe(data.length);
  });

  for (const tool of ['gzip', 'bzip2', 'xz', 'lzip', 'lz4']) {
    test.skipIf(lacksTool(tool))(`notice one changed bit in ${tool} data`, async () => {
      const packed = packedBy(`${tool} -1`);
      packed[packed.length >> 2] ^= 4;
      await expect(collect(decompress([packed], 'x'))).rejects.toMatchObject({ exitCode: 5 });
    });
  }

  test('pass other data through, even if it starts like bzip2', async () => {
    for (const text of ['', 'a', 'BZh9 is how bzip2 starts', `]${'\0'.repeat(99)}`]) {
      expect(String(await collect(decompress([Buffer.from(text)], 'x')))).toBe(text);
    }
  });

  test("pass on the input's own failure", async () => {
    async function* failing() {
      yield packedBy('gzip').subarray(0, 999);
      throw new Error('the disk failed');
    }
    await expect(collect(decompress(failing(), 'x'))).rejects.toThrow('the disk failed');
  });
});

describe.skipIf(lacksTool('xz'))("the system's decompressor", () => {
  function standIn(script) {
    const bin = scratch({ xz: `#!/bin/sh\n${script}\n` });
    chmodSync(join(bin, 'xz'), 0o755);
    vi.stubEnv('PATH', bin);
  }

  test('is used where it is there', async () => {
    packedBy('xz -0');
    standIn('echo from the tool');
    expect(String(await collect(decompressFile(join(folder, 'packed'))))).toBe('from the tool\n');
  });

  test('is replaced by our decoder when it fails halfway', async () => {
    packedBy('xz -0');
    standIn(`head -c 70000 ${folder}/data; exit 1`);
    expect(sha256(await collect(decompressFile(join(folder, 'packed'))))).toBe(sha256(data));
  });

  test('does not hide a cut file', async () => {
    writeFileSync(join(folder, 'packed'), packedBy('xz -0').subarray(0, -30));
    await expect(collect(decompressFile(join(folder, 'packed'), 'cut'))).rejects.toMatchObject({ exitCode: 5 });
  });
});

describe.skipIf(lacksTool('bzip2'))('compressBzip2', () => {
  test.each([
    ['nothing', Buffer.alloc(0)],
    ['one byte', Buffer.from('a')],
    ['several blocks', Buffer.concat([data, data])],
    ['data that grows in the first stage', Buffer.concat(Array(9).fill(data.subarray(-160_000, -70_001)))],
  ])('writes one stream that bzip2 reads, of %s', async (_, input) => {
    const packed = await collect(compressBzip2([input]));
    writeFileSync(join(folder, 'ours.bz2'), packed);
    sh('bzip2 -dc ours.bz2 > back', folder);
    expect(sha256(readFileSync(join(folder, 'back')))).toBe(sha256(input));
    expect(packed.indexOf('BZh91AY', 1)).toBe(-1);
  });

  test('gives the same bytes however the input is cut', async () => {
    const [whole, cut] = await Promise.all([[data], pieces(data, 7001)].map((input) => collect(compressBzip2(input))));
    expect(sha256(cut)).toBe(sha256(whole));
  });
});
