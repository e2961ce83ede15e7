// Tar headers in the v7, ustar and GNU layouts, and pax records. The `tar` package decodes the headers. The rest is
// what it gets wrong, as test/archive/libraries.test.ts shows.
import { Header as TarHeader } from 'tar/header';
import type { Region } from './entry.ts';

export const BLOCK = 512;

/** Each field's offset and length. */
const FIELD = {
  name: [0, 100],
  mode: [100, 8],
  uid: [108, 8],
  gid: [116, 8],
  size: [124, 12],
  mtime: [136, 12],
  checksum: [148, 8],
  flag: [156, 1],
  target: [157, 100],
  magic: [257, 8],
  prefix: [345, 155],
} as const;
const SPARSE_SIZE_OFFSET = 483;
const MAX_PAX_RECORDS = 500_000;

type Field = readonly [offset: number, length: number];

/** Numbers that are not valid are NaN. */
export interface Header {
  path: string;
  flag: string;
  mode: number;
  size: number;
  mtime: number;
  target: string;
}

export function paddingAfter(size: number): number {
  return (BLOCK - (size % BLOCK)) % BLOCK;
}

/** A field of a block that has been turned into text, with one character for each byte. */
function textAt(text: string, [offset, length]: Field): string {
  const end = text.indexOf('\0', offset);
  return text.slice(offset, end < 0 ? offset + length : Math.min(end, offset + length));
}

export function textUpToNull(bytes: Buffer): string {
  return textAt(bytes.toString('latin1'), [0, bytes.length]);
}

/** The sum of a header's bytes, with spaces in its checksum field. */
function checksumOf(bytes: Uint8Array | Int8Array): number {
  const [offset, length] = FIELD.checksum;
  let sum = length * 0x20;
  for (let index = 0; index < BLOCK; index++)
    if (index < offset || index >= offset + length) sum += bytes[index] as number;
  return sum;
}

/** Undefined if `block` is not a header. */
export function parseHeader(block: Buffer): Header | undefined {
  const header = decodeHeader(block);
  // The library accepts only the sum of unsigned bytes, and old tars summed signed bytes.
  if (!header || !(header.cksumValid || header.cksum === checksumOf(new Int8Array(block.subarray(0, BLOCK))))) {
    return undefined;
  }
  // The library decodes names as UTF-8, which loses other bytes, so they are read from the block. GNU's layout, whose
  // magic is "ustar" and two spaces, uses the prefix field for other data.
  const text = block.toString('latin1', 0, BLOCK);
  const prefix = textAt(text, FIELD.magic) === 'ustar' ? textAt(text, FIELD.prefix) : '';
  const name = textAt(text, FIELD.name);
  return {
    path: prefix ? `${prefix}/${name}` : name,
    flag: textAt(text, FIELD.flag),
    mode: header.mode ?? 0,
    size: header.size ?? (textAt(text, FIELD.size).trim() === '' ? 0 : Number.NaN),
    mtime: Number(header.mtime) / 1000,
    target: textAt(text, FIELD.target),
  };
}

function decodeHeader(block: Buffer): TarHeader | undefined {
  try {
    const header = new TarHeader(block);
    // The library sets the size to 0 if the name ends with a slash, as a truncated long name may. Another name avoids that.
    return header.type === 'Directory' ? new TarHeader(block, 0, { path: 'unused' }) : header;
  } catch {
    // The block is too short, or holds an invalid base-256 number.
    return undefined;
  }
}

/** A header in GNU's layout, owned by user 0. Names are cut to fit their fields. */
export function formatHeader({ path, flag, mode, size, mtime, target }: Header): Buffer {
  const block = Buffer.alloc(BLOCK);
  const putText = (text: string, [offset, length]: Field): void => void block.write(text, offset, length, 'latin1');
  const putNumber = (value: number, [offset, length]: Field): void => {
    if (value < 8 ** (length - 1)) block.write(value.toString(8).padStart(length - 1, '0'), offset);
    else block.write(`80${value.toString(16).padStart(2 * length - 2, '0')}`, offset, 'hex');
  };
  putText(path, FIELD.name);
  putText(flag, FIELD.flag);
  putText(target, FIELD.target);
  putText('ustar  ', FIELD.magic);
  putNumber(mode, FIELD.mode);
  putNumber(0, FIELD.uid);
  putNumber(0, FIELD.gid);
  putNumber(size, FIELD.size);
  putNumber(mtime, FIELD.mtime);
  putNumber(checksumOf(block), FIELD.checksum);
  return block;
}

/** A number in an old sparse header, which the library doesn't read: octal, or base 256 if the top bit is set. */
function sparseNumberAt(block: Buffer, offset: number): number {
  if (block.readUInt8(offset) < 0x80) return Number(`0o0${textUpToNull(block.subarray(offset, offset + 12)).trim()}`);
  return Number(block.readBigInt64BE(offset + 4));
}

/** The size, with its holes, of a file in GNU's old sparse format. */
export function sparseSizeOf(header: Buffer): number {
  return sparseNumberAt(header, SPARSE_SIZE_OFFSET);
}

/** The regions that an old sparse header, or a block that continues it, lists; and whether another block follows. */
export function parseSparseBlock(block: Buffer, isHeader: boolean): { regions: Region[]; more: boolean } {
  const [start, end] = isHeader ? [386, 482] : [0, 504];
  const regions: Region[] = [];
  for (let at = start; at < end && block[at]; at += 24) {
    regions.push({ offset: sparseNumberAt(block, at), length: sparseNumberAt(block, at + 12) });
  }
  return { regions, more: block[end] !== 0 };
}

/**
 * Records of the form `LENGTH KEY=VALUE\n`, in order, since a key may repeat. Undefined if they are malformed or
 * too many. The library's parser silently drops sparse keys, and names that have a newline or are not UTF-8.
 */
export function parsePaxRecords(bytes: Buffer): [key: string, value: string][] | undefined {
  const text = bytes.toString('latin1');
  const head = / *(\d{1,9}) ([^=]{1,999})=/y;
  const records: [string, string][] = [];
  for (let at = 0; at < text.length && text[at] !== '\0'; ) {
    head.lastIndex = at;
    const [, length, key] = head.exec(text) ?? [];
    const end = at + Number(length);
    if (records.length === MAX_PAX_RECORDS) return undefined;
    if (!key || end <= head.lastIndex || text[end - 1] !== '\n') return undefined;
    records.push([key, text.slice(head.lastIndex, end - 1)]);
    at = end;
  }
  return records;
}
