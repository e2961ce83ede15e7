// A zip's central directory. yauzl, which reads bundles, rejects zips that unzip accepts: those with data before or
// after the archive, and those whose 16-bit count of entries has overflowed.
import { statSync } from 'node:fs';
import { ByteReader, damaged, fileBytes, fileChunks } from './bytes.ts';

const END_MAGIC = Buffer.from('PK\x05\x06');
const END_SIZE = 22;
const END_64_MAGIC = Buffer.from('PK\x06\x06');
const END_64_SIZE = 56;
const LOCATOR_SIZE = 20;
const RECORD_MAGIC = Buffer.from('PK\x01\x02');
const RECORD_SIZE = 46;
const LONGEST_COMMENT = 0xffff;
const ZIP64_EXTRA = 0x0001;
/** In a 32-bit field, this means that the real value is in the zip64 extra field. */
const SEE_ZIP64 = 0xffffffff;

export interface Directory {
  start: number;
  size: number;
  entryCount: number;
  /** How many bytes, such as a self-extractor, were put in front without the offsets being fixed. */
  shift: number;
}

export interface ZipRecord {
  name: Buffer;
  /** The system that it was made on. */
  host: number;
  flags: number;
  method: number;
  /** MS-DOS's date in the upper half, and its time in the lower. */
  dosTime: number;
  crc: number;
  size: number;
  packedSize: number;
  headerOffset: number;
  attributes: number;
  extras: Map<number, Buffer>;
}

/** Undefined if the file does not end as a zip does. */
export function findDirectory(file: string): Directory | undefined {
  const { size: fileSize } = statSync(file);
  const tailStart = Math.max(0, fileSize - LONGEST_COMMENT - END_SIZE - LOCATOR_SIZE - END_64_SIZE);
  const tail = fileBytes(file, tailStart, fileSize - tailStart);
  const end = tail.length < END_SIZE ? -1 : tail.lastIndexOf(END_MAGIC, tail.length - END_SIZE);
  if (end < 0) return undefined;
  const end64 = end - LOCATOR_SIZE - END_64_SIZE;
  const is64 = end64 >= 0 && tail.subarray(end64, end64 + 4).equals(END_64_MAGIC);
  const [entryCount, size, offset] = is64
    ? [readWide(tail, end64 + 32), readWide(tail, end64 + 40), readWide(tail, end64 + 48)]
    : [tail.readUInt16LE(end + 10), tail.readUInt32LE(end + 12), tail.readUInt32LE(end + 16)];
  const start = tailStart + (is64 ? end64 : end) - size;
  return start >= offset ? { start, size, entryCount, shift: start - offset } : undefined;
}

function readWide(bytes: Buffer, offset: number): number {
  return Number(bytes.readBigUInt64LE(offset));
}

/** Reads to the end of the directory, and not by its count, because old writers let the count overflow at 65,536. */
export async function* readRecords(file: string, directory: Directory, subject: string): AsyncGenerator<ZipRecord> {
  const input = new ByteReader(fileChunks(file, directory.start, directory.size), subject);
  let count = 0;
  try {
    for (; await input.startsWith(RECORD_MAGIC); count++) {
      const fixed = await input.take(RECORD_SIZE);
      const name = await input.take(fixed.readUInt16LE(28));
      const extras = parseExtras(await input.take(fixed.readUInt16LE(30)));
      await input.skip(fixed.readUInt16LE(32));
      yield { name, extras, ...parseFixed(fixed, extras.get(ZIP64_EXTRA), directory) };
    }
  } finally {
    await input.close();
  }
  if ((count - directory.entryCount) % 2 ** 16 !== 0) throw damaged(subject, 'its list of entries is incomplete');
}

function parseFixed(
  fixed: Buffer,
  zip64: Buffer | undefined,
  { shift }: Directory,
): Omit<ZipRecord, 'name' | 'extras'> {
  let used = 0;
  const widened = (offset: number): number => {
    const value = fixed.readUInt32LE(offset);
    if (value !== SEE_ZIP64 || !zip64 || used + 8 > zip64.length) return value;
    used += 8;
    return readWide(zip64, used - 8);
  };
  return {
    host: fixed.readUInt8(5),
    flags: fixed.readUInt16LE(8),
    method: fixed.readUInt16LE(10),
    dosTime: fixed.readUInt32LE(12),
    crc: fixed.readUInt32LE(16),
    attributes: fixed.readUInt32LE(38),
    // The zip64 field holds these three in this order.
    size: widened(24),
    packedSize: widened(20),
    headerOffset: widened(42) + shift,
  };
}

function parseExtras(bytes: Buffer): Map<number, Buffer> {
  const extras = new Map<number, Buffer>();
  for (let at = 0; at + 4 <= bytes.length; at += 4 + bytes.readUInt16LE(at + 2)) {
    extras.set(bytes.readUInt16LE(at), bytes.subarray(at + 4, at + 4 + bytes.readUInt16LE(at + 2)));
  }
  return extras;
}
