// LZ4's frame format, which Wireshark writes and reads, and its legacy format. The blocks are decoded here, because
// lz4js checks no bounds, and so turns a damaged block into wrong data.
import { createXXHash32, type IHasher } from 'hash-wasm';
import type { ByteReader } from '../bytes.ts';
import { Window } from './window.ts';

const FRAME_MAGIC = Buffer.from('04224d18', 'hex');
const LEGACY_MAGIC = Buffer.from('02214c18', 'hex');
const REACH = 2 ** 16;
const LARGEST_BLOCK = 8 * 2 ** 20;
const FLAG = { dictionary: 1, contentChecksum: 4, contentSize: 8, blockChecksum: 16 };

export async function* decodeLz4(input: ByteReader): AsyncGenerator<Buffer> {
  const window = new Window(REACH);
  if (await input.startsWith(LEGACY_MAGIC)) {
    while ((await input.peek(1)).length > 0) {
      if (await input.startsWith(LEGACY_MAGIC)) input.advance(4);
      else yield await decodeBlock(input, await readWord(input), window);
    }
  }
  const hashers = { block: await createXXHash32(), content: await createXXHash32() };
  while (await input.startsWith(FRAME_MAGIC)) {
    const flags = (await input.take(6)).readUInt8(4);
    await input.take(1 + (flags & FLAG.contentSize ? 8 : 0) + (flags & FLAG.dictionary ? 4 : 0));
    const blockHasher = flags & FLAG.blockChecksum ? hashers.block : undefined;
    const contentHasher = flags & FLAG.contentChecksum ? hashers.content.init() : undefined;
    for (let word = await readWord(input); word !== 0; word = await readWord(input)) {
      const output = await decodeBlock(input, word, window, blockHasher);
      contentHasher?.update(output);
      yield output;
    }
    if (contentHasher) await verifyChecksum(input, contentHasher);
  }
}

async function readWord(input: ByteReader): Promise<number> {
  return (await input.take(4)).readUInt32LE();
}

async function verifyChecksum(input: ByteReader, hasher: IHasher): Promise<void> {
  if ((await readWord(input)) !== Number.parseInt(hasher.digest(), 16)) throw input.damaged('a checksum is wrong');
}

/** `word` is the block's size, with its top bit set if the block is stored as it is. */
async function decodeBlock(input: ByteReader, word: number, window: Window, hasher?: IHasher): Promise<Buffer> {
  const size = word & 0x7fffffff;
  if (size > 2 * LARGEST_BLOCK) throw input.damaged('a block is too long');
  const block = await input.take(size);
  if (hasher) await verifyChecksum(input, hasher.init().update(block));
  const start = window.reserve(LARGEST_BLOCK);
  if (size !== word) {
    window.append(block);
    return block;
  }
  if (!decodeSequences(block, window, start + LARGEST_BLOCK)) throw input.damaged('its LZ4 data is invalid');
  return window.since(start);
}

function decodeSequences(block: Buffer, window: Window, limit: number): boolean {
  let index = 0;
  const extend = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15; more; more = block[index++] === 255) length += block[index] ?? 0;
    return length;
  };
  while (index < block.length) {
    const token = block[index++] as number;
    const literals = extend(token >> 4);
    if (index + literals > block.length || window.end + literals > limit) return false;
    for (let left = literals; left > 0; left--) window.bytes[window.end++] = block[index++] as number;
    if (index + 2 > block.length) break;
    const distance = block.readUInt16LE(index);
    index += 2;
    const length = extend(token & 15) + 4;
    if (distance === 0 || distance > window.end || window.end + length > limit) return false;
    window.repeat(distance, length);
  }
  return index === block.length;
}
