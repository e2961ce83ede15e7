// Compressed files that hold the placeholder. A gzip file, such as a manual page, is rewritten. The rest can't be.
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { type Chunks, fileBytes } from '../../archive/bytes.ts';
import { decompress, decompressFile, detectCodec } from '../../archive/codecs.ts';
import { readArchive, zipDirectory } from '../../archive/formats.ts';
import { BrigError } from '../../system/errors.ts';
import { entryOf, listTree } from '../tree.ts';
import { isBinary, replaceInText } from './replace.ts';

const LARGEST_GZIP_TEXT = 64 * 2 ** 20;

/** Whether the file has checksums or compressed data, which replacing bytes would damage. */
export function isCompressed(head: Buffer): boolean {
  return !!detectCodec(head) || head.toString('latin1', 0, 4) === 'PK\x03\x04';
}

/** The new file, if this one is gzipped text that holds `from`. */
export function replaceInGzip(bytes: Buffer, from: string, to: string): Buffer | undefined {
  const text = gzippedText(bytes);
  const replaced = text && replaceInText(text, from, to);
  return replaced && gzipSync(replaced);
}

function gzippedText(bytes: Buffer): Buffer | undefined {
  if (detectCodec(bytes) !== 'gzip') return undefined;
  try {
    const content = gunzipSync(bytes, { maxOutputLength: LARGEST_GZIP_TEXT });
    return isBinary(content) ? undefined : content;
  } catch {
    // It is too large, or it only begins like a gzip file.
    return undefined;
  }
}

/** The files under `root` that would still hold the placeholder after relocation, as relative paths. */
export async function findUnrelocatable(root: string, placeholder: string): Promise<string[]> {
  const found = [];
  for (const path of listTree(root)) {
    const file = join(root, path);
    if (!entryOf(file)?.isFile() || !isCompressed(fileBytes(file, 0, 16))) continue;
    if (!(await compressedFileHolds(file, placeholder))) continue;
    if (!gzippedText(fileBytes(file, 0, LARGEST_GZIP_TEXT))) found.push(path);
  }
  return found;
}

/** Whether `text` is in a file once that is decompressed, or in a member of a zip file. */
export async function compressedFileHolds(file: string, text: string): Promise<boolean> {
  try {
    if (!zipDirectory(file)) return await chunksHold(decompressFile(file), text);
    for await (const { content } of readArchive(file, file)) {
      if (await chunksHold(decompress(content, file), text)) return true;
    }
  } catch (error) {
    // Packages install damaged archives as test data.
    if (!(error instanceof BrigError)) throw error;
  }
  return false;
}

export async function chunksHold(chunks: Chunks, text: string): Promise<boolean> {
  const wanted = Buffer.from(text);
  let tail: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const window = Buffer.concat([tail, chunk]);
    if (window.includes(wanted)) return true;
    tail = window.subarray(-wanted.length);
  }
  return false;
}
