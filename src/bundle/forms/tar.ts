// Bundles as tar. Unlike an ordinary reader, this reader checks every byte, so that no data can be hidden in the file.
import { type Entry as ArchiveEntry, showName } from '../../archive/entry.ts';
import {
  BLOCK,
  type Header,
  paddingAfter,
  parseHeader,
  parsePaxRecords,
  textUpToNull,
} from '../../archive/tar-header.ts';
import { writeTar as writeArchive } from '../../archive/tar-writer.ts';
import { formatBytes } from '../../system/units.ts';
import { CutShort, Damage } from '../format/damage.ts';
import { CHECKSUMS, ENTRY_TIME, entryMode, START_SCRIPT } from '../format/layout.ts';
import { type Blocks, collect, readBlocks } from '../io/extents.ts';
import type { Cursor } from './cursor.ts';
import type { Entry, Member } from './model.ts';
import { holdsCommands, STARTER_SIZE, starterFor } from './starter.ts';

const LARGEST_EXTENSION = 2 ** 20;
/** For all headers together, with their long names and pax records. */
const MAX_HEADER_BYTES = 64 * 2 ** 20;
const KINDS: Record<string, Member['kind']> = { '': 'file', 0: 'file', 5: 'folder' };
const EXTENSION = { pax: 'x', longName: 'L' };

export function writeTar(entries: readonly Entry[]): Blocks {
  const common = { type: 'file', mtime: ENTRY_TIME.getTime() / 1000, target: '' } as const;
  function* oneByOne(): Generator<ArchiveEntry> {
    for (const { path, size, content } of entries)
      yield { ...common, path, size, mode: entryMode(path), content: content() };
  }
  return writeArchive(oneByOne());
}

/** A tar that `sh` can also start. The entries before the start script have short names, and so one header each. */
export async function* writeStartingTar(entries: readonly Entry[]): AsyncGenerator<Uint8Array> {
  let offset = STARTER_SIZE + BLOCK;
  for (const { path, size } of entries) {
    if (path === START_SCRIPT) {
      yield starterFor(offset, size);
      break;
    }
    offset += size + paddingAfter(size) + BLOCK;
  }
  yield* writeTar(entries);
}

/** The magic or the first name is enough, so that a bundle with a damaged first header is still recognised. */
export function looksLikeTar(head: Buffer): boolean {
  return (
    head.toString('latin1', 257, 262) === 'ustar' ||
    [CHECKSUMS, 'eval "$(dd'].some((start) => start.startsWith(head.toString('latin1', 0, 10)))
  );
}

export async function* readTar(cursor: Cursor): AsyncGenerator<Member> {
  try {
    let place = 'at its start';
    let starter: Buffer | undefined;
    for (let headerBytes = 0; ; ) {
      const start = cursor.position;
      const header = await readHeader(cursor, place);
      if (!header) break;
      headerBytes += cursor.position - start;
      if (headerBytes > MAX_HEADER_BYTES)
        throw new Damage(`its tar headers are larger than ${formatBytes(MAX_HEADER_BYTES)}`);
      const [path, size] = [showName(header.path), header.size];
      if (start === 0 && header.extension && holdsCommands(header.extension)) starter = header.extension;
      if (starter && path === START_SCRIPT) {
        if (!starter.equals(starterFor(cursor.position, size))) throw changedStarter();
        starter = undefined;
      }
      const end = cursor.position + size;
      const extents = cursor.locate?.(size);
      if (extents && (await cursor.skip(size)) < size) throw cutInside(path);
      const content = (): Blocks => (extents ? readBlocks(extents) : cursor.take(size));
      yield { path, kind: KINDS[header.flag] ?? 'other', size, extents, content };
      await cursor.skip(end - cursor.position);
      const padding = await collect(cursor.take(paddingAfter(size)));
      if (cursor.position < end + paddingAfter(size)) throw cutInside(path);
      if (!isBlank(padding)) throw new Damage(`${path}: changed (there is data in the padding after it)`);
      place = `after ${path}`;
    }
    if (starter) throw changedStarter();
    await readEnd(cursor, place);
  } finally {
    await cursor.close?.();
  }
}

function changedStarter(): Damage {
  return new Damage(`the first tar header, which starts ${START_SCRIPT}, has changed`);
}

function cutInside(path: string): Damage {
  return new CutShort(`${path}: the bundle is cut short inside this entry`);
}

function isBlank(bytes: Uint8Array): boolean {
  return bytes.every((byte) => byte === 0);
}

/** `extension` is the bytes of the extended header that came before this header. */
type ReadHeader = Header & { extension?: Buffer };

/** The next entry's header, with what an extended header before it says; undefined at the end marker. */
async function readHeader(
  cursor: Cursor,
  place: string,
  extension?: Partial<ReadHeader>,
): Promise<ReadHeader | undefined> {
  const block = await collect(cursor.take(BLOCK));
  if (block.length < BLOCK) throw new CutShort(`the bundle is cut short ${place}`);
  if (isBlank(block) && !extension) return undefined;
  const damaged = (): Damage => new Damage(`the tar header ${place} is damaged`);
  const parsed = parseHeader(block);
  const header = parsed && { ...parsed, ...extension };
  if (!header || !Number.isSafeInteger(header.size) || header.size < 0) throw damaged();
  if (!Object.values(EXTENSION).includes(header.flag)) return header;
  if (extension || header.size > LARGEST_EXTENSION) throw damaged();
  const padded = await collect(cursor.take(header.size + paddingAfter(header.size)));
  const body = padded.subarray(0, header.size);
  const fields = header.flag === EXTENSION.pax ? paxFields(body) : { path: textUpToNull(body) };
  if (!fields) throw damaged();
  return readHeader(cursor, place, { ...fields, extension: Buffer.concat([block, padded]) });
}

/** Sparse files are refused: under their keys, tar would unpack other names and bytes than those that we hash. */
function paxFields(body: Buffer): Partial<Header> | undefined {
  const records = parsePaxRecords(body);
  if (!records || records.some(([key]) => key.startsWith('GNU.sparse.'))) return undefined;
  const { path, size } = Object.fromEntries(records);
  return { ...(path && { path }), ...(size && { size: Number(size) }) };
}

/** The second block of the end marker, and the zeros with which tar fills its last record. */
async function readEnd(cursor: Cursor, place: string): Promise<void> {
  let length = 0;
  for await (const block of cursor.take(Number.POSITIVE_INFINITY)) {
    length += block.length;
    if (!isBlank(block) || length > LARGEST_EXTENSION) throw new Damage(`there is extra data at the end, ${place}`);
  }
  if (length < BLOCK) throw new CutShort(`the bundle is cut short ${place}`);
}
