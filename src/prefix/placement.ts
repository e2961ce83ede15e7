// Changes the set of packages in a prefix, in one switch.
import { chmodSync, constants, copyFileSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { COMMAND_NAMES } from '../executable/names.ts';
import { BrigError } from '../system/errors.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { formatRecord, keptFiles } from './kept-builds.ts';
import { makeFolders } from './permissions.ts';
import { type InstalledFile, type Receipt, receiptPath } from './receipts.ts';
import { saveFiles } from './saved.ts';
import { type Changes, changeFiles, pruneFolders, switchFiles } from './switch.ts';
import { ancestorsOf, differenceOf, entryOf, isSameFile, linkTargetIn } from './tree.ts';

const RESERVED = [PREFIX_STATE, 'env.sh', 'bin/brig', ...COMMAND_NAMES.map((name) => `bin/${name}`)];
/** Users are meant to edit what is here. */
const EDITABLE = /^(etc|var)\//;

export interface Placement {
  root: string;
  builds: string;
  before: readonly Receipt[];
  after: readonly Receipt[];
  /** The packages whose missing and changed files are to be put back. */
  fix?: ReadonlySet<string>;
  /** Brig's own files, to change in the same switch. */
  extras?: Changes;
  /** The changes are temporary, so the files that they replace need not be saved. */
  disposable?: boolean;
  /** Nothing uses the folder yet, so its files need not all change at one instant. */
  unused?: boolean;
  /** Must call `apply`. `sources` has each path that will change, with the kept file that it gets, if any. */
  around?(sources: ReadonlyMap<string, string | undefined>, apply: () => void): void;
}

interface Owned {
  file: InstalledFile;
  owner: Receipt;
}

/** Returns whether anything had to change. */
export function place(placement: Placement): boolean {
  const { root, builds, before, after, extras = new Map(), disposable, unused, around } = placement;
  const [old, wanted] = [filesOf(before), filesOf(after)];
  const changes = fileChanges(placement, old, wanted);
  if (!disposable) {
    const atRisk = [...changes.keys()].filter((path) => !old.has(path) || isEdited(root, old.get(path)));
    saveFiles(root, atRisk);
  }
  for (const { name } of before)
    if (!after.some((receipt) => receipt.name === name)) changes.set(receiptPath(name), null);
  for (const receipt of after.filter((each) => !before.includes(each))) {
    changes.set(receiptPath(receipt.name), (to) => writeFileSync(to, formatRecord(receipt)));
  }
  for (const [path, make] of extras) changes.set(path, make);
  const [oldFolders, folders] = [foldersOf(old).filter((path) => !wanted.has(path)), foldersOf(wanted)];
  const apply = (): void => {
    if (changes.size > 0) (unused ? changeFiles : switchFiles)(root, changes);
    for (const path of oldFolders) pruneFolders(root, path);
    for (const path of folders) makeFolders(join(root, path));
  };
  const sourceOf = (path: string): [string, string | undefined] => {
    const owner = wanted.get(path)?.owner;
    return [path, owner && join(keptFiles(builds, owner), path)];
  };
  if (around) around(new Map([...changes.keys(), ...oldFolders, ...folders].map(sourceOf)), apply);
  else apply();
  return changes.size > 0;
}

function filesOf(receipts: readonly Receipt[]): Map<string, Owned> {
  return new Map(receipts.flatMap((owner) => owner.files.map((file) => [file.path, { file, owner }] as const)));
}

function foldersOf(files: Map<string, Owned>): string[] {
  return [...files].filter(([, { file }]) => file.type === 'folder').map(([path]) => path);
}

function isEdited(root: string, owned: Owned | undefined): boolean {
  return !!owned && differenceOf(root, owned.file) === 'changed';
}

function fileChanges({ root, builds, fix }: Placement, old: Map<string, Owned>, wanted: Map<string, Owned>): Changes {
  const changes: Changes = new Map();
  for (const [path, { file }] of old) {
    const stays = (wanted.get(path)?.file.type ?? 'folder') !== 'folder';
    if (file.type !== 'folder' && !stays && entryOf(join(root, path))) changes.set(path, null);
  }
  for (const [path, { file, owner }] of wanted) {
    const present = old.get(path)?.file;
    if (present && isSameFile(present, file)) {
      const difference = fix?.has(owner.name) ? differenceOf(root, present) : undefined;
      if (!difference || (difference !== 'missing' && EDITABLE.test(path))) continue;
    }
    if (file.type === 'link') changes.set(path, (to) => symlinkSync(linkTargetIn(root, file), to));
    if (file.type !== 'file') continue;
    changes.set(path, (to) => {
      copyFileSync(join(keptFiles(builds, owner), path), to, constants.COPYFILE_FICLONE);
      chmodSync(to, file.mode);
      utimesSync(to, file.mtime / 1000, file.mtime / 1000);
    });
  }
  return changes;
}

/** Fails if a package has a file of Brig's, or one that differs from another package's at the same path. */
export function checkOverlaps(receipts: readonly Receipt[]): void {
  const taken = new Map<string, Owned>();
  for (const owner of receipts) {
    for (const file of owner.files) {
      const other = taken.get(file.path);
      if (other && !isSameFile(other.file, file)) throw overlap(owner, other.owner.name, file.path);
      taken.set(file.path, { file, owner });
    }
  }
  for (const [path, { owner }] of taken) {
    const above = ancestorsOf(path);
    const reserved = [path, ...above].find((each) => RESERVED.includes(each));
    if (reserved) throw overlap(owner, 'Brig', reserved);
    const blocker = above.map((folder) => taken.get(folder)).find((other) => other && other.file.type !== 'folder');
    if (blocker) throw overlap(owner, blocker.owner.name, blocker.file.path);
  }
}

function overlap({ name }: Receipt, other: string, path: string): BrigError {
  const hint = `Use a prefix for each, or drop it from one recipe with after = ['rm "$DESTDIR$PREFIX/${path}"'].`;
  return new BrigError('FILE_CONFLICT', `${other} and ${name} both install ${path}`, hint);
}
