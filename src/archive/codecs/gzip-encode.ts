// Gzip that is the same bytes everywhere. The zlib of Node, of Bun and of each processor all compress differently,
// so the compressing is done by pako, which is plain JavaScript.
import { Deflate, deflateRaw, Z_FINISH, Z_SYNC_FLUSH } from 'pako';
import type { Chunks } from '../bytes.ts';
import { crc32 } from '../crc.ts';

const SEGMENT_SIZE = 2 ** 20;
const SAMPLE_SIZE = 16 * 1024;
/** Deflate, with no name and no time, from Unix. */
const HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3]);

/** One gzip stream, deflated in segments so that those already compressed can simply be stored. */
export async function* encodeGzip(input: Chunks): AsyncGenerator<Buffer> {
  yield HEADER;
  let [crc, size] = [0, 0];
  for await (const segment of segments(input)) {
    crc = crc32(segment, crc);
    size += segment.length;
    yield* deflateSegment(segment, segment.length < SEGMENT_SIZE);
  }
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(crc, 0);
  trailer.writeUInt32LE(size % 2 ** 32, 4);
  yield trailer;
}

/** Full segments, and then always one shorter segment, which may be empty. */
async function* segments(input: Chunks): AsyncGenerator<Buffer> {
  const segment = Buffer.allocUnsafe(SEGMENT_SIZE);
  let filled = 0;
  for await (const chunk of input) {
    const block = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    for (let taken = 0; taken < block.length; ) {
      const count = block.copy(segment, filled, taken);
      taken += count;
      filled = (filled + count) % SEGMENT_SIZE;
      if (filled === 0) yield segment;
    }
  }
  yield segment.subarray(0, filled);
}

function deflateSegment(segment: Buffer, last: boolean): Buffer[] {
  const output: Buffer[] = [];
  const deflate = new Deflate({ raw: true, level: isCompressible(segment) ? 4 : 0 });
  deflate.onData = (chunk: Uint8Array): void => {
    output.push(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length));
  };
  deflate.push(segment, last ? Z_FINISH : Z_SYNC_FLUSH);
  return output;
}

function isCompressible(segment: Buffer): boolean {
  const middle = segment.length >> 1;
  const sample = segment.subarray(middle, middle + SAMPLE_SIZE);
  return deflateRaw(sample, { level: 1 }).length < 0.97 * sample.length;
}
