// Opens a bundle at a path, a URL or a pipe. Its form is detected from its content, never from its name.
import { createReadStream, readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ByteReader } from '../../archive/bytes.ts';
import { CODECS, type CodecName, decompressFile, detectCodec } from '../../archive/codecs.ts';
import { BrigError } from '../../system/errors.ts';
import { removeLeftovers, statOf, withScratchFolder } from '../../system/files.ts';
import { noteInput } from '../../system/inputs.ts';
import { redactUrl } from '../../system/redact.ts';
import { firstWritable } from '../../system/writable.ts';
import { Damage } from '../format/damage.ts';
import { CHECKSUMS, isBundleName, MANIFEST } from '../format/layout.ts';
import { DiskCursor, StreamCursor } from '../forms/cursor.ts';
import { readFolder } from '../forms/folder.ts';
import { looksLikeIso, readIso } from '../forms/iso.ts';
import type { Container } from '../forms/model.ts';
import { looksLikeTar, readTar } from '../forms/tar.ts';
import { copied, type Extent, readBlocks, readRange, wholeFile } from '../io/extents.ts';
import { diagnoseParts, findParts, isSolitary, wholeOf } from '../io/parts.ts';
import { saveBlocks } from '../io/save.ts';

export interface OpenOptions {
  /** Where a bundle from a URL or a pipe is kept while it is read: the first of these folders that can be written. */
  scratch?: readonly string[];
  offline?: boolean;
  /** Paths that may be in an unpacked bundle's folder without being its entries. */
  others?: readonly string[];
}

export interface Opened {
  /** What messages call the bundle. */
  name: string;
  container: Container;
  /** For a split bundle that has failed verification: what is wrong with its parts. */
  diagnose?(cutShort: boolean): Promise<string[]>;
}

export function notABundle(name: string, hint: string = 'Write one with `configure --download-only`.'): BrigError {
  return new BrigError('NOT_A_BUNDLE', `${name}: not a Brig bundle`, hint);
}

export async function withOpened<T>(
  location: string,
  options: OpenOptions,
  use: (opened: Opened) => Promise<T>,
): Promise<T> {
  if (/^file:\/\//i.test(location))
    return withOpened((await import('../../sources/url.ts')).localPath(location), options, use);
  if (/^https?:\/\//i.test(location)) {
    const { downloadBundle } = await import('./download.ts');
    return withSpool(options, async (folder) =>
      use(openExtents(redactUrl(location), await downloadBundle(location, folder, options.offline))),
    );
  }
  const status = statOf(location);
  if (location === '-' || status?.isFIFO() || status?.isSocket()) {
    return withSpool(options, async (folder) => use(await openPipe(location, join(folder, 'bundle'))));
  }
  if (status?.isDirectory()) return use(openFolder(location, options));
  const whole = wholeOf(location);
  // A whole bundle may have a name such as lab.2024.
  const isWhole = isSolitary(location) && containerOf(location, wholeFile(location));
  if (whole !== undefined && !isWhole) return use(openParts(whole));
  if (!status) {
    throw new BrigError(
      'NO_FILE',
      `${location}: no such file or folder`,
      'Check the path, and the folder that you are in.',
    );
  }
  if (!status.isFile()) throw new BrigError('USAGE', `${location}: is a device`, 'Mount it, and name the folder.');
  return use(openExtents(location, wholeFile(location)));
}

async function withSpool<T>({ scratch = [] }: OpenOptions, use: (folder: string) => Promise<T>): Promise<T> {
  const parent = firstWritable([...scratch, tmpdir(), '/var/tmp']);
  removeLeftovers(parent);
  return withScratchFolder(parent, use);
}

function openFolder(name: string, { others }: OpenOptions): Opened {
  const names = readdirSync(name);
  if (names.includes(CHECKSUMS) || names.includes(MANIFEST)) return { name, container: () => readFolder(name, others) };
  const archive = names.sort().find(isBundleName);
  throw notABundle(name, archive && `Did you mean ${join(name, archive)}?`);
}

async function openPipe(location: string, file: string): Promise<Opened> {
  const name = location === '-' ? 'standard input' : location;
  if (location === '-' && process.stdin.isTTY) {
    throw new BrigError('USAGE', `${name}: is a terminal`, 'Pipe the bundle in, or name its file.');
  }
  await saveBlocks(file, location === '-' ? process.stdin : createReadStream(location));
  return openExtents(name, wholeFile(file));
}

function openParts(whole: string): Opened {
  const parts = findParts(whole);
  const container = containerOf(whole, parts) ?? unreadable;
  return { name: whole, container, diagnose: (cutShort) => diagnoseParts(whole, parts, cutShort) };
}

function unreadable(): never {
  throw new Damage('the first part is not the start of a bundle');
}

function openExtents(name: string, extents: Extent[]): Opened {
  for (const { file } of extents) noteInput(file);
  const container = containerOf(name, extents);
  if (!container) throw notABundle(name);
  return { name, container };
}

function containerOf(name: string, extents: Extent[]): Container | undefined {
  const head = readRange(extents, 0, 512);
  if (looksLikeTar(head)) return () => readTar(new DiskCursor(extents));
  const codec = detectCodec(head);
  if (codec) return () => readTar(new StreamCursor(new ByteReader(unpack(name, extents, codec), name)));
  if (head.toString('latin1', 0, 2) === 'PK') {
    return async function* () {
      yield* (await import('../forms/zip.ts')).readZip(extents);
    };
  }
  return looksLikeIso(extents) ? () => readIso(extents) : undefined;
}

async function* unpack(name: string, extents: Extent[], codec: CodecName): AsyncGenerator<Buffer> {
  const [first] = extents;
  if (first && extents.length === 1 && codec !== 'gzip') return yield* decompressFile(first.file, name);
  const input = new ByteReader(copied(readBlocks(extents)), name);
  try {
    yield* (await CODECS[codec].load())(input);
    // What follows the compressed data goes to the tar's reader, which refuses anything but padding.
    yield* input.rest();
  } finally {
    await input.close();
  }
}
