// A bzip2 decoder. The streaming one on npm takes over 1.5 times as long (`npm run bench -- libraries`), and the libbzip2
// that compresses for Brig exports no streaming decoder.
import type { ByteReader } from '../bytes.ts';

const BLOCK_MAGIC = 0x314159265359;
const END_MAGIC = 0x177245385090;
const LONGEST_CODE = 20;
const SYMBOLS_PER_SELECTOR = 50;
/** Codes up to this long are found in one look-up. */
const LOOKUP_BITS = 10;
const OUTPUT_SIZE = 2 ** 20;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  return crc;
});

/** Adds a block's checksum to the stream's checksum. */
export function combineCrc(stream: number, block: number): number {
  return (((stream << 1) | (stream >>> 31)) ^ block) >>> 0;
}

export async function* decodeBzip2(input: ByteReader): AsyncGenerator<Buffer> {
  const cells = new Int32Array(900_000);
  // Like bzip2, we ignore whatever follows the last stream.
  while (/^BZh[1-9]/.test((await input.peek(4)).toString('latin1', 0, 4))) {
    const blockSize = (input.advance(4).readUInt8(3) - 0x30) * 100_000;
    yield* decodeStream(input, cells.subarray(0, blockSize));
  }
}

async function* decodeStream(input: ByteReader, cells: Int32Array): AsyncGenerator<Buffer> {
  const longestBlock = (cells.length * LONGEST_CODE) / 8 + 2 ** 16;
  for (let streamCrc = 0, offset = 0; ; ) {
    const bits = new Bits(input, await input.peek(longestBlock), offset);
    const magic = bits.read(24) * 2 ** 24 + bits.read(24);
    const crc = bits.read(16) * 2 ** 16 + bits.read(16);
    if (magic === END_MAGIC) {
      input.advance(Math.ceil(bits.position / 8));
      if (crc !== streamCrc) bits.fail('a checksum is wrong');
      return;
    }
    if (magic !== BLOCK_MAGIC || bits.read(1)) bits.fail('a block has a bad header');
    const first = bits.read(24);
    const block = cells.subarray(0, readSymbols(bits, cells));
    if (first >= block.length) bits.fail('a block has a bad header');
    if ((yield* expandRuns(unsort(block, first))) !== crc) bits.fail('a checksum is wrong');
    streamCrc = combineCrc(streamCrc, crc);
    input.advance(bits.position >> 3);
    offset = bits.position & 7;
  }
}

class Bits {
  position: number;
  readonly #input: ByteReader;
  readonly #bytes: Uint8Array;

  constructor(input: ByteReader, bytes: Uint8Array, position: number) {
    this.#input = input;
    this.#bytes = bytes;
    this.position = position;
  }

  /** Up to 24 bits. Past the end they are zero. */
  peek(count: number): number {
    const bytes = this.#bytes;
    const at = this.position >> 3;
    const word = ((bytes[at] ?? 0) << 24) | ((bytes[at + 1] ?? 0) << 16) | ((bytes[at + 2] ?? 0) << 8);
    return ((word | (bytes[at + 3] ?? 0)) << (this.position & 7)) >>> (32 - count);
  }

  read(count: number): number {
    const value = this.peek(count);
    this.position += count;
    return value;
  }

  fail(cause: string): never {
    throw this.position > this.#bytes.length * 8 ? this.#input.cut() : this.#input.damaged(cause);
  }
}

/** A canonical Huffman code. */
class Code {
  /** By the next bits: the symbol times 32, plus its length; or 0 for a longer code. */
  readonly #lookup = new Uint16Array(2 ** LOOKUP_BITS);
  /** By length: its first code, and its symbols. */
  readonly #lengths: { first: number; symbols: number[] }[] = [];

  constructor(bits: Bits, symbolCount: number) {
    for (let length = 0; length <= LONGEST_CODE; length++) this.#lengths.push({ first: 0, symbols: [] });
    for (let symbol = 0, length = bits.read(5); symbol < symbolCount; symbol++) {
      while (length >= 1 && length <= LONGEST_CODE && bits.read(1)) length += bits.read(1) ? -1 : 1;
      if (length < 1 || length > LONGEST_CODE) bits.fail('a block has a bad code table');
      this.#lengths[length]?.symbols.push(symbol);
    }
    let code = 0;
    for (const [length, row] of this.#lengths.entries()) {
      row.first = code;
      const spare = LOOKUP_BITS - length;
      for (const symbol of row.symbols) {
        if (spare >= 0) this.#lookup.fill(symbol * 32 + length, code << spare, (code + 1) << spare);
        code++;
      }
      code *= 2;
    }
  }

  read(bits: Bits): number {
    const found = this.#lookup[bits.peek(LOOKUP_BITS)] as number;
    bits.position += found & 31;
    return found ? found >> 5 : this.#readLong(bits);
  }

  #readLong(bits: Bits): number {
    for (let length = LOOKUP_BITS + 1; length <= LONGEST_CODE; length++) {
      const row = this.#lengths[length];
      const symbol = row?.symbols[bits.peek(length) - row.first];
      if (symbol === undefined) continue;
      bits.position += length;
      return symbol;
    }
    return bits.fail('a block has a bad code');
  }
}

function readUsedBytes(bits: Bits): Uint8Array {
  const used: number[] = [];
  const rows = bits.read(16);
  for (let byte = 0; byte < 256; byte++) {
    if (rows & (0x8000 >> (byte >> 4)) && bits.read(1)) used.push(byte);
  }
  return Uint8Array.from(used);
}

/** The code of each run of 50 symbols. */
function readCodes(bits: Bits, symbolCount: number): Code[] {
  const codeCount = bits.read(3);
  const recent = Uint8Array.from({ length: codeCount }, (_, index) => index);
  const selectors = Array.from({ length: bits.read(15) }, () => {
    let rank = 0;
    while (rank < codeCount && bits.read(1)) rank++;
    return rank < codeCount ? moveToFront(recent, rank) : bits.fail('a block has a bad code table');
  });
  const codes = Array.from({ length: codeCount }, () => new Code(bits, symbolCount));
  return selectors.map((selector) => codes[selector] as Code);
}

function moveToFront(list: Uint8Array, rank: number): number {
  const value = list[rank] as number;
  for (let index = rank; index > 0; index--) list[index] = list[index - 1] as number;
  list[0] = value;
  return value;
}

/** Undoes the Huffman, zero-run and move-to-front stages into `cells`, and returns how many it filled. */
function readSymbols(bits: Bits, cells: Int32Array): number {
  const recent = readUsedBytes(bits);
  const end = recent.length + 1;
  let size = 0;
  let weight = 1;
  for (const code of readCodes(bits, end + 1)) {
    for (let left = SYMBOLS_PER_SELECTOR; left > 0; left--) {
      const symbol = code.read(bits);
      if (symbol === end) return size;
      // Symbols 0 and 1 are the digits of a run's length, in bijective base 2.
      const stop = size + (symbol < 2 ? weight << symbol : 1);
      if (stop > cells.length) bits.fail('a block is too long');
      const byte = moveToFront(recent, symbol < 2 ? 0 : symbol - 1);
      weight = symbol < 2 ? weight * 2 : 1;
      while (size < stop) cells[size++] = byte;
    }
  }
  return bits.fail('a block has no end');
}

/** Undoes the Burrows-Wheeler transform. Each cell gets, above its byte, the index of the cell that follows it. */
function unsort(cells: Int32Array, first: number): Uint8Array {
  const starts = new Int32Array(257);
  for (let index = 0; index < cells.length; index++) (starts[(cells[index] as number) + 1] as number)++;
  for (let byte = 1; byte < 256; byte++) (starts[byte] as number) += starts[byte - 1] as number;
  for (let index = 0; index < cells.length; index++) {
    (cells[(starts[(cells[index] as number) & 255] as number)++] as number) |= index << 8;
  }
  const bytes = new Uint8Array(cells.length);
  for (let index = 0, cell = cells[first] as number; index < bytes.length; index++) {
    cell = cells[cell >> 8] as number;
    bytes[index] = cell;
  }
  return bytes;
}

/** After four equal bytes comes a count of further ones. Returns the checksum of the output. */
function* expandRuns(bytes: Uint8Array): Generator<Buffer, number> {
  const state = { index: 0, previous: -1, run: 0 };
  let crc = -1;
  while (state.index < bytes.length) {
    const output = expandSome(bytes, state);
    crc = updateCrc(crc, output);
    yield output;
  }
  return ~crc >>> 0;
}

function expandSome(bytes: Uint8Array, state: { index: number; previous: number; run: number }): Buffer {
  const output = Buffer.allocUnsafe(OUTPUT_SIZE + 255);
  let { index, previous, run } = state;
  let size = 0;
  while (index < bytes.length && size < OUTPUT_SIZE) {
    const byte = bytes[index++] as number;
    if (run === 4) {
      for (let left = byte; left > 0; left--) output[size++] = previous;
      run = 0;
    } else {
      output[size++] = byte;
      run = byte === previous ? run + 1 : 1;
      previous = byte;
    }
  }
  Object.assign(state, { index, previous, run });
  return output.subarray(0, size);
}

function updateCrc(before: number, bytes: Uint8Array): number {
  let crc = before;
  for (let index = 0; index < bytes.length; index++) {
    crc = (crc << 8) ^ (CRC_TABLE[(crc >>> 24) ^ (bytes[index] as number)] as number);
  }
  return crc;
}
