import { isUtf8 } from 'node:buffer';
import { closeSync, fstatSync, openSync, readFileSync, readSync } from 'node:fs';
import { BrigError, errorCode, explainFileError } from './errors.ts';
import { statOf } from './files.ts';
import { noteInput } from './inputs.ts';
import { parseJson, pastLimit, tooMany } from './json.ts';
import { positionOf } from './json-position.ts';
import { warn } from './progress.ts';
import { collectGarbage } from './runtime.ts';
import { formatBytes } from './units.ts';

export { parseJson };

const DEFAULT_LIMIT = 16 * 2 ** 20;
const PIECE = 2 ** 18;
/** The files that have already had a warning about their encoding. */
const guessed: Set<string> = new Set();

/** A whole file, or standard input for `-`. More than `limit` bytes is refused, and the rest is not read. */
export function readBytes(path: string, limit: number = DEFAULT_LIMIT): Buffer {
  noteInput(path);
  let descriptor = 0;
  try {
    if (path !== '-') descriptor = openSync(path, 'r');
    const { size } = fstatSync(descriptor);
    const chunks: Buffer[] = [];
    for (let total = 0; size <= limit && total <= limit; ) {
      const chunk = Buffer.allocUnsafe(Math.max(size - total, 65536));
      const count = readWaiting(descriptor, chunk);
      if (count === 0) return chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, count));
      total += count;
    }
    throw new BrigError(
      'LIMIT',
      `${nameOf(path)}: larger than the limit of ${formatBytes(limit)}`,
      'Check that this is the right file.',
    );
  } catch (error) {
    throw explainFileError(error, nameOf(path));
  } finally {
    if (descriptor !== 0) closeSync(descriptor);
  }
}

/** Waits for data, since another process that shares the pipe may have made it non-blocking. */
function readWaiting(descriptor: number, into: Buffer): number {
  for (;;) {
    try {
      return readSync(descriptor, into);
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
}

function nameOf(path: string): string {
  return path === '-' ? 'standard input' : path;
}

/**
 * Decodes text in any common encoding: UTF-8 or UTF-16 with or without a byte-order mark, else Windows-1252.
 * Line ends become `\n`, and the end-of-file mark of DOS editors is dropped. Windows-1252 is only a guess, so it
 * causes a warning if a `subject` is given.
 */
export function decodeText(bytes: Uint8Array, subject?: string): string {
  const text = decode(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength), subject);
  const body = text.slice(text.startsWith('\ufeff') ? 1 : 0, text.endsWith('\x1a') ? -1 : undefined);
  return body.includes('\r') ? normaliseLineEnds(body) : body;
}

/**
 * One regular expression over millions of lines takes ten times the text's memory, so the text is processed in pieces.
 */
function normaliseLineEnds(text: string): string {
  const pieces: string[] = [];
  for (let start = 0, end = 0; start < text.length; start = end) {
    for (end = start + PIECE; text[end - 1] === '\r'; ) end++;
    const piece = text.slice(start, end);
    // Some transfers double the CR of a CRLF. The lookbehind keeps a long run of CRs from being searched many times.
    pieces.push((piece.includes('\r\r') ? piece.replace(/(?<!\r)\r+\n/g, '\n') : piece).replace(/\r\n?/g, '\n'));
    if (pieces.length % 16 === 0) collectGarbage();
  }
  return pieces.join('');
}

function decode(bytes: Buffer, subject: string | undefined): string {
  const [first, second] = bytes;
  const even = bytes.subarray(0, bytes.length & ~1);
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return even.toString('utf16le');
  if ((first === 0xfe && second === 0xff) || (first === 0 && second))
    return Buffer.from(even).swap16().toString('utf16le');
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    if (subject && !guessed.has(subject) && !bytes.includes(0)) {
      guessed.add(subject);
      const text = bytes.toString();
      const { line } = positionOf(text, text.indexOf('\ufffd'));
      warn(`${subject}:${line}: not UTF-8, so it is read as Windows-1252; save it as UTF-8 if letters come out wrong`);
    }
    return decodeMixed(bytes);
  }
}

/** Runs of whole UTF-8 characters are kept, so that one stray byte doesn't garble all the others. */
function decodeMixed(bytes: Buffer): string {
  // Without `stream`, Node 20 decodes Windows-1252 as Latin-1.
  const everyByte = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  const legacy = new TextDecoder('windows-1252').decode(everyByte, { stream: true });
  const units = Buffer.allocUnsafe(bytes.length * 2);
  let length = 0;
  for (let start = 0, end = 1; start < bytes.length; start = end++) {
    if (bytes.readUInt8(start) >= 0x80) while ((bytes[end] ?? 0) >= 0x80) end++;
    if (end - start > 1 && isUtf8(bytes.subarray(start, end))) {
      length += units.write(bytes.toString('utf8', start, end), length, 'utf16le');
    } else {
      for (let at = start; at < end; at++) length = units.writeUInt16LE(legacy.charCodeAt(bytes.readUInt8(at)), length);
    }
  }
  return units.toString('utf16le', 0, length);
}

/** A file that a person may have edited, or standard input for `-`. */
export function readText(path: string, limit?: number): string {
  const text = decodeText(readBytes(path, limit), nameOf(path));
  if (text.includes('\0')) {
    throw new BrigError('SYNTAX', `${nameOf(path)}: not a text file`, 'Check that this is the right file.');
  }
  return text;
}

/** A `limit` above 128 MiB raises the limits on the number of values in proportion. */
export function readJson(path: string, limit: number = DEFAULT_LIMIT): unknown {
  return parseJson(readLargeUtf8(path, limit) ?? readText(path, limit), nameOf(path), Math.ceil(limit / 2 ** 27));
}

/** Reads a large file straight into a string, which halves the memory. Undefined if it is small, or not plain UTF-8. */
function readLargeUtf8(path: string, limit: number): string | undefined {
  const size = path === '-' ? 0 : (statOf(path)?.size ?? 0);
  if (size <= DEFAULT_LIMIT || size > limit) return undefined;
  noteInput(path);
  try {
    const text = readFileSync(path, 'utf8');
    return /^\ufeff|[\0\ufffd]/.test(text) ? undefined : text;
  } catch {
    return undefined;
  }
}

/** Refuses text with more than `limit` lines, before a parser splits it. */
export function limitLines(text: string, limit: number, subject: string): void {
  if (positionOf(text, text.length).line > limit) throw pastLimit(subject, tooMany(limit, 'lines'));
}

/** Whether a parsed value is an object with keys, and not a list. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
