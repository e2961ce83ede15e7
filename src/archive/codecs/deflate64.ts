// Deflate64, which Windows and 7-Zip put in zips: deflate with twice the window and longer matches. zlib and our
// libraries don't read it.
import type { ByteReader } from '../bytes.ts';
import { Window } from './window.ts';

const BLOCK = { stored: 0, fixed: 1, dynamic: 2 };
const END_OF_BLOCK = 256;
const LONG_MATCH = 285;
const LONGEST_CODE = 15;
const LONGEST_MATCH = 2 ** 16 + 2;
const REACH = 2 ** 16;
const STEP = 2 ** 18;
/** More input than a block's header, or one match, can take. */
const MARGIN = 1024;
/** The order of the code lengths for the code length alphabet (RFC 1951, section 3.2.7). */
const LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/** A canonical Huffman code: the symbols of each length, in order. */
type Code = number[][];

export async function* decodeDeflate64(input: ByteReader): AsyncGenerator<Buffer> {
  const window = new Window(REACH);
  const bits = new Bits(input);
  for (let last = 0; !last; ) {
    await bits.refill();
    last = bits.read(1);
    const type = bits.read(2);
    if (type === BLOCK.stored) {
      const stored = await bits.takeStored();
      window.append(stored);
      yield stored;
      continue;
    }
    if (type !== BLOCK.fixed && type !== BLOCK.dynamic) bits.fail();
    const codes = type === BLOCK.fixed ? fixedCodes() : readCodes(bits);
    for (let ended = false; !ended; ) {
      await bits.refill();
      const start = window.reserve(STEP + LONGEST_MATCH);
      while (!ended && window.end < start + STEP && !bits.isLow) ended = decodeSymbol(bits, codes, window);
      yield window.since(start);
    }
  }
}

class Bits {
  readonly #input: ByteReader;
  #bytes: Buffer = Buffer.alloc(0);
  #position = 0;

  constructor(input: ByteReader) {
    this.#input = input;
  }

  /** Whether the buffer must be refilled before the next symbol. */
  get isLow(): boolean {
    return this.#bytes.length >= 2 * MARGIN && this.#position >> 3 > this.#bytes.length - MARGIN;
  }

  async refill(): Promise<void> {
    this.#input.advance(this.#position >> 3);
    this.#position &= 7;
    this.#bytes = await this.#input.peek(2 * MARGIN);
  }

  read(count: number): number {
    let value = 0;
    for (let index = 0; index < count; index++, this.#position++) {
      const byte = this.#bytes[this.#position >> 3];
      if (byte === undefined) throw this.#input.cut();
      value |= ((byte >> (this.#position & 7)) & 1) << index;
    }
    return value;
  }

  readSymbol(code: Code): number {
    for (let length = 1, rank = 0; length <= LONGEST_CODE; length++) {
      const symbols = code[length] as number[];
      rank = 2 * rank + this.read(1);
      if (rank < symbols.length) return symbols[rank] as number;
      rank -= symbols.length;
    }
    return this.fail();
  }

  /** A stored block starts on a byte, with its size and then that size's complement. */
  async takeStored(): Promise<Buffer> {
    this.#input.advance(Math.ceil(this.#position / 8));
    this.#position = 0;
    return this.#input.take((await this.#input.take(4)).readUInt16LE());
  }

  fail(): never {
    throw this.#input.damaged('its Deflate64 data is invalid');
  }
}

function codeOf(lengths: number[]): Code {
  const code: Code = Array.from({ length: LONGEST_CODE + 1 }, () => []);
  for (const [symbol, length] of lengths.entries()) code[length]?.push(symbol);
  return code;
}

function times(count: number, length: number): number[] {
  return new Array(count).fill(length);
}

function fixedCodes(): [literals: Code, distances: Code] {
  return [codeOf([...times(144, 8), ...times(112, 9), ...times(24, 7), ...times(8, 8)]), codeOf(times(32, 5))];
}

function readCodes(bits: Bits): [literals: Code, distances: Code] {
  const [literalCount, distanceCount] = [bits.read(5) + 257, bits.read(5) + 1];
  const headLengths = times(LENGTH_ORDER.length, 0);
  for (const symbol of LENGTH_ORDER.slice(0, bits.read(4) + 4)) headLengths[symbol] = bits.read(3);
  const head = codeOf(headLengths);
  const lengths: number[] = [];
  while (lengths.length < literalCount + distanceCount) {
    const symbol = bits.readSymbol(head);
    if (symbol <= LONGEST_CODE) lengths.push(symbol);
    else if (symbol === 16) lengths.push(...times(3 + bits.read(2), lengths.at(-1) ?? bits.fail()));
    else lengths.push(...times(symbol === 17 ? 3 + bits.read(3) : 11 + bits.read(7), 0));
  }
  if (lengths.length > literalCount + distanceCount) bits.fail();
  return [codeOf(lengths.slice(0, literalCount)), codeOf(lengths.slice(literalCount))];
}

/** Returns whether the block has ended. */
function decodeSymbol(bits: Bits, [literals, distances]: [Code, Code], window: Window): boolean {
  const symbol = bits.readSymbol(literals);
  if (symbol < END_OF_BLOCK) window.bytes[window.end++] = symbol;
  if (symbol <= END_OF_BLOCK) return symbol === END_OF_BLOCK;
  const length = 3 + (symbol === LONG_MATCH ? bits.read(16) : readNumber(bits, symbol - END_OF_BLOCK - 1, 2));
  const distance = 1 + readNumber(bits, bits.readSymbol(distances), 1);
  if (distance > window.end) bits.fail();
  window.repeat(distance, length);
  return false;
}

/** A symbol holds a number's width and its leading `precision` bits, and the other bits follow it. */
function readNumber(bits: Bits, symbol: number, precision: number): number {
  const width = (symbol >> precision) - 1;
  return width <= 0 ? symbol : (((1 << precision) | (symbol % (1 << precision))) << width) | bits.read(width);
}
