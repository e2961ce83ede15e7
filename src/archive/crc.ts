// The checksums of gzip, zip, lzip and xz. zlib has no CRC-64, and Node before 20.15 doesn't offer its CRC-32.
import zlib from 'node:zlib';

/** A reflected CRC of up to 64 bits, kept as two halves, since JavaScript's bit operators have 32. */
interface Table {
  low: Int32Array;
  high: Int32Array;
}

function tableFor(polynomialHigh: number, polynomialLow: number): Table {
  const table = { low: new Int32Array(256), high: new Int32Array(256) };
  for (let byte = 0; byte < 256; byte++) {
    let [high, low] = [0, byte];
    for (let bit = 0; bit < 8; bit++) {
      const mask = -(low & 1);
      low = ((low >>> 1) | (high << 31)) ^ (polynomialLow & mask);
      high = (high >>> 1) ^ (polynomialHigh & mask);
    }
    table.low[byte] = low;
    table.high[byte] = high;
  }
  return table;
}

let table32: Table | undefined;
let table64: Table | undefined;

export function crc32(bytes: Uint8Array, before: number = 0): number {
  // With an empty buffer, zlib may return 0 and not `before`.
  if (zlib.crc32 && bytes.length > 0) return zlib.crc32(bytes, before);
  table32 ??= tableFor(0, 0xedb88320);
  const { low } = table32;
  let crc = ~before;
  for (let index = 0; index < bytes.length; index++) {
    crc = (low[(crc ^ (bytes[index] as number)) & 255] as number) ^ (crc >>> 8);
  }
  return ~crc >>> 0;
}

/** Adds `bytes` to `sum`, which holds the CRC-64 so far as eight little-endian bytes. */
export function updateCrc64(sum: Buffer, bytes: Uint8Array): void {
  table64 ??= tableFor(0xc96c5795, 0xd7870f42);
  const table = table64;
  let low = ~sum.readInt32LE(0);
  let high = ~sum.readInt32LE(4);
  for (let index = 0; index < bytes.length; index++) {
    const row = (low ^ (bytes[index] as number)) & 255;
    low = (table.low[row] as number) ^ ((low >>> 8) | (high << 24));
    high = (table.high[row] as number) ^ (high >>> 8);
  }
  sum.writeInt32LE(~low, 0);
  sum.writeInt32LE(~high, 4);
}
