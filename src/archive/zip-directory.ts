// Finds a zip's central directory. yauzl's own search rejects zips that unzip accepts: those with data before or after
// the archive, such as a self-extractor.
import { statSync } from 'node:fs';
import { fileBytes } from './bytes.ts';

const END_MAGIC = Buffer.from('PK\x05\x06');
const END_SIZE = 22;
const END_64_MAGIC = Buffer.from('PK\x06\x06');
const END_64_SIZE = 56;
const LOCATOR_SIZE = 20;
const LONGEST_COMMENT = 0xffff;

/** Reads a range of a zip. The result is shorter than `length` if the zip ends first. */
export type ReadRange = (start: number, length: number) => Buffer;

export interface Directory {
  start: number;
  size: number;
  entryCount: number;
  /** The number of bytes that were added before the archive without correcting its offsets. */
  shift: number;
  /** Where the archive ends, after its comment. */
  end: number;
}

/** Undefined if the file is not a zip. */
export function findDirectory(file: string): Directory | undefined {
  return findDirectoryIn((start, length) => fileBytes(file, start, length), statSync(file).size);
}

export function findDirectoryIn(read: ReadRange, zipSize: number): Directory | undefined {
  const tailStart = Math.max(0, zipSize - LONGEST_COMMENT - END_SIZE - LOCATOR_SIZE - END_64_SIZE);
  const tail = read(tailStart, zipSize - tailStart);
  const at = tail.length < END_SIZE ? -1 : tail.lastIndexOf(END_MAGIC, tail.length - END_SIZE);
  if (at < 0) return undefined;
  const at64 = at - LOCATOR_SIZE - END_64_SIZE;
  const is64 = at64 >= 0 && tail.subarray(at64, at64 + 4).equals(END_64_MAGIC);
  const read64 = (offset: number): number => Number(tail.readBigUInt64LE(at64 + offset));
  const [entryCount, size, offset] = is64
    ? [read64(32), read64(40), read64(48)]
    : [tail.readUInt16LE(at + 10), tail.readUInt32LE(at + 12), tail.readUInt32LE(at + 16)];
  const start = tailStart + (is64 ? at64 : at) - size;
  const end = tailStart + at + END_SIZE + tail.readUInt16LE(at + 20);
  return start >= offset ? { start, size, entryCount, shift: start - offset, end } : undefined;
}
