// The LZW of compress(1), whose files end in .Z. gzip reads it, but zlib and our libraries don't.
import type { ByteReader } from '../bytes.ts';
import { Window } from './window.ts';

const CLEAR = 256;
const FIRST_WIDTH = 9;
const TABLE_SIZE = 2 ** 16;

export async function* decodeLzw(input: ByteReader): AsyncGenerator<Buffer> {
  const flags = (await input.take(3)).readUInt8(2);
  const widest = flags & 31;
  if (widest < FIRST_WIDTH || widest > 16) throw input.damaged('its header is invalid');
  const decoder = new LzwDecoder(input, widest, flags >= 128);
  // Codes come in groups of eight, which take as many bytes as a code has bits.
  for (let ahead = await input.peek(16); ahead.length > 0; ahead = await input.peek(16)) {
    let index = 0;
    do index += decoder.decodeGroup(ahead.subarray(index, index + decoder.width));
    while (index + 16 <= ahead.length && decoder.output.end < 2 ** 18);
    input.advance(index);
    yield decoder.output.since(0);
    decoder.output.reset();
  }
}

class LzwDecoder {
  width = FIRST_WIDTH;
  readonly output = new Window(Infinity);
  readonly #input: ByteReader;
  readonly #widest: number;
  readonly #clears: boolean;
  // Each code stands for an earlier code's text and one more byte.
  readonly #prefixes = new Uint16Array(TABLE_SIZE);
  readonly #suffixes = Uint8Array.from({ length: TABLE_SIZE }, (_, code) => code);
  readonly #lengths = new Uint32Array(TABLE_SIZE).fill(1);
  #next: number;
  #previous = -1;
  #previousStart = 0;

  constructor(input: ByteReader, widest: number, clears: boolean) {
    this.#input = input;
    this.#widest = widest;
    this.#clears = clears;
    this.#next = clears ? CLEAR + 1 : CLEAR;
  }

  /** Returns the group's size. A change of width wastes the rest of its group. */
  decodeGroup(group: Buffer): number {
    const { width } = this;
    for (let bit = 0; bit + width <= group.length * 8 && width === this.width; bit += width) {
      const at = bit >> 3;
      const word = (group[at] ?? 0) | ((group[at + 1] ?? 0) << 8) | ((group[at + 2] ?? 0) << 16);
      const code = (word >> (bit & 7)) & ((1 << width) - 1);
      if (code === CLEAR && this.#clears) {
        [this.width, this.#next, this.#previous] = [FIRST_WIDTH, CLEAR + 1, -1];
        break;
      }
      this.#decode(code);
      if (this.#next >> width && width < this.#widest) this.width++;
    }
    return group.length;
  }

  #decode(code: number): void {
    const grows = this.#previous >= 0 && this.#next < 1 << this.#widest;
    const added = this.#next;
    if (grows) {
      this.#prefixes[added] = this.#previous;
      this.#lengths[added] = (this.#lengths[this.#previous] as number) + 1;
      // This is right if `code` is the one being added, and is fixed below if it is not.
      this.#suffixes[added] = this.#previousStart;
      this.#next++;
    }
    if (code >= this.#next) throw this.#input.damaged('its LZW data is invalid');
    const length = this.#lengths[code] as number;
    const start = this.output.reserve(length);
    const { bytes } = this.output;
    for (let index = length - 1, link = code; index >= 0; index--, link = this.#prefixes[link] as number) {
      bytes[start + index] = this.#suffixes[link] as number;
    }
    this.output.end += length;
    this.#previous = code;
    this.#previousStart = bytes[start] as number;
    if (grows) this.#suffixes[added] = this.#previousStart;
  }
}
