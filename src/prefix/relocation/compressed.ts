// Compressed data that holds the placeholder. A gzip file, such as a manual page, is rewritten. Other formats can't be.
import { ftruncateSync } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { constants, createInflate, gunzipSync, gzipSync, inflateSync } from 'node:zlib';
import { type Chunks, fileChunks } from '../../archive/bytes.ts';
import { decompress, decompressFile, detectCodec } from '../../archive/codecs.ts';
import { type Directory, findDirectory } from '../../archive/zip-directory.ts';
import { ownDataOf } from './objects.ts';
import { type OpenFile, offsetsOf, withFile } from './open-file.ts';
import { replaceInText } from './replace.ts';

const LARGEST_GZIP_TEXT = 64 * 2 ** 20;
/** How streams of gzip, bzip2, xz, zstd and lz4 begin, and those of zlib at its usual levels. */
const STREAM_STARTS = ['1f8b08', '425a68', 'fd377a585a00', '28b52ffd', '04224d18', '789c', '78da'].map((hex) =>
  Buffer.from(hex, 'hex'),
);
/** Bytes that only begin like a zlib stream nearly always break its rules within this many bytes. */
const TRIAL_BYTES = 512;

/** Whether the file has checksums or compressed data, which replacing bytes would damage. */
export function isCompressed(file: OpenFile): boolean {
  const head = file.read(0, 16);
  return !!detectCodec(head) || head.toString('latin1', 0, 4) === 'PK\x03\x04';
}

export function gzippedText(file: OpenFile): Buffer | undefined {
  if (detectCodec(file.read(0, 16)) !== 'gzip' || file.size > LARGEST_GZIP_TEXT) return undefined;
  try {
    const content = gunzipSync(file.read(0, file.size), { maxOutputLength: LARGEST_GZIP_TEXT });
    return content.includes(0) ? undefined : content;
  } catch {
    // The content is too large, or the file only begins like gzip.
    return undefined;
  }
}

export function replaceInGzip(file: OpenFile, text: Buffer, from: string, to: string): void {
  const bytes = gzipSync(replaceInText(text, from, to));
  file.write(0, bytes);
  ftruncateSync(file.descriptor, bytes.length);
}

/**
 * Whether `text` is in compressed data, or in a member of a zip, anywhere in a file. Many programs carry such data
 * after a `#!` line or in their code: zipapps, runnable jars, self-extracting scripts and embedded resources.
 */
export async function packedDataHolds(path: string, text: string): Promise<boolean> {
  const holds = (chunks: Chunks): Promise<boolean> =>
    // Packages install damaged archives as test data, and many bytes only look like the start of a stream.
    chunksHold(chunks, text).catch(() => false);
  const directory = findDirectory(path);
  if (directory && (await holds(zipContents(path, directory)))) return true;
  for (const { start, isZlib } of withFile(path, findStreams)) {
    const input = fileChunks(path, start);
    const output = isZlib ? inflated(input) : start === 0 ? decompressFile(path) : decompress(input, path);
    if (await holds(decompress(output, path))) return true;
  }
  return false;
}

async function* zipContents(path: string, directory: Directory): AsyncGenerator<Buffer> {
  const { readZip } = await import('../../archive/zip.ts');
  for await (const { content } of readZip(path, directory, path)) yield* decompress(content, path);
}

function inflated(input: Chunks): Chunks {
  return pipeline(Readable.from(input), createInflate(), () => undefined);
}

function findStreams(file: OpenFile): { start: number; isZlib: boolean }[] {
  if (detectCodec(file.read(0, 16))) return [{ start: 0, isZlib: false }];
  const starts = new Set<number>();
  for (const range of ownDataOf(file)) {
    for (const [bytes, offset] of file.windows(range))
      for (const magic of STREAM_STARTS) for (const at of offsetsOf(bytes, magic)) starts.add(offset + at);
  }
  return [...starts].flatMap((start) => {
    const head = file.read(start, TRIAL_BYTES);
    const isZlib = !detectCodec(head);
    return !isZlib || beginsZlib(head) ? { start, isZlib } : [];
  });
}

function beginsZlib(head: Buffer): boolean {
  try {
    return inflateSync(head, { finishFlush: constants.Z_SYNC_FLUSH }).length > 0;
  } catch {
    return false;
  }
}

async function chunksHold(chunks: Chunks, text: string): Promise<boolean> {
  const wanted = Buffer.from(text);
  let tail: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const window = Buffer.concat([tail, chunk]);
    if (window.includes(wanted)) return true;
    tail = window.subarray(-wanted.length);
  }
  return false;
}
