// The fields of a tar header, in the v7, ustar and GNU layouts, and the records of a pax header.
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
  sparseSize: [483, 12],
} as const;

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

// A small archive is unpacked before the JIT compiles any loop. So a block is turned into text, one character for
// each byte, and searched with the runtime's own string functions rather than by loops.
function textAt(text: string, [offset, length]: Field = [0, text.length]): string {
  const end = text.indexOf('\0', offset);
  return text.slice(offset, end < 0 ? offset + length : Math.min(end, offset + length));
}

export function textUpToNull(bytes: Buffer): string {
  return textAt(bytes.toString('latin1'));
}

/** Octal digits; or, where the top bit is set, GNU's big-endian two's complement. */
function numberAt(text: string, field: Field): number {
  const first = text.charCodeAt(field[0]);
  if (first < 0x80) return Number(`0o0${textAt(text, field).trim()}`);
  const rest = Buffer.from(text.slice(field[0] + 1, field[0] + field[1]), 'latin1');
  return rest.reduce((sum, byte) => sum * 256 + byte, (first << 25) >> 25);
}

const summed = new Int8Array(BLOCK);
const summedWords = new Int32Array(summed.buffer);

/** The sum of a header's bytes, with spaces in its checksum field. It adds two bytes at once, in a word's halves. */
function checksumOf(block: Buffer): number {
  const [offset, length] = FIELD.checksum;
  summed.set(block.subarray(0, BLOCK));
  summed.fill(0x20, offset, offset + length);
  let sums = 0;
  for (let index = 0; index < summedWords.length; index++) {
    const word = summedWords[index] as number;
    sums = (sums + (word & 0xff00ff) + ((word >>> 8) & 0xff00ff)) | 0;
  }
  return (sums & 0xffff) + (sums >>> 16);
}

/** Old tars summed signed bytes, so that sum is right too. */
function hasChecksum(block: Buffer, stated: number): boolean {
  return stated === checksumOf(block) || stated === summed.reduce((sum, byte) => sum + byte, 0);
}

/** Undefined if `block` is not a header. */
export function parseHeader(block: Buffer): Header | undefined {
  const text = block.toString('latin1', 0, BLOCK);
  if (text.length < BLOCK || !hasChecksum(block, numberAt(text, FIELD.checksum))) return undefined;
  // GNU's layout, whose magic is "ustar" and two spaces, uses the prefix field for other data.
  const prefix = textAt(text, FIELD.magic) === 'ustar' ? textAt(text, FIELD.prefix) : '';
  const name = textAt(text, FIELD.name);
  return {
    path: prefix ? `${prefix}/${name}` : name,
    flag: textAt(text, FIELD.flag),
    mode: numberAt(text, FIELD.mode),
    size: numberAt(text, FIELD.size),
    mtime: numberAt(text, FIELD.mtime),
    target: textAt(text, FIELD.target),
  };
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

/** The size, with its holes, of a file in GNU's old sparse format. */
export function sparseSizeOf(header: Buffer): number {
  return numberAt(header.toString('latin1'), FIELD.sparseSize);
}

/** The regions that an old sparse header, or a block that continues it, lists; and whether another block follows. */
export function parseSparseBlock(block: Buffer, isHeader: boolean): { regions: Region[]; more: boolean } {
  const [start, end] = isHeader ? [386, 482] : [0, 504];
  const text = block.toString('latin1');
  const regions: Region[] = [];
  for (let at = start; at < end && block[at]; at += 24) {
    regions.push({ offset: numberAt(text, [at, 12]), length: numberAt(text, [at + 12, 12]) });
  }
  return { regions, more: block[end] !== 0 };
}

/** Records of the form `LENGTH KEY=VALUE\n`, in order, since a key may repeat. Undefined if they are malformed. */
export function parsePaxRecords(bytes: Buffer): [key: string, value: string][] | undefined {
  const text = bytes.toString('latin1');
  const head = / *(\d{1,9}) ([^=]{1,999})=/y;
  const records: [string, string][] = [];
  for (let at = 0; at < text.length && text[at] !== '\0'; ) {
    head.lastIndex = at;
    const [, length, key] = head.exec(text) ?? [];
    const end = at + Number(length);
    if (!key || end <= head.lastIndex || text[end - 1] !== '\n') return undefined;
    records.push([key, text.slice(head.lastIndex, end - 1)]);
    at = end;
  }
  return records;
}
