// Gzip and raw deflate, by the runtime's zlib. The gzip framing is read here, because zlib's gunzip rejects trailing
// bytes that gzip ignores, and drops its buffered output when it fails.
import { createInflateRaw, gunzipSync } from 'node:zlib';
import type { ByteReader } from '../bytes.ts';
import { crc32 } from '../crc.ts';
import { CHUNK_SIZE, decodeWithZlib } from './zlib-stream.ts';

const MAGIC = Buffer.from('1f8b', 'hex');
const FLAG = { headerChecksum: 2, extra: 4, name: 8, comment: 16 };
const MAX_HEADER_TEXT = 2 ** 16;
/** Each member costs time even if it is empty, and no limit on the output would stop a file of empty ones. */
const MAX_EMPTY_MEMBERS_IN_A_ROW = 1000;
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
  for (let empty = 0; await input.startsWith(MAGIC); ) {
    empty = (yield* decodeMember(input)) === 0 ? empty + 1 : 0;
    if (empty > MAX_EMPTY_MEMBERS_IN_A_ROW) throw input.damaged('it has too many empty gzip members in a row');
  }
}

/** Undefined for data that is large or damaged, which is then read as a stream. */
function gunzipAtOnce(packed: Buffer): Buffer | undefined {
  try {
    // The last member ends with its size. One buffer of that size avoids joining many small ones.
    const size = packed.readUInt32LE(packed.length - 4);
    const chunkSize = Math.max(size + 1, CHUNK_SIZE);
    return size > SMALL_OUTPUT ? undefined : gunzipSync(packed, { chunkSize, maxOutputLength: SMALL_OUTPUT });
  } catch {
    return undefined;
  }
}

/** Returns the member's unpacked size. */
async function* decodeMember(input: ByteReader): AsyncGenerator<Buffer, number> {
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
  return size;
}

async function skipHeader(input: ByteReader): Promise<void> {
  const flags = (await input.take(10)).readUInt8(3);
  if (flags & FLAG.extra) await input.skip((await input.take(2)).readUInt16LE());
  for (const hasText of [flags & FLAG.name, flags & FLAG.comment]) {
    if (!hasText) continue;
    const ahead = (await input.peek(MAX_HEADER_TEXT)).subarray(0, MAX_HEADER_TEXT);
    const end = ahead.indexOf(0);
    if (end < 0) throw ahead.length < MAX_HEADER_TEXT ? input.cut() : input.damaged('its header is too long');
    input.advance(end + 1);
  }
  if (flags & FLAG.headerChecksum) await input.skip(2);
}

/** Takes from `input` just the bytes of one deflate stream. */
export function decodeDeflate(input: ByteReader): AsyncGenerator<Buffer> {
  return decodeWithZlib(input, createInflateRaw);
}
