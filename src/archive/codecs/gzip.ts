// Gzip and raw deflate, by the runtime's zlib. The gzip framing is read here, because zlib's gunzip rejects trailing
// bytes that gzip ignores, and drops its buffered output when it fails.
import { createInflateRaw, gunzipSync, type InflateRaw } from 'node:zlib';
import { errorCode, errorMessage } from '../../system/errors.ts';
import type { ByteReader } from '../bytes.ts';
import { crc32 } from '../crc.ts';

const MAGIC = Buffer.from('1f8b', 'hex');
const FLAG = { headerChecksum: 2, extra: 4, name: 8, comment: 16 };
/** Larger chunks mean fewer calls to zlib's thread. */
const OPTIONS = { chunkSize: 2 ** 18 };
/** Up to these sizes, packed and unpacked, one call is faster than a stream. */
const SMALL_INPUT = 2 * 2 ** 20;
const SMALL_OUTPUT = 16 * 2 ** 20;

/** Reads every member of a gzip file. Trailing bytes are left in `input`. */
export async function* decodeGzip(input: ByteReader): AsyncGenerator<Buffer> {
  const ahead = await input.peek(SMALL_INPUT);
  const whole = ahead.length < SMALL_INPUT ? gunzipAtOnce(ahead) : undefined;
  if (whole) {
    input.advance(ahead.length);
    yield whole;
  }
  while (await input.startsWith(MAGIC)) yield* decodeMember(input);
}

/** Undefined for data that is large or damaged, which is then read as a stream. */
function gunzipAtOnce(packed: Buffer): Buffer | undefined {
  try {
    // The last member ends with its size. One buffer of that size avoids joining many small ones.
    const size = packed.readUInt32LE(packed.length - 4);
    const chunkSize = Math.max(size + 1, OPTIONS.chunkSize);
    return size > SMALL_OUTPUT ? undefined : gunzipSync(packed, { chunkSize, maxOutputLength: SMALL_OUTPUT });
  } catch {
    return undefined;
  }
}

async function* decodeMember(input: ByteReader): AsyncGenerator<Buffer> {
  await skipHeader(input);
  let [crc, size] = [0, 0];
  for await (const chunk of decodeDeflate(input)) {
    crc = crc32(chunk, crc);
    size += chunk.length;
    yield chunk;
  }
  const trailer = await input.take(8);
  if (trailer.readUInt32LE(0) !== crc || trailer.readUInt32LE(4) !== size % 2 ** 32) {
    throw input.damaged('a checksum is wrong');
  }
}

async function skipHeader(input: ByteReader): Promise<void> {
  const flags = (await input.take(10)).readUInt8(3);
  if (flags & FLAG.extra) await input.skip((await input.take(2)).readUInt16LE());
  for (const hasText of [flags & FLAG.name, flags & FLAG.comment]) {
    while (hasText && (await input.take(1)).readUInt8() !== 0);
  }
  if (flags & FLAG.headerChecksum) await input.skip(2);
}

/** Takes from `input` just the bytes of one deflate stream. */
export async function* decodeDeflate(input: ByteReader): AsyncGenerator<Buffer> {
  const inflater = createInflateRaw(OPTIONS);
  const feeding = feed(inflater, input).catch((error) => inflater.destroy(error));
  try {
    yield* inflater.iterator({ destroyOnReturn: false });
    await feeding;
  } catch (error) {
    const code = errorCode(error);
    if (!code?.startsWith('Z_')) throw error;
    // The stream reports its error before its buffered output, so read that output first.
    for (let rest = inflater.read(); rest; rest = inflater.read()) yield rest;
    throw code === 'Z_BUF_ERROR' ? input.cut() : input.damaged(errorMessage(error));
  } finally {
    inflater.destroy();
  }
}

/** The deflate stream has ended when zlib consumes less input than it was given. */
async function feed(inflater: InflateRaw, input: ByteReader): Promise<void> {
  for (let ahead = await input.peek(1); ahead.length > 0; ahead = await input.peek(1)) {
    if (inflater.destroyed) return;
    const before = inflater.bytesWritten;
    await new Promise((resolve) => inflater.write(ahead, resolve));
    if (input.advance(inflater.bytesWritten - before).length < ahead.length) return;
  }
  inflater.end();
}
