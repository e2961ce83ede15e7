// Compresses blocks on several threads, and joins them into one stream, since many readers stop after the first.
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { type Chunks, inBlocksOf } from '../bytes.ts';
import { combineCrc } from './bzip2.ts';
import script from './bzip2-worker.ts?worker';

/** The most that always fits one block of 899,981 bytes, given that bzip2's first stage can turn 4 bytes into 5. */
const PIECE_SIZE = 719_000;
const MAX_THREADS = 4;
const HEADER = Buffer.from('BZh9');
const END_MAGIC = Buffer.from('177245385090', 'hex');
const TRAILER_BITS = 80;
const BLOCK_CRC_AT = 10;

export async function* encodeBzip2(input: Chunks): AsyncGenerator<Buffer> {
  const joiner = new BitJoiner();
  let crc = 0;
  yield Buffer.from(HEADER);
  for await (const stream of compressPieces(input)) {
    crc = combineCrc(crc, stream.readUInt32BE(BLOCK_CRC_AT));
    const block = stream.subarray(HEADER.length);
    yield joiner.append(block, block.length * 8 - paddingOf(stream) - TRAILER_BITS);
  }
  const trailer = Buffer.concat([END_MAGIC, Buffer.alloc(5)]);
  trailer.writeUInt32BE(crc, END_MAGIC.length);
  yield joiner.append(trailer, TRAILER_BITS + 7);
}

/** A stream of one block for each piece, in order. Each thread works on one piece at a time. */
async function* compressPieces(input: Chunks): AsyncGenerator<Buffer> {
  const threadCount = Math.min(availableParallelism(), MAX_THREADS);
  const workers: Worker[] = [];
  const pending: Promise<Buffer>[] = [];
  let count = 0;
  try {
    for await (const piece of inBlocksOf(PIECE_SIZE, input)) {
      const finished = pending.length === threadCount ? await pending.shift() : undefined;
      if (workers.length < threadCount) workers.push(new Worker(script, { eval: true }));
      pending.push(compressOn(workers[count++ % threadCount] as Worker, piece));
      if (finished) yield finished;
    }
    yield* pending;
  } finally {
    for (const worker of workers) void worker.terminate();
  }
}

function compressOn(worker: Worker, piece: Buffer): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    worker.once('error', reject).once('message', (stream: Uint8Array) => {
      worker.off('error', reject);
      resolve(Buffer.from(stream));
    });
    // A copy, since a view would be sent with all of the buffer behind it.
    worker.postMessage(new Uint8Array(piece));
  });
}

/** How many bits fill the stream's last byte, found from the position of its end marker. */
function paddingOf(stream: Buffer): number {
  const tail = BigInt(`0x${stream.subarray(-11).toString('hex')}`);
  const mark = BigInt(`0x${END_MAGIC.toString('hex')}`);
  return [0, 1, 2, 3, 4, 5, 6, 7].findIndex((bits) => BigInt.asUintN(48, tail >> BigInt(32 + bits)) === mark);
}

/** Joins runs of bits, as blocks don't end on a byte. */
class BitJoiner {
  #pending = 0;
  #pendingBits = 0;

  /** Takes the first `bitCount` bits of `bytes`, and returns the bytes that they complete. */
  append(bytes: Buffer, bitCount: number): Buffer {
    const output = Buffer.allocUnsafe((this.#pendingBits + bitCount) >> 3);
    for (let index = 0, size = 0; index * 8 < bitCount; index++) {
      const width = Math.min(8, bitCount - index * 8);
      this.#pending = (this.#pending << width) | ((bytes[index] as number) >> (8 - width));
      this.#pendingBits += width;
      if (this.#pendingBits < 8) continue;
      this.#pendingBits -= 8;
      output[size++] = this.#pending >> this.#pendingBits;
    }
    return output;
  }
}
