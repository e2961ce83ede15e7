// Changes many files of a prefix at one instant, so that a run killed at any moment leaves all of them old or all new.
//
// 1. Both versions of each file are collected in the folders `old` and `new`; the link `current` points to `old`.
// 2. Each file in the prefix becomes a link through `current`. Nothing that a reader sees has changed yet.
// 3. One rename points `current` to `new`.
// 4. Each link is replaced by the real file. If this run is killed, the next one finishes this step.
//
// A folder can't replace a link. So a new folder is renamed into its place just before step 3, which is then certain.
import {
  lstatSync,
  mkdirSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmdirSync,
  symlinkSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, isAbsolute, join, relative } from 'node:path';
import { BrigError, errorCode } from '../system/errors.ts';
import { removeTree, statOf } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { readJson } from '../system/text.ts';
import { otherDiskProblems } from './layout.ts';
import { makeFolders } from './permissions.ts';
import { ancestorsOf, copyEntry, duplicate, entryOf, listTree } from './tree.ts';

const AREA = `${PREFIX_STATE}/switch`;
/**
 * A rename can't cross file systems, so a file for a folder on another file system is first copied there, under this
 * name.
 */
const ARRIVING = '.brig-switch.tmp';

const CERTAIN = 'certain';

/** By path in the prefix: a function that makes the new file, link or folder at the place it is given, or null to remove. */
export type Changes = Map<string, ((place: string) => void) | null>;

export function switchFiles(root: string, changes: Changes): void {
  const area = join(root, AREA);
  const paths = [...changes.keys()];
  const blocked = new Set(paths.filter((path) => mustWait(root, path, changes)));
  try {
    for (const side of ['old', 'new']) mkdirSync(join(area, side), { recursive: true });
    for (const [index, path] of paths.entries()) {
      const place = join(root, path);
      if (!blocked.has(path) && entryOf(place))
        collect(place, join(area, 'old', String(index)), (to) => duplicate(place, to));
      const make = changes.get(path);
      if (make) collect(place, join(area, 'new', String(index)), make);
    }
    checkSpace(root, area, paths);
    writeFileSync(join(area, 'paths.json'), JSON.stringify(paths));
    const current = join(realpathSync(area), 'current');
    const folders = paths.filter((_, index) => entryOf(join(area, 'new', String(index)))?.isDirectory());
    for (const folder of folders) blocked.add(folder);
    symlinkSync('old', current);
    for (const [index, path] of paths.entries()) {
      if (!blocked.has(path)) replaceByLink(join(root, path), join(current, String(index)), area);
    }
    for (const folder of folders) makeFolders(dirname(join(root, folder)));
    const next = join(area, folders.length > 0 ? CERTAIN : 'next');
    symlinkSync('new', next);
    for (const folder of folders) renameSync(join(area, 'new', String(paths.indexOf(folder))), join(root, folder));
    renameSync(next, current);
  } finally {
    finishSwitch(root);
  }
}

/** Step 4 can't be undone, so it must not fill a disk. Only a file for another disk takes more space there. */
function checkSpace(root: string, area: string, paths: readonly string[]): void {
  const gains = new Map<string, number>();
  const counted = new Set<number>();
  const sizeOf = (side: string, index: number): number => {
    const status = entryOf(join(area, side, String(index)));
    if (!status?.isFile() || counted.has(status.ino)) return 0;
    counted.add(status.ino);
    return Math.ceil(status.size / status.blksize) * status.blksize;
  };
  for (const [index, path] of paths.entries())
    gains.set(dirname(path), (gains.get(dirname(path)) ?? 0) + sizeOf('new', index) - sizeOf('old', index));
  const [problem] = otherDiskProblems(root, gains);
  if (problem) throw new BrigError('DISK_FULL', problem, 'Free some space, and run the command again.');
}

/** Makes the changes one by one, which is faster. Only for a folder that is thrown away if this fails. */
export function changeFiles(root: string, changes: Changes): void {
  const isNew = !entryOf(root);
  for (const [path, make] of isNew ? [] : changes) {
    if (entryOf(join(root, path))) removeTree(join(root, path));
    if (!make) pruneFolders(root, dirname(path));
  }
  for (const folder of new Set([...changes].flatMap(([path, make]) => (make ? dirname(path) : []))))
    makeFolders(join(root, folder));
  for (const [path, make] of changes) {
    // Two paths are one file if the user has linked their folders, as with lib64 -> lib.
    if (make && (isNew || !entryOf(join(root, path)))) make(`${root}/${path}`);
  }
}

export function isSwitching(root: string): boolean {
  return !!entryOf(join(root, AREA, 'current'));
}

/** Completes, or undoes, a switch that was started. The caller holds the prefix's lock. */
export function finishSwitch(root: string): void {
  const area = join(root, AREA);
  if (isSwitching(root)) {
    if (entryOf(join(area, CERTAIN))) renameSync(join(area, CERTAIN), join(area, 'current'));
    replaceLinks(root, area, readlinkSync(join(area, 'current')));
    unlinkSync(join(area, 'current'));
  }
  removeTree(area);
}

/** Step 4. Each real file is moved, not copied, so that a second attempt skips the files that are done. */
function replaceLinks(root: string, area: string, side: string): void {
  const paths = readJson(join(area, 'paths.json'), 2 ** 30) as string[];
  const files = paths.map((path, index) => {
    const [place, view] = [join(root, path), join(area, side, String(index))];
    const real = entryOf(view)?.isSymbolicLink() ? `${view}.link` : view;
    const linked = !!entryOf(place)?.isSymbolicLink() && readlinkSync(place).endsWith(`switch/current/${index}`);
    return { path, place, linked, real: entryOf(real) && real };
  });
  for (const folder of new Set(files.map(({ place }) => dirname(place)))) {
    if (entryOf(join(folder, ARRIVING))) unlinkSync(join(folder, ARRIVING));
  }
  for (const { path, place } of files.filter(({ real, linked }) => linked && !real)) {
    unlinkSync(place);
    pruneFolders(root, dirname(path));
  }
  const copies = new Map<number, string>();
  for (const { place, real, linked } of files) {
    if (!real || (side === 'old' && !linked)) continue;
    if (entryOf(place)?.isDirectory() && !entryOf(real)?.isDirectory()) removeTree(place);
    makeFolders(dirname(place));
    moveInto(real, place, copies);
  }
}

/** `copies` has the place of each file that was copied, by inode, so that hard links stay one file. */
function moveInto(from: string, place: string, copies: Map<number, string> = new Map()): void {
  try {
    renameSync(from, place);
  } catch (error) {
    if (errorCode(error) !== 'EXDEV') throw error;
    const arriving = join(dirname(place), ARRIVING);
    const { ino } = lstatSync(from);
    const copy = copies.get(ino);
    if (copy) duplicate(copy, arriving);
    else copyEntry(from, arriving);
    copies.set(ino, place);
    renameSync(arriving, place);
    unlinkSync(from);
  }
}

/**
 * Whether a file replaces a folder, or its folder replaces a file. Such a file can be put there only after the old
 * entry is gone.
 */
function mustWait(root: string, path: string, changes: Changes): boolean {
  if (ancestorsOf(path).some((folder) => changes.get(folder) === null)) return true;
  if (!entryOf(join(root, path))?.isDirectory()) return false;
  const isLeaving = (inner: string): boolean =>
    changes.get(inner) === null || !!entryOf(join(root, inner))?.isDirectory();
  if (!changes.get(path) || listTree(root, path).every(isLeaving)) return true;
  throw new BrigError(
    'FILE_IN_THE_WAY',
    `${join(root, path)}: a folder is in the way of a file`,
    'Move it, and run the command again.',
  );
}

/**
 * A relative symbolic link would break in the switch's folder. Keep it as NAME.link, and add an absolute link as NAME.
 */
function collect(place: string, kept: string, make: (to: string) => void): void {
  make(kept);
  if (!entryOf(kept)?.isSymbolicLink()) return;
  renameSync(kept, `${kept}.link`);
  const target = readlinkSync(`${kept}.link`);
  // Not `join`, which would drop a `..` that comes after a linked folder.
  symlinkSync(isAbsolute(target) ? target : `${dirname(place)}/${target}`, kept);
}

function replaceByLink(place: string, target: string, area: string): void {
  makeFolders(dirname(place));
  symlinkSync(relative(realpathSync(dirname(place)), target), join(area, 'link'));
  moveInto(join(area, 'link'), place);
}

/** Removes a folder of the prefix, and then its parents, as long as they are empty. */
export function pruneFolders(root: string, folder: string): void {
  try {
    for (const path of [folder, ...ancestorsOf(folder)]) if (statOf(join(root, path))) rmdirSync(join(root, path));
  } catch {
    // The folder is not empty.
  }
}
