// Runs one of the runtime's decompression streams over a ByteReader.
import type { InflateRaw, ZlibOptions } from 'node:zlib';
import { errorCode, errorMessage } from '../../system/errors.ts';
import type { ByteReader } from '../bytes.ts';

/** Larger chunks mean fewer calls to zlib's thread. */
export const CHUNK_SIZE: number = 2 ** 18;

/** Decodes until the compressed stream ends. Any bytes after it are left in `input`. */
export async function* decodeWithZlib(
  input: ByteReader,
  create: (options: ZlibOptions) => InflateRaw,
): AsyncGenerator<Buffer> {
  const stream = create({ chunkSize: CHUNK_SIZE });
  const feeding = feed(stream, input).catch((error) => stream.destroy(error));
  try {
    yield* stream.iterator({ destroyOnReturn: false });
    await feeding;
  } catch (error) {
    const code = errorCode(error) ?? '';
    if (!/^Z(STD)?_/.test(code)) throw error;
    // The stream reports its error before its buffered output, so read that output first.
    for (let rest = stream.read(); rest; rest = stream.read()) yield rest;
    throw code === 'Z_BUF_ERROR' ? input.cut() : input.damaged(errorMessage(error));
  } finally {
    stream.destroy();
  }
}

/** The compressed stream has ended when zlib consumes less input than it was given. */
async function feed(stream: InflateRaw, input: ByteReader): Promise<void> {
  for (let ahead = await input.peek(1); ahead.length > 0; ahead = await input.peek(1)) {
    if (stream.destroyed) return;
    const before = stream.bytesWritten;
    await new Promise((resolve) => stream.write(ahead, resolve));
    if (input.advance(stream.bytesWritten - before).length < ahead.length) return;
  }
  stream.end();
}
