import zlib from 'node:zlib';
// @ts-expect-error The package's types omit the default export that its ES module has.
import portableCrc32 from 'buffer-crc32';

/** The CRC-32 of gzip, zip, lzip and xz. Node has its own, which is faster, only since 20.15. */
export function crc32(bytes: Uint8Array, before: number = 0): number {
  // With an empty buffer, zlib may return 0 and not `before`.
  if (bytes.length === 0) return before;
  if (zlib.crc32) return zlib.crc32(bytes, before);
  return portableCrc32.unsigned(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), before);
}
