// Bundles as zip. Brig writes the entries uncompressed. A bundle that another tool has repacked may compress them.
import { Readable } from 'node:stream';
import yazl from 'yazl';
import { showName } from '../../archive/entry.ts';
import { pathOf } from '../../archive/zip.ts';
import { findDirectoryIn } from '../../archive/zip-directory.ts';
import { METHOD, ZipReader, type ZipRecord } from '../../archive/zip-reader.ts';
import { BrigError, Exit } from '../../system/errors.ts';
import { CutShort, Damage } from '../format/damage.ts';
import { ENTRY_TIME, entryMode, isEntryPath } from '../format/layout.ts';
import { type Blocks, copied, type Extent, readBlocks, readRange, slice, totalLength } from '../io/extents.ts';
import type { Entry, Member } from './model.ts';

const FILE_TYPE = { mask: 0o170000, regular: 0o100000 };
const LOCAL_HEADER = { mark: 'PK\x03\x04', nameLength: 26, size: 30 };

export function writeZip(entries: readonly Entry[]): Blocks {
  const zip = new yazl.ZipFile();
  const output = zip.outputStream as Readable;
  // Zip keeps local times, so build the fixed date in the local time zone.
  const mtime = new Date(ENTRY_TIME.getUTCFullYear(), ENTRY_TIME.getUTCMonth(), ENTRY_TIME.getUTCDate(), 12);
  const fail = (error: Error): unknown => output.destroy(error);
  zip.on('error', fail);
  for (const { path, size, content } of entries) {
    const options = {
      size,
      mtime,
      mode: FILE_TYPE.regular | entryMode(path),
      compress: false,
      forceDosTimestamp: true,
    };
    zip.addReadStreamLazy(path, options, (give) => give(null, streamOf(content()).on('error', fail)));
  }
  zip.end();
  return output;
}

function streamOf(blocks: Blocks): Readable {
  return Readable.from(copied(blocks), { objectMode: false });
}

export async function* readZip(extents: readonly Extent[]): AsyncGenerator<Member> {
  const read = (start: number, length: number): Buffer => readRange(extents, start, length);
  const directory = findDirectoryIn(read, totalLength(extents));
  // Unlike a source archive, a bundle may have no other data before or after it.
  if (directory?.shift !== 0 || directory.end !== totalLength(extents)) {
    throw new CutShort(`the zip's directory is missing: it is cut short or damaged ${lastPlace(extents)}`);
  }
  const zip = new ZipReader(read, directory);
  for await (const record of zip.records("the zip's directory")) yield await memberOf(zip, record, extents);
}

async function memberOf(zip: ZipReader, record: ZipRecord, whole: readonly Extent[]): Promise<Member> {
  const [path, size] = [showName(pathOf(record)), record.uncompressedSize];
  const local = await zip.localHeader(record, path);
  if (!local.fileName.equals(record.fileNameRaw)) throw new Damage(`${path}: changed (its two headers disagree)`);
  const type = (record.externalFileAttributes >>> 16) & FILE_TYPE.mask;
  const kind = path.endsWith('/') ? 'folder' : type === 0 || type === FILE_TYPE.regular ? 'file' : 'other';
  if (record.compressionMethod === METHOD.stored && !record.isEncrypted()) {
    const extents = slice(whole, local.fileDataStart, size);
    return { path, kind, size, extents, content: () => readBlocks(extents) };
  }
  return { path, kind, size, content: () => decompressed(zip, record, path) };
}

/** In a bundle, an encrypted entry or an unknown method is damage too. */
async function* decompressed(zip: ZipReader, record: ZipRecord, path: string): AsyncGenerator<Buffer> {
  try {
    yield* zip.content(record, path);
  } catch (error) {
    throw error instanceof BrigError && error.exitCode !== Exit.missing ? new Damage(error.message) : error;
  }
}

/** Finds the last entry that has its header, by searching back from the end. */
function lastPlace(extents: readonly Extent[]): string {
  const [step, overlap] = [2 ** 20, 512];
  for (let end = totalLength(extents); end > 0; end -= step) {
    const start = Math.max(end - step, 0);
    const bytes = readRange(extents, start, end - start + overlap);
    for (let at = bytes.length - LOCAL_HEADER.size; at >= 0; at--) {
      at = bytes.lastIndexOf(LOCAL_HEADER.mark, at, 'latin1');
      if (at < 0) break;
      const nameStart = at + LOCAL_HEADER.size;
      const name = bytes.toString('latin1', nameStart, nameStart + bytes.readUInt16LE(at + LOCAL_HEADER.nameLength));
      if (isEntryPath(name)) return `in or after ${name}`;
    }
  }
  return 'at its start';
}
