import zlib, { type InflateRaw, type ZlibOptions } from 'node:zlib';
import { Decompress, ZstdErrorCode } from 'fzstd';
import { errorMessage } from '../../system/errors.ts';
import type { ByteReader } from '../bytes.ts';
import { decodeWithZlib } from './zlib-stream.ts';

/** Four bytes can unpack to 128 KiB, so small steps keep memory flat. */
const STEP = 512;
/** ZSTD_d_windowLogMax: accept the largest window, as `zstd --long=31` does. It uses memory only as it is filled. */
const PARAMS = { 100: 31 };

interface ZlibWithZstd {
  createZstdDecompress(options: ZlibOptions & { params: typeof PARAMS }): InflateRaw;
}

/** Bun has libzstd, which verifies checksums and is much faster than fzstd with a large window. Node 20 has not. */
export async function* decodeZstd(input: ByteReader): AsyncGenerator<Buffer> {
  if (!process.versions.bun) return yield* decodeWithFzstd(input);
  const { createZstdDecompress } = zlib as unknown as ZlibWithZstd;
  yield* decodeWithZlib(input, (options) => createZstdDecompress({ ...options, params: PARAMS }));
  if ((await input.peek(1)).length > 0) throw input.damaged('other data follows its end');
}

async function* decodeWithFzstd(input: ByteReader): AsyncGenerator<Buffer> {
  const output: Buffer[] = [];
  const decoder = new Decompress((bytes) => output.push(Buffer.from(bytes)));
  for (let last = false; !last; ) {
    const { length } = await input.peek(2 * STEP);
    last = length < 2 * STEP;
    try {
      decoder.push(input.advance(last ? length : STEP), last);
    } catch (error) {
      yield* output;
      const isCut = (error as { code?: unknown }).code === ZstdErrorCode.UnexpectedEOF;
      throw isCut ? input.cut() : input.damaged(errorMessage(error));
    }
    yield* output.splice(0);
  }
}
