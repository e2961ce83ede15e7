// The xz container: streams of blocks, each with its filters and its check, and an index after the last.
// lzma.ts says why no library does this.
import { createHash } from 'node:crypto';
import { createCRC64 } from 'hash-wasm';
import { BrigError } from '../../system/errors.ts';
import { ByteReader } from '../bytes.ts';
import { crc32 } from '../crc.ts';
import { decodeLzma2 } from './lzma-formats.ts';
import { FILTERS } from './xz-filters.ts';

const MAGIC = Buffer.from('fd377a585a00', 'hex');
const PADDING = Buffer.alloc(4);
const LZMA2 = 0x21;
const CHECK = { none: 0, crc32: 1, crc64: 4, sha256: 10 };

interface Filter {
  id: number;
  settings: Buffer;
}

interface Check {
  update(bytes: Buffer): unknown;
  digest(): Buffer;
}

export async function* decodeXz(input: ByteReader): AsyncGenerator<Buffer> {
  while (await input.startsWith(MAGIC)) {
    const checkKind = checked(input, (await input.take(12)).subarray(MAGIC.length)).readUInt8(1);
    let blockCount = 0;
    for (; (await input.peek(1))[0]; blockCount++) yield* decodeBlock(input, checkKind);
    await skipIndex(input, blockCount);
    if ((await input.take(12)).toString('latin1', 10) !== 'YZ') throw input.damaged('its footer is invalid');
    while (await input.startsWith(PADDING)) input.advance(PADDING.length);
  }
  if ((await input.peek(1)).length > 0) throw input.damaged('other data follows its end');
}

/** A header without the CRC-32 that ends it. */
function checked(input: ByteReader, header: Buffer): Buffer {
  const body = header.subarray(0, -4);
  if (crc32(body) !== header.readUInt32LE(body.length)) throw input.damaged('a header has a wrong checksum');
  return body;
}

async function* decodeBlock(input: ByteReader, checkKind: number): AsyncGenerator<Buffer> {
  const start = input.position;
  const header = checked(input, await input.take(((await input.peek(1)).readUInt8() + 1) * 4));
  const filters = await readFilters(new ByteReader([header], input.subject));
  const last = filters.pop();
  const sizeCode = last?.settings[0];
  if (last?.id !== LZMA2 || sizeCode === undefined) throw input.damaged('a block has a bad header');
  let output: AsyncIterable<Buffer> = decodeLzma2(input, (2 + (sizeCode & 1)) * 2 ** ((sizeCode >> 1) + 11));
  for (const { id, settings } of filters.reverse()) {
    output = (FILTERS[id] ?? needsXz(input, `filter ${id}`))(output, settings);
  }
  const check = (await newCheck(checkKind)) ?? needsXz(input, `check ${checkKind}`);
  for await (const chunk of output) {
    check.update(chunk);
    yield chunk;
  }
  await input.take((start - input.position) & 3);
  const digest = check.digest();
  if (!digest.equals(await input.take(digest.length))) throw input.damaged('a checksum is wrong');
}

async function readFilters(header: ByteReader): Promise<Filter[]> {
  const flags = (await header.take(2)).readUInt8(1);
  for (const hasSize of [flags & 0x40, flags & 0x80]) if (hasSize) await readNumber(header);
  const filters: Filter[] = [];
  while (filters.length <= (flags & 3)) {
    filters.push({ id: await readNumber(header), settings: await header.take(await readNumber(header)) });
  }
  return filters;
}

async function skipIndex(input: ByteReader, blockCount: number): Promise<void> {
  const start = input.position;
  await input.take(1);
  if ((await readNumber(input)) !== blockCount) throw input.damaged('a block is missing');
  for (let count = 0; count < 2 * blockCount; count++) await readNumber(input);
  await input.take(((start - input.position) & 3) + 4);
}

async function readNumber(input: ByteReader): Promise<number> {
  for (let value = 0, shift = 0; shift < 63; shift += 7) {
    const byte = (await input.take(1)).readUInt8();
    value += (byte & 127) * 2 ** shift;
    if (byte < 128) return value;
  }
  throw input.damaged('a number is too long');
}

async function newCheck(kind: number): Promise<Check | undefined> {
  const sum = Buffer.alloc(4);
  switch (kind) {
    case CHECK.none:
      return { update: () => undefined, digest: () => Buffer.alloc(0) };
    case CHECK.crc32:
      return { update: (bytes) => sum.writeUInt32LE(crc32(bytes, sum.readUInt32LE())), digest: () => sum };
    case CHECK.crc64: {
      const crc = await createCRC64();
      return { update: (bytes) => crc.update(bytes), digest: () => Buffer.from(crc.digest('binary')).reverse() };
    }
    case CHECK.sha256:
      return createHash('sha256');
    default:
      return undefined;
  }
}

function needsXz(input: ByteReader, feature: string): never {
  throw new BrigError(
    'MISSING',
    `${input.subject}: uses xz's ${feature}, which only xz itself reads`,
    'Install a recent xz, or compress the file again with its default options.',
  );
}
