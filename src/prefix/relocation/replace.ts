// Replaces a prefix in the bytes of one file.
import { FILLER } from './placeholder.ts';

const ARCHIVE_MAGIC = '!<arch>\n';
const ARCHIVE_HEADER = 60;
/** The size of an SSE register, and so of the pieces that GCC cuts a string into. */
const PIECE = 16;
/** This many bytes of the filler do not occur in a program by chance. */
const RECOGNISABLE = 6;

/** Whether the file may hold lengths or offsets, so that no byte of it may move. */
export function isBinary(bytes: Buffer): boolean {
  return bytes.includes(0) || isArchive(bytes);
}

function isArchive(bytes: Buffer): boolean {
  return bytes.toString('latin1', 0, ARCHIVE_MAGIC.length) === ARCHIVE_MAGIC;
}

function offsetsOf(bytes: Buffer, wanted: Buffer): number[] {
  const offsets = [];
  for (let at = bytes.indexOf(wanted); at >= 0; at = bytes.indexOf(wanted, at + wanted.length)) offsets.push(at);
  return offsets;
}

/** The new text, or undefined if it does not hold `from`. The text may be in any encoding that extends ASCII. */
export function replaceInText(bytes: Buffer, from: string, to: string): Buffer | undefined {
  if (!bytes.includes(from)) return undefined;
  const [old, fresh] = [Buffer.from(from).toString('latin1'), Buffer.from(to).toString('latin1')];
  return Buffer.from(bytes.toString('latin1').split(old).join(fresh), 'latin1');
}

/** The encodings of C's `char`, `char16_t` and `wchar_t` strings. */
const ENCODINGS: ((text: string) => Buffer)[] = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(text, 'utf16le'),
  (text) => Buffer.from(Uint32Array.from(text, (letter) => letter.codePointAt(0) ?? 0).buffer),
];

/**
 * Changes `bytes` in place, and returns whether they held `from`. The new path gets leading slashes up to the old
 * one's length. Padding with NULs would break C++, Rust and Go, which compile the length of a string into the code.
 */
export function replaceInBinary(bytes: Buffer, from: string, to: string): boolean {
  let changed = false;
  for (const encode of ENCODINGS) {
    const old = encode(from);
    const padded = pad(encode(to), old.length, encode('/'));
    for (const at of offsetsOf(bytes, old)) {
      padded.copy(bytes, at);
      changed = true;
    }
  }
  const old = Buffer.from(from);
  const padded = pad(Buffer.from(to), old.length, Buffer.from('/'));
  for (const member of membersOf(bytes)) changed = replacePieces(member, old, padded) || changed;
  return changed;
}

function pad(path: Buffer, length: number, slash: Buffer): Buffer {
  return Buffer.concat([Buffer.alloc(length - path.length, slash), path]);
}

/** The object files of a static library, or else the file itself. */
function membersOf(bytes: Buffer): Buffer[] {
  if (!isArchive(bytes)) return [bytes];
  const members = [];
  for (let at = ARCHIVE_MAGIC.length; at + ARCHIVE_HEADER <= bytes.length; ) {
    const size = Number(bytes.toString('latin1', at + 48, at + 58));
    if (!Number.isInteger(size) || size < 0) break;
    members.push(bytes.subarray(at + ARCHIVE_HEADER, at + ARCHIVE_HEADER + size));
    at += ARCHIVE_HEADER + size + (size % 2);
  }
  return members;
}

/**
 * On x86-64, GCC 12 and later compile the copying of a string of up to 256 bytes, as in `strcpy(path, PREFIX "/etc")`,
 * into moves of aligned 16-byte constants, and perhaps one last `movabs`. The linker then merges equal constants, so
 * the path may be nowhere whole. Padding keeps each byte at its offset, so each piece can be replaced by itself.
 */
function replacePieces(bytes: Buffer, old: Buffer, padded: Buffer): boolean {
  if (bytes.toString('latin1', 0, 4) !== '\x7fELF') return false;
  const filler = Buffer.from(FILLER);
  const sample = (offset: number): Buffer => old.subarray(offset, offset + RECOGNISABLE);
  const isFiller = (offset: number): boolean => sample(offset).equals(filler.subarray(offset, offset + RECOGNISABLE));
  const last = old.length - RECOGNISABLE;
  // A cut can go through only one of two neighbouring samples.
  const middle = last >> 1;
  if (![middle, middle + RECOGNISABLE, last].some((at) => isFiller(at) && bytes.includes(sample(at)))) return false;
  let changed = false;
  for (let offset = 0; offset <= last; offset++) {
    for (const at of isFiller(offset) ? offsetsOf(bytes, sample(offset)) : []) {
      const origin = at - offset;
      for (const [start, end] of constantsAround(bytes, at)) {
        const after = Math.min(end - origin, old.length);
        // The pieces before the filler, such as a folder of the cache, are known only by coming just before it.
        const first = [0, Math.max(start - origin, 0)].find(
          (each) =>
            origin + each >= 0 && bytes.subarray(origin + each, origin + after).equals(old.subarray(each, after)),
        );
        if (first === undefined) continue;
        padded.copy(bytes, origin + first, first, after);
        changed = true;
      }
    }
  }
  return changed;
}

/** The ranges that could be a constant with the sample at `at` in it: the operand of a `movabs`, or an aligned block. */
function constantsAround(bytes: Buffer, at: number): [start: number, end: number][] {
  const isMovabs = (start: number): boolean =>
    ((bytes[start - 2] ?? 0) & 0xfe) === 0x48 && ((bytes[start - 1] ?? 0) & 0xf8) === 0xb8;
  const operands = [at - 2, at - 1, at].filter(isMovabs).map((start): [number, number] => [start, start + 8]);
  const block = at - (at % PIECE);
  return at + RECOGNISABLE <= block + PIECE ? [...operands, [block, block + PIECE]] : operands;
}
