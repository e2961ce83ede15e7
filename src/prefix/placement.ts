// Changes the set of packages in a prefix, in one switch. The work is in proportion to the packages that change.
import { chmodSync, constants, copyFileSync, renameSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bytecodeOf } from './bytecode.ts';
import { formatRecord, keptFiles } from './kept-builds.ts';
import { takeNewFolders } from './new-folders.ts';
import { makeFolders } from './permissions.ts';
import { type InstalledFile, type Receipt, receiptPath } from './receipts.ts';
import { saveFiles } from './saved.ts';
import { type Changes, changeFiles, pruneFolders, switchFiles } from './switch.ts';
import { differenceOf, duplicate, entryOf, isSameFile, linkTargetIn } from './tree.ts';

/** Users are meant to edit the files in these folders. */
export const EDITABLE: RegExp = /^(conda\/)?(etc|var)\//;

export interface Placement {
  root: string;
  builds: string;
  before: readonly Receipt[];
  after: readonly Receipt[];
  /**
   * By name, each package that has no kept build, with the folder that holds its files at their paths in the prefix.
   * Packages may share a folder, which holds only what their receipts list. `place` consumes the folder.
   */
  staged?: ReadonlyMap<string, string> | undefined;
  /** The packages whose missing and changed files are to be put back. */
  fix?: ReadonlySet<string> | undefined;
  /** Brig's own files, to change in the same switch. */
  extras?: Changes;
}

/** A file that is to be made, and where its bytes are. */
export interface Arrival {
  file: InstalledFile;
  source: string;
}

/** The difference between two sets of packages. */
export interface FileChanges {
  /** By path. Null for a file that is to be removed. */
  files: Map<string, Arrival | null>;
  /** What the old receipts say of those paths. */
  old: Map<string, InstalledFile>;
  /** The empty folders that packages own. */
  folders: { old: string[]; wanted: string[] };
}

/** Returns whether anything had to change. */
export function place(placement: Placement): boolean {
  const { root, before, after, staged, extras = new Map() } = placement;
  const difference = fileChanges(placement);
  const { files, old } = difference;
  const isMoved = (source: string): boolean => [...(staged?.values() ?? [])].some((each) => source.startsWith(each));
  const makersOf = (arrivals: Iterable<[string, Arrival | null]>): Changes =>
    makers(root, arrivals, (source) => !!staged && isMoved(source));
  const newFolders = takeNewFolders(root, files, extras.keys());
  const changes = makersOf(files);
  const isUsers = (path: string): boolean => {
    const listed = old.get(path);
    return !listed || differenceOf(root, listed) === 'changed';
  };
  saveFiles(root, [...changes.keys()].filter(isUsers));
  for (const path of strayBytecode(placement, files)) changes.set(path, null);
  for (const [folder, inner] of newFolders) {
    const whole = stagedWhole(placement, folder, inner);
    changes.set(folder, (to) => (whole ? renameSync(whole, to) : changeFiles(to, makersOf(inner))));
  }
  for (const { name } of before)
    if (!after.some((receipt) => receipt.name === name)) changes.set(receiptPath(name), null);
  for (const receipt of after.filter((each) => !before.includes(each)))
    changes.set(receiptPath(receipt.name), (to) => writeFileSync(to, formatRecord(receipt)));
  for (const [path, make] of extras) changes.set(path, make);
  if (changes.size > 0) switchFiles(root, changes);
  changeFolders(root, difference);
  return changes.size > 0;
}

/**
 * The bytecode that Python wrote for sources that are to be removed, and that no package owns. It would keep their
 * folders from being removed.
 */
function strayBytecode({ root, after }: Placement, files: FileChanges['files']): string[] {
  const found = [...files].flatMap(([path, arrival]) =>
    !arrival && path.endsWith('.py') ? bytecodeOf(root, path) : [],
  );
  const owned = new Set(found.length > 0 ? after.flatMap((each) => each.files.map(({ path }) => path)) : []);
  return found.filter((path) => !owned.has(path));
}

/** Where a new folder is staged, if it has just the files that the prefix is to get. */
function stagedWhole(
  { staged = new Map(), after }: Placement,
  folder: string,
  inner: ReadonlyMap<string, Arrival>,
): string | undefined {
  if (![...staged.keys()].every((name) => after.some((receipt) => receipt.name === name))) return undefined;
  return [...new Set(staged.values())]
    .map((tree) => join(tree, folder))
    .find((whole) => [...inner].every(([path, { source }]) => source === `${whole}/${path}`));
}

/** The changes that make these files. Where `isLinked`, a file is a hard link to its source, and not a copy. */
export function makers(
  root: string,
  arrivals: Iterable<[string, Arrival | null]>,
  isLinked: (source: string) => boolean = () => false,
): Changes {
  const make = ({ file, source }: Arrival, to: string): void => {
    if (file.type === 'link') symlinkSync(linkTargetIn(root, file), to);
    if (file.type !== 'file') return;
    if (isLinked(source)) {
      duplicate(source, to);
      return;
    }
    copyFileSync(source, to, constants.COPYFILE_FICLONE);
    chmodSync(to, file.mode);
    utimesSync(to, file.mtime / 1000, file.mtime / 1000);
  };
  return new Map(Array.from(arrivals, ([path, arrival]) => [path, arrival && ((to) => make(arrival, to))]));
}

export function changeFolders(root: string, { folders }: FileChanges): void {
  for (const path of folders.old) pruneFolders(root, path);
  for (const path of folders.wanted) makeFolders(join(root, path));
}

export function fileChanges({ root, builds, before, after, staged, fix }: Placement): FileChanges {
  const isIn = (others: readonly Receipt[]) => (receipt: Receipt) =>
    others.some(({ files }) => files === receipt.files);
  const treeOf = (owner: Receipt): string => staged?.get(owner.name) ?? keptFiles(builds, owner);
  const staying = after.filter(isIn(before));
  const old = new Map<string, InstalledFile>();
  const files: FileChanges['files'] = new Map();
  const folders: FileChanges['folders'] = { old: [], wanted: [] };
  for (const file of before.filter((each) => !isIn(staying)(each)).flatMap((each) => each.files)) {
    if (file.type === 'folder') folders.old.push(file.path);
    else old.set(file.path, file);
  }
  const leaving = new Set(old.keys());
  const want = (owner: Receipt, present: (file: InstalledFile) => InstalledFile | undefined): void => {
    const [tree, isFixed] = [treeOf(owner), !!fix?.has(owner.name)];
    for (const file of owner.files) {
      if (file.type === 'folder') folders.wanted.push(file.path);
      else if (needsWriting(root, file, present(file), isFixed))
        files.set(file.path, { file, source: `${tree}/${file.path}` });
      if (file.type !== 'folder') leaving.delete(file.path);
    }
  };
  for (const owner of after) if (!staying.includes(owner)) want(owner, ({ path }) => old.get(path));
  // A package that stays may have the same file as a package that is added or removed.
  for (const owner of staying) {
    for (const file of owner.files) {
      if (files.delete(file.path) || fix?.has(owner.name)) old.set(file.path, file);
    }
    want(owner, (file) => file);
  }
  for (const path of leaving) if (entryOf(join(root, path))) files.set(path, null);
  return { files, old, folders };
}

function needsWriting(
  root: string,
  file: InstalledFile,
  present: InstalledFile | undefined,
  isFixed: boolean,
): boolean {
  if (!present || !isSameFile(present, file)) return true;
  const difference = isFixed ? differenceOf(root, present) : undefined;
  return difference === 'missing' || (!!difference && !EDITABLE.test(file.path));
}
