// Remembers what a folder holds, finds what a build has changed in it, and undoes those changes.
import {
  chmodSync,
  lchownSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  rmSync,
  type Stats,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { fileChunks } from '../../archive/bytes.ts';
import { removeTree, statOf } from '../../system/files.ts';
import { realPathOf } from '../layout.ts';
import { ancestorsOf, entryOf, haveSameBytes } from '../tree.ts';
import { readable } from './walk.ts';

type Status = Pick<Stats, 'mode' | 'uid' | 'gid' | 'size' | 'ino' | 'mtimeMs' | 'ctimeMs'>;

/** Where a file can be restored from. */
export interface Backup {
  /** A file with the same bytes. */
  copy?: string | undefined;
  /** A hard link to the file itself, which keeps its other names and its extended attributes. */
  original?: string | undefined;
}

export type Entry =
  | { type: 'absent' | 'special' }
  | { type: 'link'; target: string }
  | ({ type: 'file' } & Status & Backup)
  /** With `names`, any other name in the folder is new. */
  | ({ type: 'folder'; names?: string[] | undefined } & Status);

export interface Restoring {
  /** Whether to leave a changed file or link as it is. `status` is undefined for one that was removed. */
  skip(path: string, status: Stats | undefined): boolean;
  /** Called before a file or link is removed or overwritten. */
  save?(path: string): void;
}

export interface Restored {
  /** The files and links that had been added, changed or removed. */
  changed: string[];
  /** The changed paths that had no backup. */
  lost: string[];
}

/** Paths are relative to `root`, and have no symbolic link in their folders. Some may begin with `..`. */
export class Snapshot {
  readonly root: string;
  readonly entries: Map<string, Entry>;

  constructor(root: string, entries: Iterable<[string, Entry]> = []) {
    this.root = realpathSync(root);
    this.entries = new Map(entries);
  }

  /** Describes what is at `path` now. */
  record(path: string, details: Backup & { names?: string[] | undefined } = {}, known?: Stats): void {
    const place = `${this.root}/${path}`;
    const status = known ?? entryOf(place);
    if (status?.isSymbolicLink()) this.entries.set(path, { type: 'link', target: readlinkSync(place) });
    else if (status?.isFile() || status?.isDirectory()) {
      const { mode, uid, gid, size, ino, mtimeMs, ctimeMs } = status;
      const type = status.isFile() ? 'file' : 'folder';
      this.entries.set(path, { type, mode, uid, gid, size, ino, mtimeMs, ctimeMs, ...details });
    } else this.entries.set(path, { type: status ? 'special' : 'absent' });
  }

  /** For paths as packages name them: this snapshot's path for each, and for each of their folders. */
  resolve(paths: Iterable<string>): Map<string, string> {
    const folders = new Map<string, string>();
    const resolveOne = (path: string): [string, string] => {
      const folder = folders.get(dirname(path)) ?? realPathOf(join(this.root, dirname(path)));
      folders.set(dirname(path), folder);
      return [path, relative(this.root, join(folder, basename(path)))];
    };
    return new Map([...new Set([...paths].flatMap((path) => [path, ...ancestorsOf(path)]))].map(resolveOne));
  }

  /** Accepts Brig's own changes. `sources` has each changed path, with a file that has its new bytes. */
  update(sources: ReadonlyMap<string, string | undefined>): void {
    for (const [path, resolved] of this.resolve(sources.keys())) {
      const before = this.entries.get(resolved);
      if (!entryOf(join(this.root, resolved))?.isDirectory()) {
        if (sources.has(path) || before?.type !== 'link') this.record(resolved, { copy: sources.get(path) });
      } else if (before?.type !== 'folder')
        this.record(resolved, { names: before || this.isNew(resolved) ? [] : undefined });
    }
  }

  /** For a path that has no entry: whether the snapshot shows that it did not exist. */
  isNew(path: string): boolean {
    const folder = this.entries.get(parentOf(path));
    if (!folder) return path !== '' && !path.endsWith('..') && this.isNew(parentOf(path));
    return folder.type !== 'folder' || (!!folder.names && !folder.names.includes(basename(path)));
  }

  /** Puts everything back. No backup is consumed, so a restore can be run again if it is interrupted. */
  restore(restoring: Restoring): Restored {
    const restored: Restored = { changed: [], lost: [] };
    const folders: [string, Status][] = [];
    // A folder sorts before its entries, so nothing is done through a link that a build put in a folder's place.
    for (const [path, entry] of [...this.entries].sort(([a], [b]) => (a < b ? -1 : 1))) {
      if (entry.type === 'folder') {
        if (this.restoreFolder(path, entry, restoring, restored)) folders.unshift([path, entry]);
      } else if (entry.type === 'absent') this.remove(path, restoring, restored);
      else if (entry.type !== 'special') this.restoreFile(path, entry, restoring, restored);
    }
    for (const [path, entry] of folders) restorePermissions(join(this.root, path), entry);
    return restored;
  }

  /** Returns whether the folder exists. The folder is left writable, for its entries. */
  private restoreFolder(
    path: string,
    entry: Entry & { type: 'folder' },
    restoring: Restoring,
    restored: Restored,
  ): boolean {
    const place = join(this.root, path);
    if (!entryOf(place)?.isDirectory()) {
      this.remove(path, restoring, restored);
      if (entryOf(place) || !statOf(dirname(place))?.isDirectory()) return false;
      mkdirSync(place);
    } else if (entryOf(place)?.mode !== entry.mode) readable(() => chmodSync(place, entry.mode | 0o700));
    const known = new Set(entry.names);
    for (const name of (entry.names && readable(() => readdirSync(place))) ?? []) {
      if (!known.has(name) && !this.entries.has(join(path, name))) this.remove(join(path, name), restoring, restored);
    }
    return true;
  }

  private restoreFile(path: string, entry: Entry, restoring: Restoring, restored: Restored): void {
    const place = `${this.root}/${path}`;
    const status = readable(() => entryOf(place));
    if (isIntact(place, status, entry) || restoring.skip(path, status)) return;
    if (entry.type === 'file' && !canRestore(entry)) {
      restored.changed.push(path);
      restored.lost.push(path);
      return;
    }
    this.remove(path, restoring, restored);
    if (entryOf(place) || !statOf(dirname(place))?.isDirectory()) return;
    if (entry.type === 'link') symlinkSync(entry.target, place);
    if (entry.type === 'file') rewrite(place, entry);
    if (restored.changed.at(-1) !== path) restored.changed.push(path);
  }

  private remove(path: string, restoring: Restoring, restored: Restored): void {
    const place = join(this.root, path);
    const status = readable(() => entryOf(place));
    if (status?.isDirectory()) {
      if ((status.mode & 0o700) !== 0o700) chmodSync(place, status.mode | 0o700);
      for (const name of readdirSync(place)) this.remove(join(path, name), restoring, restored);
      // A name that is not UTF-8 is listed, but can't be found by that text.
      if (!readdirSync(place).some((name) => entryOf(join(place, name)))) removeTree(place);
    } else if (status && !restoring.skip(path, status)) {
      if (status.isFile() || status.isSymbolicLink()) restoring.save?.(path);
      rmSync(place);
      restored.changed.push(path);
    }
  }
}

function parentOf(path: string): string {
  return dirname(path) === '.' ? '' : dirname(path);
}

function isIntact(place: string, status: Stats | undefined, entry: Entry): boolean {
  if (entry.type === 'link') return !!status?.isSymbolicLink() && readlinkSync(place) === entry.target;
  if (entry.type !== 'file' || !status) return false;
  const isSame = (...keys: (keyof Status)[]): boolean => keys.every((key) => status[key] === entry[key]);
  if (!isSame('mode', 'size') || Math.abs(status.mtimeMs - entry.mtimeMs) > 1) return false;
  if (isSame('ino') && !isSame('uid', 'gid')) return false;
  // A program can set the modification time back, but not the change time, which a new hard link also changes.
  if (isSame('ino', 'ctimeMs')) return true;
  return hasCopy(entry) ? haveSameBytes(place, entry.copy as string) : isSame('ino');
}

/** The copy may be a kept build's file, which nothing has checked yet. */
function hasCopy({ copy, size, mtimeMs }: Status & Backup): boolean {
  const status = copy ? statOf(copy) : undefined;
  return status?.size === size && Math.abs(status.mtimeMs - mtimeMs) <= 2;
}

function canRestore(entry: Status & Backup): boolean {
  if (hasCopy(entry)) return true;
  const original = entry.original ? statOf(entry.original) : undefined;
  return original?.size === entry.size && original.mtimeMs === entry.mtimeMs;
}

function rewrite(place: string, entry: Status & Backup): void {
  if (entry.original) linkSync(entry.original, place);
  else writeFileSync(place, '', { mode: 0o600 });
  if (entry.copy && hasCopy(entry) && !readable(() => haveSameBytes(place, entry.copy as string))) {
    readable(() => chmodSync(place, 0o600));
    writeFileSync(place, '');
    for (const chunk of fileChunks(entry.copy)) writeFileSync(place, chunk, { flag: 'a' });
  }
  restorePermissions(place, entry);
  if (entryOf(place)?.mtimeMs !== entry.mtimeMs) readable(() => utimesSync(place, new Date(), entry.mtimeMs / 1000));
}

/** Only root can give a file back to another user. */
function restorePermissions(place: string, { mode, uid, gid }: Status): void {
  const status = entryOf(place);
  if (status?.uid !== uid || status.gid !== gid) readable(() => lchownSync(place, uid, gid));
  if (entryOf(place)?.mode !== mode) readable(() => chmodSync(place, mode & 0o7777));
}
