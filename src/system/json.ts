// Parses JSON within limits. A few megabytes of `{},` would otherwise take hundreds of megabytes of memory.
import { BrigError } from './errors.ts';
import { findJsonFault, positionOf } from './json-position.ts';
import { collectGarbage } from './runtime.ts';
import { formatCount } from './units.ts';

/** Every reader of JSON or TOML allows this much nesting, so that no walk over a value runs out of stack. */
export const MAX_DEPTH = 128;
const MAX_VALUES = 4_000_000;
/** Objects, lists, strings and different keys. Each takes about ten times the memory of a number. */
const MAX_ALLOCATIONS = 1_000_000;
/** A new key takes the memory of this many strings. */
const KEY_WEIGHT = 3;

/** `scale` multiplies the limits on the number of values, for Brig's own large records. */
export function parseJson(text: string, subject: string, scale: number = 1): unknown {
  const excess = findExcess(text, scale);
  if (excess) throw pastLimit(subject, excess);
  // The bytes that the text was decoded from are garbage by now.
  if (text.length > 2 ** 24) collectGarbage();
  try {
    return JSON.parse(text);
  } catch {
    const hint = 'Check that this is the right file, and that it is whole.';
    if (text.trim() === '') throw new BrigError('USAGE', `${subject}: is empty`, hint);
    const { offset, cause } = findJsonFault(text);
    const { line, column } = positionOf(text, offset);
    throw new BrigError('SYNTAX', `${subject}: not valid JSON (line ${line}, column ${column}: ${cause})`, hint);
  }
}

/** The error for a file with too many values, or too much nesting. */
export function pastLimit(subject: string, excess: string): BrigError {
  const hint = 'Check that this is the right file. `brig manual limits` lists the limits.';
  return new BrigError('LIMIT', `${subject}: ${excess}`, hint);
}

export const TOO_DEEP: string = `nested over ${MAX_DEPTH} levels deep`;

export function tooMany(limit: number, things: string): string {
  return `holds more than the limit of ${formatCount(limit)} ${things}`;
}

const [QUOTE, BACKSLASH, COMMA, COLON] = [34, 92, 44, 58];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [91, 93, 123, 125];

/** Counts without building anything, and says which limit is passed first. The text need not be valid. */
function findExcess(text: string, scale: number): string | undefined {
  const [maxValues, maxAllocations] = [MAX_VALUES * scale, MAX_ALLOCATIONS * scale];
  // Remembering the keys is the slow part, and a short text cannot hold too many. Only their hashes are kept, since a
  // string for each would leave garbage of twice the text's size.
  const keys = text.length > maxAllocations ? new Set<number>() : undefined;
  let [depth, values, allocations, stringStart, stringEnd] = [0, 1, 0, 0, 0];
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      stringStart = at;
      stringEnd = at = endOfString(text, at);
      allocations++;
    } else if (code === COLON) {
      allocations--;
      if (keys && keys.size < keys.add(hashOf(text, stringStart, stringEnd)).size) allocations += KEY_WEIGHT;
    } else if (code === COMMA) {
      if (++values > maxValues) return tooMany(maxValues, 'values');
      if (allocations > maxAllocations) return tooMany(maxAllocations, 'objects, lists, keys and strings');
    } else if (code === OPEN_LIST || code === OPEN_OBJECT) {
      if (++depth > MAX_DEPTH) return TOO_DEEP;
      allocations++;
    } else if (code === CLOSE_LIST || code === CLOSE_OBJECT) depth--;
  }
  return undefined;
}

/** A random seed, so that the text's author can't make many keys collide and count as one. */
const HASH_SEED = Math.floor(Math.random() * 2 ** 32);

function hashOf(text: string, start: number, end: number): number {
  let hash = HASH_SEED;
  for (let at = start; at < end; at++) {
    hash = Math.imul(hash ^ text.charCodeAt(at), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}

/** The offset of the closing quote, or the end of the text. */
function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end >= 0; end = text.indexOf('"', end + 1)) {
    let backslashes = 0;
    while (text.charCodeAt(end - 1 - backslashes) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return end;
  }
  return text.length;
}
