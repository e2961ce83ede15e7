// Bundles as ISO 9660 images with Rock Ridge names. Brig reads them itself, because mounting an image needs root.
import { chmodSync, readdirSync, utimesSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { BrigError } from '../../system/errors.ts';
import { replaceFile, withScratchFolder } from '../../system/files.ts';
import { describeEnding, run } from '../../system/process.ts';
import { warn } from '../../system/progress.ts';
import { which } from '../../system/which.ts';
import { Damage } from '../format/damage.ts';
import { ENTRY_TIME, entryMode } from '../format/layout.ts';
import { type Extent, readBlocks, readRange, slice, totalLength } from '../io/extents.ts';
import { saveBlocks } from '../io/save.ts';
import type { Entry, Member } from './model.ts';

const SECTOR = 2048;
const VOLUME = { start: 16 * SECTOR, mark: '\x01CD001', sectors: 80, root: 156 };
const RECORD = { sector: 2, size: 10, flags: 25, nameLength: 32, name: 33 };
const FLAGS = { folder: 0x02, continued: 0x80 };
const LARGEST_FOLDER = 16 * 2 ** 20;

const MAKERS: Record<string, string[]> = { xorriso: ['-as', 'mkisofs'], mkisofs: [], genisoimage: [] };

export function findIsoMaker(): string {
  const maker = Object.keys(MAKERS).find((name) => which(name));
  if (maker) return maker;
  throw new BrigError(
    'NO_PROGRAM',
    'writing an .iso needs xorriso or mkisofs, and neither is installed',
    'Install xorriso, or write a .tar.',
  );
}

export async function writeIso(entries: readonly Entry[], output: string): Promise<void> {
  const maker = findIsoMaker();
  if (maker !== 'xorriso') warn(`${maker} puts the time into an image; only xorriso gives the same bytes each time`);
  await withScratchFolder(dirname(resolve(output)), async (cwd) => {
    await stage(entries, cwd);
    await replaceFile(output, async (image) => {
      const flags = ['-quiet', '-r', '-J', '-joliet-long', '-iso-level', '3', '-V', 'BRIG', '-o', resolve(image), '.'];
      const env = { TZ: 'UTC', LC_ALL: 'C', SOURCE_DATE_EPOCH: String(ENTRY_TIME.getTime() / 1000) };
      const outcome = await run(maker, [...(MAKERS[maker] ?? []), ...flags], { cwd, env });
      if (outcome.ok) return;
      const message = `${output}: ${maker} ${describeEnding(outcome)}\n${outcome.stderr.trim()}`;
      throw new BrigError('MISSING', message, 'An image needs free space for twice its size while it is written.');
    });
  });
}

async function stage(entries: readonly Entry[], folder: string): Promise<void> {
  for (const { path, content } of entries) {
    await saveBlocks(join(folder, path), content());
    chmodSync(join(folder, path), entryMode(path));
  }
  for (const path of ['.', ...readdirSync(folder, { recursive: true, encoding: 'utf8' })]) {
    utimesSync(join(folder, path), ENTRY_TIME, ENTRY_TIME);
  }
}

export function looksLikeIso(extents: readonly Extent[]): boolean {
  return readRange(extents, VOLUME.start, VOLUME.mark.length).toString('latin1') === VOLUME.mark;
}

interface FolderRecord {
  name: string;
  start: number;
  size: number;
  flags: number;
  isLink: boolean;
}

export function* readIso(image: readonly Extent[]): Generator<Member> {
  const volume = readRange(image, VOLUME.start, SECTOR);
  if (volume.length < SECTOR) throw new Damage('the image is cut short at its start');
  const folders = [{ ...parseRecord(volume.subarray(VOLUME.root)), name: '' }];
  const visited = new Set<number>();
  for (const folder of folders) {
    if (visited.has(folder.start)) throw new Damage(`${folder.name}: the image's folders form a loop`);
    visited.add(folder.start);
    // A file of 4 GiB or more has several records in a row.
    let extents: Extent[] = [];
    for (const record of readRecords(image, folder)) {
      const path = folder.name + record.name;
      const piece = slice(image, record.start, record.size);
      if (totalLength(piece) < record.size) throw new Damage(`${path}: the image is cut short before this entry ends`);
      extents.push(...piece);
      if (record.flags & FLAGS.continued) continue;
      if (record.flags & FLAGS.folder) folders.push({ ...record, name: `${path}/` });
      yield memberOf(path, record, extents);
      extents = [];
    }
  }
  if (totalLength(image) < volume.readUInt32LE(VOLUME.sectors) * SECTOR) {
    throw new Damage('the image is cut short after its last entry');
  }
}

function memberOf(path: string, record: FolderRecord, extents: Extent[]): Member {
  const kind = record.isLink ? 'other' : record.flags & FLAGS.folder ? 'folder' : 'file';
  return { path, kind, size: totalLength(extents), extents, content: () => readBlocks(extents) };
}

function* readRecords(image: readonly Extent[], folder: FolderRecord): Generator<FolderRecord> {
  const bytes = readRange(image, folder.start, Math.min(folder.size, LARGEST_FOLDER));
  if (bytes.length < folder.size) throw new Damage(`the image's folder /${folder.name} is cut short or damaged`);
  for (let at = 0; at < bytes.length; ) {
    const length = bytes.readUInt8(at);
    if (length === 0) {
      at += SECTOR - (at % SECTOR);
      continue;
    }
    const record = parseRecord(bytes.subarray(at, at + length));
    const isSelfOrParent = bytes[at + RECORD.nameLength] === 1 && bytes.readUInt8(at + RECORD.name) <= 1;
    if (!isSelfOrParent) yield record;
    at += length;
  }
}

function parseRecord(record: Buffer): FolderRecord {
  if (record.length <= RECORD.name) throw new Damage('a folder record of the image is damaged');
  const nameEnd = RECORD.name + record.readUInt8(RECORD.nameLength);
  let [name, isLink] = ['', false];
  // Rock Ridge's fields follow the short name: each has a two-letter tag, a length and a version.
  for (let at = nameEnd + (nameEnd % 2); at + 4 <= record.length; at += Math.max(record.readUInt8(at + 2), 4)) {
    const tag = record.toString('latin1', at, at + 2);
    if (tag === 'NM') name += record.toString('utf8', at + 5, at + record.readUInt8(at + 2));
    if (tag === 'SL') isLink = true;
  }
  return {
    name: name || record.toString('latin1', RECORD.name, nameEnd).replace(/\.?;1$/, ''),
    start: record.readUInt32LE(RECORD.sector) * SECTOR,
    size: record.readUInt32LE(RECORD.size),
    flags: record.readUInt8(RECORD.flags),
    isLink,
  };
}
