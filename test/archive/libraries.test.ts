// Why some of the archive code is Brig's own. Each test shows a library getting an input wrong that Brig gets right.
// If one fails after an upgrade, the library may now be able to replace that code.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import lz4js from 'lz4js';
import { Header, list, Pax } from 'tar';
import { describe, expect, test } from 'vitest';
import xzDecompress from 'xz-decompress';
import yauzl from 'yauzl';
import { decompress } from '../../src/archive/codecs.ts';
import { readArchive } from '../../src/archive/formats.ts';
import { parseHeader, parsePaxRecords } from '../../src/archive/tar-header.ts';
import { sha256 } from '../../src/system/hash.ts';
import { entry, tarOf, zipOf } from '../support/archives.ts';
import { lacksTool, scratch, sh } from '../support/index.ts';

function madeBy(script) {
  const folder = scratch();
  sh(`(${script}) > made`, folder);
  return readFileSync(join(folder, 'made'));
}

const saved = (bytes) => join(scratch({ archive: bytes }), 'archive');
const decoded = async (bytes) => String(await buffer(decompress([bytes], 'x')));

async function contents(bytes) {
  const files = {};
  for await (const { path, content } of readArchive(saved(bytes), 'x')) files[path] = String(await buffer(content));
  return files;
}

describe('tar', () => {
  test('loses the bytes of a name that is not UTF-8', async () => {
    const tar = await tarOf([entry('caf\xe9')]);
    expect(new Header(tar).path).toBe('caf\ufffd');
    expect(parseHeader(tar).path).toBe('caf\xe9');
  });

  test('rejects the signed checksum of old tars', async () => {
    const tar = await tarOf([entry('caf\xe9')]);
    tar.write((new Header(tar).cksum - 256).toString(8).padStart(7, '0'), 148);
    expect(sh(`tar tf ${saved(tar)}`)).toMatch(/^caf/);
    expect(new Header(tar).cksumValid).toBe(false);
    expect(parseHeader(tar)).toMatchObject({ size: 4 });
  });

  test.each(['new\nline', 'caf\xe9.txt'])('drops the pax path %j', (path) => {
    const record = Buffer.from(`17 path=${path}\n`, 'latin1');
    expect(Pax.parse(record.toString()).path).toBeUndefined();
    expect(parsePaxRecords(record)).toEqual([['path', path]]);
  });

  test.each(['gnu', 'pax'])('does not read a sparse file in the %s format', async (format) => {
    const tar = madeBy(`truncate -s 1M holes; echo end >> holes; tar -Sc --format=${format} holes`);
    const listed = [];
    list({ file: saved(tar), sync: true, onReadEntry: ({ path }) => listed.push(path) });
    expect(listed).not.toContain('holes');
    expect(Object.keys(await contents(tar))).toEqual(['holes']);
  });

  test('writes other bytes than the released Brig, which would change the hash of every git source', async () => {
    const tar = await tarOf([entry('a')]);
    expect(sha256(tar)).toBe('621e69bd9b71357e246388678a5431419c33d89ff87c3d1b818d3c74cea559a0');
    const header = new Header({ path: 'a', type: 'File', mode: 0o755, uid: 0, gid: 0, size: 4, mtime: new Date(1e12) });
    header.encode();
    expect(header.block).not.toEqual(tar.subarray(0, 512));
  });
});

describe('yauzl', () => {
  test.each([
    ['before', (zip) => Buffer.concat([Buffer.from('#!/bin/sh\n'), zip])],
    ['after', (zip) => Buffer.concat([zip, Buffer.from('\n')])],
  ])('rejects a zip with data %s it', async (_, change) => {
    const zip = change(await zipOf({ a: 'text' }));
    const first = yauzl.fromBufferPromise(zip).then((opened) => opened.eachEntry().next());
    await expect(first).rejects.toThrow(/invalid/i);
    expect(await contents(zip)).toEqual({ a: 'text' });
  });

  test('checks no CRC', async () => {
    const zip = await zipOf({ a: 'text' });
    zip[zip.indexOf('PK\x01\x02') + 16] ^= 1;
    const opened = await yauzl.fromBufferPromise(zip);
    const { value } = await opened.eachEntry().next();
    expect(String(await buffer(await opened.openReadStreamPromise(value)))).toBe('text');
    await expect(contents(zip)).rejects.toThrow('its checksum is wrong');
  });
});

describe.skipIf(lacksTool('lz4'))('lz4js', () => {
  test('makes up zeros for a block that refers to data before its start', async () => {
    const frame = madeBy(`printf %0100d 0 | lz4 --no-frame-crc`);
    // After the frame's header, the block's size, a token and one literal, comes the first match's distance.
    frame[7 + 4 + 2] = 9;
    expect(() => sh(`lz4 -t ${saved(frame)} 2>&1`)).toThrow();
    expect(Buffer.from(lz4js.decompress(frame)).toString()).toContain('\0\0\0');
    await expect(decoded(frame)).rejects.toMatchObject({ exitCode: 5 });
  });

  test('ignores every frame but the first', async () => {
    const frames = madeBy('printf one | lz4; printf two | lz4');
    expect(Buffer.from(lz4js.decompress(frames)).toString()).toBe('one');
    expect(await decoded(frames)).toBe('onetwo');
  });
});

describe.skipIf(lacksTool('xz'))('xz-decompress', () => {
  const theirs = async (bytes) => String(await buffer(new xzDecompress.XzReadableStream(new Blob([bytes]).stream())));

  test.each(['--check=sha256', '--x86 --lzma2', '--delta --lzma2'].map((flags) => `printf onetwo | xz ${flags}`))(
    'does not read `%s`',
    async (script) => {
      expect(await theirs(madeBy('printf onetwo | xz'))).toBe('onetwo');
      await expect(theirs(madeBy(script))).rejects.toThrow('failed with error code');
      expect(await decoded(madeBy(script))).toBe('onetwo');
    },
  );
});

test("zlib's gunzip rejects trailing bytes that gzip ignores", async () => {
  const bytes = Buffer.concat([gzipSync('text'), Buffer.from('trailing')]);
  expect(() => gunzipSync(bytes)).toThrow();
  expect(await decoded(bytes)).toBe('text');
});
