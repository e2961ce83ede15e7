// Replaces a prefix in the bytes of one file.
import { ftruncateSync } from 'node:fs';
import { isArchive, isElf, membersOf, replaceInRunPaths } from './objects.ts';
import { type OpenFile, offsetsOf } from './open-file.ts';
import { FILLER } from './placeholder.ts';

/** The size of an SSE register, and so of the pieces that GCC cuts a string into. */
const PIECE = 16;
/** This many bytes of the filler do not occur in a program by chance. */
const RECOGNISABLE = 6;
const TEXT_BLOCK = 2 ** 18;

/** The encodings of C's `char`, `char16_t` and `wchar_t` strings. */
const ENCODINGS: ((text: string) => Buffer)[] = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(text, 'utf16le'),
  (text) => Buffer.from(Uint32Array.from(text, (letter) => letter.codePointAt(0) ?? 0).buffer),
];

/** Whether the file may hold lengths or offsets, so that no byte of it may move. */
export function isBinary(file: OpenFile): boolean {
  return isArchive(file) || file.some((bytes) => bytes.includes(0));
}

/** A test of whether bytes hold the path, whole or in pieces. */
export function finderOf(path: string): (bytes: Buffer) => boolean {
  const old = Buffer.from(path);
  const last = old.length - RECOGNISABLE;
  // A cut can go through only one of two neighbouring samples.
  const samples = [last >> 1, (last >> 1) + RECOGNISABLE, last].flatMap((at) => fillerAt(old, at) ?? []);
  const [, ...wide] = ENCODINGS.map((encode) => encode(path));
  const wanted = [...(samples.length > 0 ? samples : [old]), ...wide];
  return (bytes) => wanted.some((each) => bytes.includes(each));
}

/** The sample of a placeholder at this offset, if it is all filler. */
function fillerAt(old: Buffer, offset: number): Buffer | undefined {
  const sample = old.subarray(offset, offset + RECOGNISABLE);
  return sample.toString('latin1') === FILLER.slice(offset, offset + RECOGNISABLE) ? sample : undefined;
}

/** The text may be in any encoding that extends ASCII. */
export function replaceInText(bytes: Buffer, from: string, to: string): Buffer {
  const [old, fresh] = [Buffer.from(from), Buffer.from(to)];
  const offsets = offsetsOf(bytes, old);
  const starts = [0, ...offsets.map((at) => at + old.length)];
  const parts = starts.map((start, index) => bytes.subarray(start, offsets[index]));
  return offsets.length > 0 ? Buffer.concat(parts.flatMap((part) => [fresh, part]).slice(1)) : bytes;
}

/** Returns whether the file held `from`. The text only gets shorter, so the file is rewritten in place. */
export function replaceInTextFile(file: OpenFile, from: string, to: string): boolean {
  const old = Buffer.from(from);
  let [read, written, changed] = [0, 0, false];
  while (read < file.size) {
    const block = file.read(read, TEXT_BLOCK);
    // The end of a block may be the start of a path.
    const last = block.lastIndexOf(old);
    const end = block.length < TEXT_BLOCK ? block.length : Math.max(last + old.length, block.length - old.length);
    const fresh = replaceInText(block.subarray(0, end), from, to);
    changed ||= last >= 0;
    if (changed) file.write(written, fresh);
    [read, written] = [read + end, written + fresh.length];
    if (block.length === 0) break;
  }
  ftruncateSync(file.descriptor, written);
  return changed;
}

/**
 * Returns whether the file held `from`. Outside run paths, the new path gets leading slashes up to the old path's
 * length. NULs would break C++, Rust, Go and optimised C, which compile the length of a string into the code.
 */
export function replaceInBinary(file: OpenFile, from: string, to: string): boolean {
  const pairs = ENCODINGS.map((encode) => {
    const [old, fresh] = [encode(from), encode(to)];
    return [old, Buffer.concat([Buffer.alloc(old.length - fresh.length, encode('/')), fresh])] as const;
  });
  const replaceWhole = (bytes: Buffer): boolean =>
    pairs.flatMap(([old, padded]) => offsetsOf(bytes, old).map((at) => padded.copy(bytes, at))).length > 0;
  const [holds, [[old, padded]]] = [finderOf(from), pairs as [(typeof pairs)[number]]];
  const changes = [
    replaceInRunPaths(file, (text) => replaceInText(text, from, to)),
    file.patch(replaceWhole),
    ...membersOf(file)
      .filter((member) => isElf(file, member[0]) && file.some(holds, member))
      .map((member) => file.patch((bytes) => replacePieces(bytes, old, padded), member)),
  ];
  return changes.includes(true);
}

/**
 * On x86-64, GCC 12 and later compile the copying of a string of up to 256 bytes, as in `strcpy(path, PREFIX "/etc")`,
 * into moves of aligned 16-byte constants, and perhaps one last `movabs`. The linker then merges equal constants, so
 * the path may be nowhere whole. Padding keeps each byte at its offset, so each piece can be replaced by itself.
 */
function replacePieces(bytes: Buffer, old: Buffer, padded: Buffer): boolean {
  let changed = false;
  for (let offset = 0; offset <= old.length - RECOGNISABLE; offset++) {
    const sample = fillerAt(old, offset);
    for (const at of sample ? offsetsOf(bytes, sample) : []) {
      const origin = at - offset;
      for (const [start, end] of constantsAround(bytes, at)) {
        const after = Math.min(end - origin, old.length);
        // The pieces before the filler, such as a folder of the cache, are recognised only directly before the filler.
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
