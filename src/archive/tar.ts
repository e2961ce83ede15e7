// Reads every dialect of tar that GNU tar and bsdtar write. The `tar` package drops sparse files and garbles names
// that are not UTF-8, so it would not give the same tree as they do.
import type { ByteReader } from './bytes.ts';
import { type Entry, type Region, showName } from './entry.ts';
import {
  BLOCK,
  type Header,
  paddingAfter,
  parseHeader,
  parsePaxRecords,
  parseSparseBlock,
  sparseSizeOf,
  textUpToNull,
} from './tar-header.ts';

/** What extended headers say about an entry, under pax's keys. */
type Attributes = Map<string, string>;

/** As in GNU tar, any other flag is a plain file. */
const TYPES: Record<string, Entry['type']> = {
  1: 'hardlink',
  2: 'symlink',
  3: 'special',
  4: 'special',
  5: 'folder',
  6: 'special',
  D: 'folder',
};

/** Headers that describe other entries: GNU's long names, pax's and Solaris's records, a volume label, an ACL. */
const EXTENSION_FLAGS = new Set('LKxXgVA');
/** For all the extended headers of one entry together. */
const MAX_EXTENSION_BYTES = 16 * 2 ** 20;
const MAX_EXTENSIONS_IN_A_ROW = 1000;
const MAX_REGIONS = 1_000_000;
const SPARSE_MAP = 'GNU.sparse.map';
const PAX_KEYS = /^(path|linkpath|size|mtime|GNU\.sparse\.(name|size|realsize|major|map))$/;
const END_BLOCK = Buffer.alloc(BLOCK);

/** Whether data that starts with `head`, a block or more, is a tar. */
export function isTar(head: Buffer): boolean {
  return parseHeader(head) !== undefined || (head.length >= 2 * BLOCK && head.every((byte) => byte === 0));
}

export async function* readTar(input: ByteReader): AsyncGenerator<Entry> {
  const shared: Attributes = new Map();
  let own: Attributes = new Map();
  let [extensions, extensionBytes] = [0, 0];
  // Like GNU tar, accept an archive that ends between two entries with no end marker.
  while ((await input.peek(BLOCK)).length > 0) {
    const block = input.advance(BLOCK);
    if (!block[0] && block.equals(END_BLOCK)) break;
    const header = parseHeader(block);
    if (!header || !isSize(header.size)) throw input.damaged(`no tar header at byte ${input.position - BLOCK}`);
    if (EXTENSION_FLAGS.has(header.flag)) {
      if (++extensions > MAX_EXTENSIONS_IN_A_ROW) throw input.damaged('it has too many extended headers in a row');
      extensionBytes += header.size;
      if (extensionBytes > MAX_EXTENSION_BYTES) throw input.damaged('an extended header is too long');
      await readExtension(input, header, header.flag === 'g' ? shared : own);
      continue;
    }
    const { entry, end } = await readEntry(input, block, header, shared.size > 0 ? new Map([...shared, ...own]) : own);
    yield entry;
    await input.skip(end + paddingAfter(end) - input.position);
    [own, extensions, extensionBytes] = [new Map(), 0, 0];
  }
  if (own.size > 0) throw input.cut();
}

function isSize(value: number): boolean {
  return value >= 0 && Number.isInteger(value);
}

async function readExtension(input: ByteReader, { flag, size }: Header, attributes: Attributes): Promise<void> {
  const bytes = (await input.take(size + paddingAfter(size))).subarray(0, size);
  if (flag === 'L' || flag === 'K') attributes.set(flag === 'L' ? 'path' : 'linkpath', textUpToNull(bytes));
  const records = 'xXg'.includes(flag) ? parsePaxRecords(bytes) : [];
  if (!records) throw input.damaged('a pax header is malformed');
  for (const [key, value] of records) {
    if (PAX_KEYS.test(key)) attributes.set(key, value);
    if (key === 'GNU.sparse.offset' || key === 'GNU.sparse.numbytes') {
      attributes.set(SPARSE_MAP, attributes.has(SPARSE_MAP) ? `${attributes.get(SPARSE_MAP)},${value}` : value);
    }
  }
}

/** The entry, and the position at which its data ends. */
async function readEntry(
  input: ByteReader,
  block: Buffer,
  header: Header,
  attributes: Attributes,
): Promise<{ entry: Entry; end: number }> {
  const path = attributes.get('GNU.sparse.name') || attributes.get('path') || header.path;
  const type = TYPES[header.flag] ?? (path.endsWith('/') ? 'folder' : 'file');
  // Some writers give links and folders a size, with no data behind it.
  const stored = '125'.includes(header.flag || '0') ? 0 : Number(attributes.get('size') || header.size);
  const oldRegions = header.flag === 'S' ? await readOldMap(input, block) : undefined;
  const end = input.position + stored;
  const regions = oldRegions ?? (await readPaxMap(input, attributes));
  const sparseSize = oldRegions
    ? sparseSizeOf(block)
    : Number(attributes.get('GNU.sparse.realsize') ?? attributes.get('GNU.sparse.size'));
  const size = regions ? sparseSize : stored;
  if (!isSize(stored) || !isSize(size) || (regions && !fits(regions, size, end - input.position))) {
    throw input.damaged(`the header of ${showName(path)} is invalid`);
  }
  const target = attributes.get('linkpath') || header.target;
  const mtime = Number(attributes.get('mtime') || header.mtime) || 0;
  return {
    end,
    entry: { path, type, mode: header.mode || 0, mtime, size, target, regions, content: input.upTo(end) },
  };
}

function fits(regions: Region[], size: number, stored: number): boolean {
  const inside = ({ offset, length }: Region): boolean => isSize(offset) && isSize(length) && offset + length <= size;
  return stored <= size && regions.every(inside) && regions.reduce((sum, { length }) => sum + length, 0) === stored;
}

async function readOldMap(input: ByteReader, header: Buffer): Promise<Region[]> {
  const regions: Region[] = [];
  for (let block = header, count = 0; count < MAX_REGIONS; block = await input.take(BLOCK), count += 21) {
    const part = parseSparseBlock(block, block === header);
    regions.push(...part.regions);
    if (!part.more) return regions;
  }
  throw input.damaged('a sparse map is too long');
}

/** Formats 0.0 and 0.1 keep the map in the pax header, and 1.0 in front of the data. */
async function readPaxMap(input: ByteReader, attributes: Attributes): Promise<Region[] | undefined> {
  const numbers = attributes.has('GNU.sparse.major')
    ? await readMapLines(input)
    : attributes.get(SPARSE_MAP)?.split(',', 2 * MAX_REGIONS + 1);
  if (!numbers) return undefined;
  if (numbers.length > 2 * MAX_REGIONS) throw input.damaged('a sparse map is too long');
  return Array.from({ length: numbers.length >> 1 }, (_, index) => ({
    offset: Number(numbers[2 * index]),
    length: Number(numbers[2 * index + 1]),
  }));
}

/** A count of regions, then two numbers for each, one a line, padded to whole blocks. */
async function readMapLines(input: ByteReader): Promise<string[]> {
  const lines: string[] = [];
  for (let rest = ''; rest.length < BLOCK; ) {
    lines.push(...(rest + (await input.take(BLOCK)).toString('latin1')).split('\n'));
    rest = lines.pop() ?? '';
    const count = Number(lines[0]);
    if (!isSize(count) || count > MAX_REGIONS) break;
    if (lines.length > 2 * count) return lines.slice(1, 2 * count + 1);
  }
  throw input.damaged('a sparse map is malformed');
}
