// Byte ranges in files. An entry of an uncompressed bundle is a list of them, even when it spans several parts.
import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';

export interface Extent {
  file: string;
  offset: number;
  length: number;
}

/** Bytes in blocks that share one buffer, which keeps memory flat: each is valid only until the next is read. */
export type Blocks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** Small enough to stay in the processor's cache between the read and the hash. */
const BLOCK_SIZE = 256 * 1024;
const BLOCKS_PER_TURN = 64;

export function wholeFile(file: string): Extent[] {
  return [{ file, offset: 0, length: statSync(file).size }];
}

export function totalLength(extents: readonly Extent[]): number {
  return extents.reduce((sum, extent) => sum + extent.length, 0);
}

/** The `length` bytes from `start`, or as many of them as there are. */
export function slice(extents: readonly Extent[], start: number, length: number): Extent[] {
  const kept: Extent[] = [];
  let position = 0;
  for (const extent of extents) {
    const from = Math.max(start - position, 0);
    const to = Math.min(start + length - position, extent.length);
    if (from < to) kept.push({ file: extent.file, offset: extent.offset + from, length: to - from });
    position += extent.length;
  }
  return kept;
}

function* readBlocksSync(extents: readonly Extent[]): Generator<Buffer> {
  const buffer = Buffer.allocUnsafe(Math.min(BLOCK_SIZE, totalLength(extents)));
  for (const { file, offset, length } of extents) {
    const descriptor = openSync(file, 'r');
    try {
      for (let done = 0; done < length; ) {
        const count = readSync(descriptor, buffer, 0, Math.min(buffer.length, length - done), offset + done);
        if (count === 0) return;
        done += count;
        yield buffer.subarray(0, count);
      }
    } finally {
      closeSync(descriptor);
    }
  }
}

/** The reads are synchronous, which is faster, but yield to the event loop so that Ctrl-C and the spinner work. */
export async function* readBlocks(extents: readonly Extent[]): AsyncGenerator<Buffer> {
  let count = 0;
  for (const block of readBlocksSync(extents)) {
    yield block;
    if (++count % BLOCKS_PER_TURN === 0) await nextTurn();
  }
}

/** Reads a short range. The result is shorter if the data ends first. */
export function readRange(extents: readonly Extent[], start: number, length: number): Buffer {
  return Buffer.concat(Array.from(readBlocksSync(slice(extents, start, length)), (block) => Buffer.from(block)));
}

/** Copies of the blocks, for a consumer that keeps them, as streams do. */
export async function* copied(blocks: Blocks): AsyncGenerator<Buffer> {
  for await (const block of blocks) yield Buffer.from(block);
}

export async function collect(blocks: Blocks): Promise<Buffer> {
  const kept: Buffer[] = [];
  for await (const block of copied(blocks)) kept.push(block);
  return Buffer.concat(kept);
}

export async function hashBlocks(blocks: Blocks): Promise<string> {
  const hash = createHash('sha256');
  for await (const block of blocks) hash.update(block);
  return hash.digest('hex');
}

/** Passes the blocks on, and fails at their end unless they had the expected hash. */
export async function* checked(blocks: Blocks, sha256: string, failure: () => Error): AsyncGenerator<Uint8Array> {
  const hash = createHash('sha256');
  for await (const block of blocks) {
    hash.update(block);
    yield block;
  }
  if (hash.digest('hex') !== sha256) throw failure();
}
