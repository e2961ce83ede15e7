// Bundles as zip. Brig writes the entries uncompressed. A bundle that another tool has repacked may compress them.
import { Readable } from 'node:stream';
import yauzl from 'yauzl';
import yazl from 'yazl';
import { BrigError, errorCode, errorMessage } from '../../system/errors.ts';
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

class ExtentReader extends yauzl.RandomAccessReader {
  private readonly extents: readonly Extent[];

  constructor(extents: readonly Extent[]) {
    super();
    this.extents = extents;
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return streamOf(readBlocks(slice(this.extents, start, end - start)));
  }
}

export async function* readZip(extents: readonly Extent[]): AsyncGenerator<Member> {
  const zip = await yauzl
    .fromRandomAccessReaderPromise(new ExtentReader(extents), totalLength(extents), { autoClose: false })
    .catch(() => {
      throw new CutShort(`the zip's directory is missing: it is cut short or damaged ${lastPlace(extents)}`);
    });
  let subject = "the zip's directory";
  try {
    for await (const entry of zip.eachEntry()) {
      subject = entry.fileName;
      yield await memberOf(zip, entry, extents);
      subject = `the entry after ${entry.fileName}`;
    }
  } catch (error) {
    throw asDamage(error, subject);
  }
}

async function memberOf(zip: yauzl.ZipFile, entry: yauzl.Entry, whole: readonly Extent[]): Promise<Member> {
  const { fileName: path, uncompressedSize: size } = entry;
  const local = await zip.readLocalFileHeaderPromise(entry);
  if (!local.fileName.equals(entry.fileNameRaw)) throw new Damage(`${path}: changed (its two headers disagree)`);
  const type = (entry.externalFileAttributes >>> 16) & FILE_TYPE.mask;
  const kind = path.endsWith('/') ? 'folder' : type === 0 || type === FILE_TYPE.regular ? 'file' : 'other';
  if (entry.compressionMethod === 0 && !entry.isEncrypted()) {
    const extents = slice(whole, local.fileDataStart, size);
    return { path, kind, size, extents, content: () => readBlocks(extents) };
  }
  return { path, kind, size, content: () => inflated(zip, entry) };
}

async function* inflated(zip: yauzl.ZipFile, entry: yauzl.Entry): AsyncGenerator<Buffer> {
  try {
    yield* await zip.openReadStreamPromise(entry);
  } catch (error) {
    throw asDamage(error, entry.fileName);
  }
}

function asDamage(error: unknown, subject: string): unknown {
  const fromDisk = /^E[A-Z]+$/.test(errorCode(error) ?? '');
  return error instanceof BrigError || fromDisk ? error : new Damage(`${subject}: damaged (${errorMessage(error)})`);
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
