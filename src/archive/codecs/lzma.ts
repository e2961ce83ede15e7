// The LZMA decoder behind xz, lzip and lzma. The xz-decompress package reads only xz, and no SHA-256 check or filter.
// Names follow Igor Pavlov's specification of the format.
import type { ByteReader } from '../bytes.ts';
import { Window } from './window.ts';

// Where each model starts in the one table of probabilities.
const IS_MATCH = 0;
const IS_REP = 192;
const IS_REP_0 = 204;
const IS_REP_1 = 216;
const IS_REP_2 = 228;
const IS_REP_0_LONG = 240;
const DISTANCE_SLOT = 432;
const DISTANCE_LOW = 688;
const DISTANCE_ALIGN = 803;
const MATCH_LENGTH = 819;
const REP_LENGTH = 1333;
const LITERAL = 1847;

const LONGEST_MATCH = 273;
/** States below this follow a literal. */
const LITERAL_STATES = 7;
const END_MARK = -1;
/** Flipping this bit lets signed integers be compared as unsigned. */
const SIGN = 1 << 31;

export class LzmaDecoder {
  readonly window: Window;
  /** How much of the input has been read. */
  offset = 0;
  /** Whether the end marker has been read. */
  ended = false;
  readonly #reader: ByteReader;
  #input: Buffer = Buffer.alloc(0);
  #range = 0;
  #code = 0;
  #probabilities = new Uint16Array(0);
  #contextBits = 0;
  #literalMask = 0;
  #positionMask = 0;
  #state = 0;
  /** The last four distances, each less one, latest first. */
  readonly #distances = new Int32Array(4);

  constructor(reader: ByteReader, dictionarySize: number) {
    this.#reader = reader;
    this.window = new Window(Math.max(dictionarySize, 4096));
  }

  /** Resets the state, with the settings lc, lp and pb, packed in one byte. */
  resetState(settings: number): void {
    if (settings >= 225) throw this.#reader.damaged('its LZMA settings are invalid');
    const literalBits = Math.floor(settings / 9) % 5;
    this.#contextBits = settings % 9;
    this.#literalMask = (1 << literalBits) - 1;
    this.#positionMask = (1 << Math.floor(settings / 45)) - 1;
    this.#probabilities = new Uint16Array(LITERAL + (0x300 << (this.#contextBits + literalBits))).fill(1024);
    this.#state = 0;
    this.#distances.fill(0);
  }

  /** Initialises the range decoder with the five bytes that start its input. */
  startRange(head: Buffer): void {
    this.#range = -1;
    this.#code = head.readInt32BE(1);
  }

  /** Decodes until `count` bytes or a few more are out, or `offset` passes `stop`, or the end marker is read. */
  decode(input: Buffer, stop: number, count: number): Buffer {
    const { window } = this;
    const start = window.reserve(count + LONGEST_MATCH);
    const shift = window.dropped % 16;
    this.#input = input;
    this.offset = 0;
    while (window.end < start + count && this.offset <= stop && !this.ended) {
      const phase = (window.end + shift) & this.#positionMask;
      if (this.#bit(IS_MATCH + (this.#state << 4) + phase)) this.#match(phase);
      else this.#literal(window.end + shift);
    }
    return window.since(start);
  }

  #literal(position: number): void {
    const { bytes, end } = this.window;
    const previous = end > 0 ? (bytes[end - 1] as number) : 0;
    const context = ((position & this.#literalMask) << this.#contextBits) + (previous >> (8 - this.#contextBits));
    const model = LITERAL + 0x300 * context;
    const state = this.#state;
    let symbol = 1;
    if (state >= LITERAL_STATES) {
      // After a match, the byte that would have come next guides the bits until one differs.
      const expected = bytes[end - (this.#distances[0] as number) - 1] as number;
      for (let place = 7; place >= 0; place--) {
        const expectedBit = (expected >> place) & 1;
        symbol = (symbol << 1) | this.#bit(model + ((1 + expectedBit) << 8) + symbol);
        if ((symbol & 1) !== expectedBit) break;
      }
    }
    while (symbol < 256) symbol = (symbol << 1) | this.#bit(model + symbol);
    bytes[this.window.end++] = symbol;
    this.#state = state < 4 ? 0 : state - (state < 10 ? 3 : 6);
  }

  #match(phase: number): void {
    const state = this.#state;
    const afterLiteral = state < LITERAL_STATES;
    let length = 1;
    if (!this.#bit(IS_REP + state)) {
      length = this.#length(MATCH_LENGTH, phase);
      this.#promote(3, this.#distance(length));
      this.#state = afterLiteral ? 7 : 10;
    } else if (this.#chooseEarlierDistance(state) || this.#bit(IS_REP_0_LONG + (state << 4) + phase)) {
      length = this.#length(REP_LENGTH, phase);
      this.#state = afterLiteral ? 8 : 11;
    } else {
      this.#state = afterLiteral ? 9 : 11;
    }
    const distance = this.#distances[0] as number;
    if (distance === END_MARK) this.ended = true;
    else if (distance >= 0 && distance < this.window.end) this.window.repeat(distance + 1, length);
    else throw this.offset > this.#input.length ? this.#reader.cut() : this.#reader.damaged('its LZMA data is invalid');
  }

  #chooseEarlierDistance(state: number): boolean {
    if (!this.#bit(IS_REP_0 + state)) return false;
    const rank = this.#bit(IS_REP_1 + state) ? 2 + this.#bit(IS_REP_2 + state) : 1;
    this.#promote(rank, this.#distances[rank] as number);
    return true;
  }

  /** Puts `distance` first, in place of the one at `rank`. */
  #promote(rank: number, distance: number): void {
    for (let index = rank; index > 0; index--) this.#distances[index] = this.#distances[index - 1] as number;
    this.#distances[0] = distance;
  }

  #length(model: number, phase: number): number {
    if (!this.#bit(model)) return 2 + this.#tree(model + 2 + (phase << 3), 3);
    if (!this.#bit(model + 1)) return 10 + this.#tree(model + 130 + (phase << 3), 3);
    return 18 + this.#tree(model + 258, 8);
  }

  #distance(length: number): number {
    const slot = this.#tree(DISTANCE_SLOT + (Math.min(length - 2, 3) << 6), 6);
    if (slot < 4) return slot;
    const width = (slot >> 1) - 1;
    const base = (2 | (slot & 1)) << width;
    if (slot < 14) return base | this.#reverseTree(DISTANCE_LOW + base - slot, width);
    return base | (this.#directBits(width - 4) << 4) | this.#reverseTree(DISTANCE_ALIGN, 4);
  }

  #tree(model: number, width: number): number {
    let node = 1;
    for (let index = 0; index < width; index++) node = (node << 1) | this.#bit(model + node);
    return node - (1 << width);
  }

  #reverseTree(model: number, width: number): number {
    let value = 0;
    for (let index = 0, node = 1; index < width; index++) {
      node = (node << 1) | this.#bit(model + node);
      value |= (node & 1) << index;
    }
    return value;
  }

  #directBits(width: number): number {
    let value = 0;
    for (let index = 0; index < width; index++) {
      this.#range >>>= 1;
      const bit = (this.#code ^ SIGN) >= (this.#range ^ SIGN) ? 1 : 0;
      this.#code = (this.#code - (this.#range & -bit)) | 0;
      value = (value << 1) | bit;
      this.#refill();
    }
    return value;
  }

  #bit(index: number): number {
    const probability = this.#probabilities[index] as number;
    const bound = Math.imul(this.#range >>> 11, probability);
    const bit = (this.#code ^ SIGN) < (bound ^ SIGN) ? 0 : 1;
    if (bit) {
      this.#range = (this.#range - bound) | 0;
      this.#code = (this.#code - bound) | 0;
      this.#probabilities[index] = probability - (probability >> 5);
    } else {
      this.#range = bound;
      this.#probabilities[index] = probability + ((2048 - probability) >> 5);
    }
    this.#refill();
    return bit;
  }

  #refill(): void {
    if (this.#range >>> 24) return;
    this.#range <<= 8;
    this.#code = (this.#code << 8) | (this.#input[this.offset++] ?? 0);
  }
}
