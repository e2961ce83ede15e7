import { closeSync, openSync, read } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { type CodecName, CutDataError, decompress, detectCodec } from '../archive/codecs.ts';
import { BrigError, Exit, errorCode, explainFileError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import type { PacketSink } from './formats/parser.ts';
import { type CaptureLayout, CaptureReader } from './formats/reader.ts';
import type { PacketTotals } from './tally.ts';

const BLOCK_BYTES = 2 ** 20;

export interface FileLayout extends CaptureLayout {
  compression?: CodecName | undefined;
}

/** The results of one pass over a file. */
export interface Reading {
  sha256: string;
  fileBytes: number;
  layout: FileLayout;
  totals: PacketTotals;
}

/** Hands each packet of a file, or of standard input for `-`, to `sink`. `onBlock` sees the file's own bytes. */
export async function readTrace(
  path: string,
  sink: PacketSink,
  onBlock?: (block: Uint8Array) => void,
): Promise<FileLayout> {
  const subject = path === '-' ? 'standard input' : path;
  const blocks = blocksOf(path, onBlock);
  const reader = new CaptureReader(sink, subject);
  try {
    const { value: head = Buffer.alloc(0) } = await blocks.next();
    const compression = detectCodec(head);
    if (!compression) {
      reader.push(head);
      for await (const block of blocks) reader.push(block);
      return { ...reader.finish(), compression };
    }
    const wasCut = await unpackInto(reader, copies(head, blocks), subject);
    // A decoder stops at the end of its stream, and `onBlock` must also see any padding after that.
    while (!(await blocks.next()).done);
    const layout = reader.finish();
    return { ...layout, compression, truncated: layout.truncated || wasCut };
  } catch (error) {
    throw explainFileError(error, subject);
  } finally {
    await blocks.return(undefined);
  }
}

/** An `onBlock` that tells how much of the file has been read. */
export function reportFraction(path: string, onProgress: (fraction: number) => void): (block: Uint8Array) => void {
  const size = statOf(path)?.size;
  let bytes = 0;
  return (block) => {
    bytes += block.length;
    if (size) onProgress(bytes / size);
  };
}

/** Returns whether the compressed data ended early. */
async function unpackInto(reader: CaptureReader, input: AsyncIterable<Buffer>, subject: string): Promise<boolean> {
  let unpacked = 0;
  try {
    for await (const piece of decompress(input, subject)) {
      reader.push(piece);
      unpacked += piece.length;
    }
    return false;
  } catch (error) {
    if (error instanceof CutDataError && unpacked > 0) return true;
    // A damaged trace is bad input, like any other file that is no trace.
    if (!(error instanceof BrigError) || error.exitCode !== Exit.integrity) throw error;
    throw new BrigError('USAGE', error.message, error.hint);
  }
}

/** A decoder may keep what it is given, and may stop early; neither may affect `rest`. */
async function* copies(head: Buffer, rest: AsyncIterator<Buffer>): AsyncGenerator<Buffer> {
  yield Buffer.from(head);
  for (let next = await rest.next(); !next.done; next = await rest.next()) yield Buffer.from(next.value);
}

/**
 * Reads the next block on another thread while the current block is in use. A block is valid until the next is asked
 * for.
 */
async function* blocksOf(path: string, onBlock?: (block: Uint8Array) => void): AsyncGenerator<Buffer, undefined> {
  const descriptor = path === '-' ? 0 : openSync(path, 'r');
  let [current, spare] = [Buffer.allocUnsafe(BLOCK_BYTES), Buffer.allocUnsafe(BLOCK_BYTES)];
  let reading = fill(descriptor, current);
  try {
    for (let length = await reading; length > 0; length = await reading) {
      reading = fill(descriptor, spare);
      // A failure is thrown where the read is awaited, which may be many turns from now.
      reading.catch(() => undefined);
      onBlock?.(current.subarray(0, length));
      yield current.subarray(0, length);
      [current, spare] = [spare, current];
    }
  } finally {
    await reading.catch(() => undefined);
    if (descriptor !== 0) closeSync(descriptor);
  }
}

/** Fills the buffer, unless the input ends first. A pipe gives only a little at a time. */
async function fill(descriptor: number, buffer: Buffer): Promise<number> {
  let length = 0;
  while (length < buffer.length) {
    const count = await readSome(descriptor, buffer.subarray(length));
    if (count === 0) break;
    length += count;
  }
  return length;
}

function readSome(descriptor: number, into: Buffer): Promise<number> {
  return new Promise((resolve, reject) => {
    read(descriptor, into, 0, into.length, null, (error, count) => {
      if (errorCode(error) === 'EAGAIN') resolve(sleep(5).then(() => readSome(descriptor, into)));
      else if (error) reject(error);
      else resolve(count);
    });
  });
}
