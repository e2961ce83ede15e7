// Moves a prefix. The prefix is first copied in full at the new path, and only then removed from the old path, so a run
// that is killed at any moment leaves a working prefix at one of the two paths. Running the command again finishes the
// move.
import { chmodSync, linkSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BrigError } from '../../system/errors.ts';
import { removeTree, statOf, withScratchFolder, writeFileAtomic } from '../../system/files.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { readJson } from '../../system/text.ts';
import { formatRecord, keptBuildsOf } from '../kept-builds.ts';
import { isGeneralFolder, isWithin, realPathOf } from '../layout.ts';
import { withPrefixLock } from '../lock.ts';
import { openPrefix } from '../maintain.ts';
import { envScript } from '../own-files.ts';
import { makeFolders, withPrefixUmask } from '../permissions.ts';
import { place } from '../placement.ts';
import {
  type InstalledFile,
  PREFIX_RECORD,
  RECORD_FORMAT,
  type Receipt,
  readPrefixRecord,
  readReceipts,
  recordedPath,
} from '../receipts.ts';
import { checkPrefixFits } from '../relocate.ts';
import type { Changes } from '../switch.ts';
import { differenceOf, entryOf } from '../tree.ts';
import { carry, copyOtherFiles, isCarried, listOtherFiles, removeFiles, removeIfEmpty } from './files.ts';
import { keepAt, mentions, whyPinned } from './packages.ts';

/** This file is in the new prefix, from the start of a move to its end. */
const MOVE_RECORD = `${PREFIX_STATE}/move.json`;
/** Larger files are data, and are not searched for the old path. */
const LARGEST_SEARCHED = 1e6;

interface MoveRecord {
  format: number;
  from: string;
  /** The new prefix is whole. */
  copied: boolean;
}

export interface Move {
  from: string;
  prefix: string;
  packages: { name: string; version: string }[];
  /** The user's own or edited files that still hold the old path. */
  mention_old_path: string[];
  /** Whether the old folder still holds files, which are not Brig's. */
  files_left: boolean;
}

/** Ready-made packages are unpacked again, by code that this folder may not import. */
export interface ReadyMadeMover {
  /** Writes the packages' files for `to` under `folder`, and returns their receipts there. */
  stage(receipts: readonly Receipt[], from: string, to: string, folder: string): Promise<Receipt[]>;
  /** Completes the packages, once they are in place. `originals` are their old receipts. */
  finish(to: string, receipts: readonly Receipt[], originals: readonly Receipt[]): Promise<void>;
}

export async function movePrefix(given: string, to: string, mover: ReadyMadeMover): Promise<Move> {
  const unfinished = readMoveRecord(to);
  const isResumed = unfinished && [unfinished.from, to].some((path) => realPathOf(path) === realPathOf(given));
  const from = isResumed ? unfinished.from : recordedPath(given);
  let mentioning: string[] = [];
  if (isResumed && readPrefixRecord(to) && !unfinished.copied) throw notEmpty(to);
  if (isResumed && unfinished.copied) {
    await withPrefixLock(to, async () => undefined);
    if (statOf(join(from, PREFIX_STATE))) await withPrefixLock(from, async () => removeOld(from, to));
  } else {
    openPrefix(from);
    checkDestination(from, to, !!isResumed);
    await withPrefixLock(from, async () => {
      await checkMovable(from, to);
      mentioning = await copyPrefix(from, to, !!isResumed, mover);
      removeOld(from, to);
    });
  }
  for (const folder of [join(from, PREFIX_STATE, 'lock'), join(from, PREFIX_STATE)]) removeIfEmpty(folder);
  if (!isGeneralFolder(from)) removeIfEmpty(from);
  removeTree(join(to, MOVE_RECORD));
  const packages = readReceipts(to).map(({ name, version }) => ({ name, version }));
  const left = !!statOf(from) && readdirSync(from).length > 0;
  return { from, prefix: to, packages, mention_old_path: mentioning, files_left: left };
}

function readMoveRecord(prefix: string): MoveRecord | undefined {
  const path = join(prefix, MOVE_RECORD);
  const record = statOf(path) && (readJson(path, 2 ** 20) as MoveRecord | null);
  return record?.format === RECORD_FORMAT && typeof record.from === 'string' ? record : undefined;
}

function notEmpty(to: string): BrigError {
  return new BrigError('FILE_IN_THE_WAY', `${to}: is not an empty folder`, 'Name a new or empty folder.');
}

function checkDestination(from: string, to: string, isResumed: boolean): void {
  if (isWithin(realPathOf(to), realPathOf(from)))
    throw new BrigError('USAGE', `${to}: is the prefix itself, or inside it`, 'Name a folder outside it.');
  if (isResumed || !entryOf(to)) return;
  // A move that was killed before it wrote its record has left only an empty state folder.
  const isUnused = (name: string): boolean =>
    name === 'lost+found' ||
    (name === PREFIX_STATE && readdirSync(join(to, name)).every((each) => each.endsWith('.tmp')));
  if (!statOf(to)?.isDirectory() || !readdirSync(to).every(isUnused)) throw notEmpty(to);
}

async function checkMovable(from: string, to: string): Promise<void> {
  const pinned = [];
  for (const receipt of readReceipts(from)) {
    if (receipt.placeholder) checkPrefixFits(to, receipt.placeholder);
    const cause = await whyPinned(from, receipt);
    if (cause) pinned.push(`  - ${receipt.name} ${receipt.version}: ${cause}`);
  }
  if (pinned.length === 0) return;
  throw new BrigError(
    'PREFIX_MOVED',
    [`${from}: nothing was moved, because these packages would have to be built again:`, ...pinned].join('\n'),
    `Run configure with --prefix ${to}. Or remove them with \`brig prefix remove\`, and move the rest.`,
  );
}

/** The files of packages and Brig's executables. */
function ownedFiles(prefix: string): InstalledFile[] {
  return [
    ...readReceipts(prefix).flatMap(({ files }) => files),
    ...(readPrefixRecord(prefix)?.executable?.files ?? []),
  ];
}

function otherFiles(prefix: string): string[] {
  const owned = ownedFiles(prefix).filter(({ type }) => type !== 'folder');
  return listOtherFiles(prefix, new Set(['env.sh', ...owned.map(({ path }) => path)]));
}

/** Returns the files that hold the old path. A failure leaves nothing new. */
async function copyPrefix(from: string, to: string, isResumed: boolean, mover: ReadyMadeMover): Promise<string[]> {
  const before = statOf(to) && readdirSync(to);
  const record: MoveRecord = { format: RECORD_FORMAT, from, copied: false };
  try {
    await withPrefixUmask(from, async () => {
      makeFolders(to);
      if (!before && !isGeneralFolder(from)) chmodSync(to, statOf(from)?.mode ?? 0o755);
      await writeFileAtomic(join(to, MOVE_RECORD), formatRecord(record));
    });
    return await withPrefixLock(to, () =>
      withScratchFolder(join(to, PREFIX_STATE), (scratch) => fill(from, to, record, scratch, mover)),
    );
  } catch (error) {
    if (!isResumed && statOf(to) && !readMoveRecord(to)?.copied) {
      for (const name of readdirSync(to)) if (!before?.includes(name)) removeTree(join(to, name));
      if (!before) removeIfEmpty(to);
    }
    throw error;
  }
}

async function fill(
  from: string,
  to: string,
  record: MoveRecord,
  scratch: string,
  mover: ReadyMadeMover,
): Promise<string[]> {
  const others = otherFiles(from);
  copyOtherFiles(from, to, others);
  const receipts = readReceipts(from);
  const [readyMade, folder] = [receipts.filter(({ conda }) => conda), join(scratch, '.ready-made')];
  const after = readyMade.length > 0 ? await mover.stage(readyMade, from, to, folder) : [];
  for (const receipt of receipts.filter(({ conda }) => !conda))
    after.push(await keepAt(from, to, receipt, join(scratch, receipt.name)));
  const { bundle = null, executable = null } = readPrefixRecord(from) ?? {};
  const edited = receipts.flatMap(({ files }) => files.filter((file) => isEdited(from, file)).map(({ path }) => path));
  const extras: Changes = new Map(edited.map((path) => [path, (place) => carry(from, to, path, place)]));
  // On another file system the executables are copied once, and stay hard links to each other.
  const copies = new Map<number, string>();
  for (const { path } of executable?.files ?? []) {
    const status = entryOf(join(from, path));
    if (status?.isFile())
      extras.set(path, (place) => copyOnce(copies, status.ino, place, () => carry(from, to, path, place)));
  }
  const texts = {
    'env.sh': envScript(to),
    [PREFIX_RECORD]: formatRecord({ format: RECORD_FORMAT, prefix: to, bundle, executable }),
    [MOVE_RECORD]: formatRecord({ ...record, copied: true }),
  };
  for (const [path, text] of Object.entries(texts)) extras.set(path, (place) => writeFileSync(place, text));
  place({
    root: to,
    builds: keptBuildsOf(to),
    before: [],
    after,
    extras,
    staged: new Map(readyMade.map(({ name }) => [name, folder])),
  });
  await mover.finish(to, after, readyMade);

  const mentioning = [];
  for (const path of [...edited, ...others.filter((each) => !isWithin(each, PREFIX_STATE))]) {
    const status = entryOf(join(to, path));
    const isSearched = status?.isFile() && status.size <= LARGEST_SEARCHED;
    if (isSearched && (await mentions(join(to, path), from).catch(() => false))) mentioning.push(path);
  }
  return mentioning;
}

function isEdited(prefix: string, file: InstalledFile): boolean {
  const difference = differenceOf(prefix, file);
  return !!difference && difference !== 'missing' && !entryOf(join(prefix, file.path))?.isDirectory();
}

function copyOnce(copies: Map<number, string>, inode: number, place: string, copy: () => void): void {
  try {
    linkSync(copies.get(inode) ?? '', place);
  } catch {
    copy();
    copies.set(inode, place);
  }
}

/** Removes only what the new prefix has too, because the old prefix may have been used since a move was killed. */
function removeOld(from: string, to: string): void {
  const moved = readReceipts(to);
  const later = readReceipts(from).filter(({ key }) => !moved.some((receipt) => receipt.key === key));
  if (later.length > 0) {
    const message = `${from}: has ${later.map(({ name }) => name).join(', ')}, which ${to} lacks, so it was not removed`;
    throw new BrigError('USAGE', message, 'Both prefixes work. Delete the one that you do not want.');
  }
  const isCarriedOrFolder = (path: string): boolean =>
    !!entryOf(join(from, path))?.isDirectory() || isCarried(from, to, path);
  const owned = ownedFiles(from).filter((file) => !isEdited(from, file) || isCarriedOrFolder(file.path));
  const paths = [...owned.map(({ path }) => path), ...otherFiles(from).filter(isCarriedOrFolder)];
  removeFiles(from, [...(readPrefixRecord(from) ? ['env.sh'] : []), ...paths]);
  for (const name of ['builds', 'tools', 'compiler-cache', 'receipts', 'prefix.json', 'move.json'])
    removeTree(join(from, PREFIX_STATE, name));
}
