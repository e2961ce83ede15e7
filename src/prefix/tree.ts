// Lists, compares and copies the files of a package.
import { createHash } from 'node:crypto';
import {
  chmodSync,
  constants,
  copyFileSync,
  lchownSync,
  linkSync,
  lstatSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  type Stats,
  symlinkSync,
  utimesSync,
} from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileBytes, fileChunks } from '../archive/bytes.ts';
import { errorCode } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { sha256, sha256File } from '../system/hash.ts';
import type { InstalledFile } from './receipts.ts';

const BLOCK = 4 * 2 ** 20;

export type Difference = 'missing' | 'changed' | 'permissions';

/** The status of a path, without following a symbolic link, or undefined if nothing is there. */
export function entryOf(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (errorCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

/** The files, links and empty folders under `root`, as sorted relative paths. */
export function listTree(root: string, below: string = ''): string[] {
  const entries = readdirSync(join(root, below), { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  if (entries.length === 0 && below !== '') return [below];
  return entries.flatMap((entry) =>
    entry.isDirectory() ? listTree(root, join(below, entry.name)) : join(below, entry.name),
  );
}

/** Describes a tree for its receipt. Pipes and devices are left out. `known` is the hash that every file has, if any. */
export async function describeTree(root: string, known?: string): Promise<InstalledFile[]> {
  const files: InstalledFile[] = [];
  const hashes = new Map<number, string>();
  for (const path of listTree(root)) {
    const status = lstatSync(join(root, path));
    if (status.isDirectory()) files.push({ path, type: 'folder' });
    if (status.isSymbolicLink()) files.push({ path, type: 'link', target: readlinkSync(join(root, path)) });
    if (!status.isFile()) continue;
    const hash = known ?? hashes.get(status.ino) ?? (await hashOf(join(root, path), status.size));
    if (status.nlink > 1) hashes.set(status.ino, hash);
    files.push({
      path,
      type: 'file',
      sha256: hash,
      size: status.size,
      mode: status.mode & 0o7777,
      mtime: Math.round(status.mtimeMs),
    });
  }
  return files;
}

/** For a small file, setting up a stream takes longer than the hashing. */
export function hashOf(path: string, size: number): string | Promise<string> {
  return size <= BLOCK ? sha256(readFileSync(path)) : sha256File(path);
}

function hashNow(path: string): string {
  const hash = createHash('sha256');
  for (const chunk of fileChunks(path)) hash.update(chunk);
  return hash.digest('hex');
}

/** How a file differs from its listing. Like make, Brig trusts a file whose size and time are as listed. */
export function differenceOf(root: string, file: InstalledFile): Difference | undefined {
  if (file.type === 'file' && file.volatile) return undefined;
  const path = `${root}/${file.path}`;
  const status = entryOf(path);
  if (!status) return 'missing';
  if (file.type === 'folder') return status.isFile() ? 'changed' : undefined;
  if (file.type === 'link') {
    const target = status.isSymbolicLink() && readlinkSync(path);
    return target === file.target || target === linkTargetIn(root, file) ? undefined : 'changed';
  }
  if (!status.isFile() || status.size !== file.size) return 'changed';
  if (Math.abs(status.mtimeMs - file.mtime) > 1 && hashNow(path) !== file.sha256) return 'changed';
  return (status.mode & 0o7777) === file.mode ? undefined : 'permissions';
}

/**
 * What a package's link must point to in this prefix. If bin is a link to a folder elsewhere, `../lib/tool` would
 * lead from there to the wrong place.
 */
export function linkTargetIn(root: string, { path, target }: { path: string; target: string }): string {
  const holder = target.startsWith('../') && ancestorsOf(path).find((folder) => statOf(join(root, folder)));
  if (!holder) return target;
  const realRoot = realpathSync(root);
  const folder = join(realpathSync(join(root, holder)), relative(holder, dirname(path)));
  const named = join(realRoot, dirname(path));
  return folder === named ? target : relative(folder, join(named, target));
}

/** Whether two listings have the same content. */
export function isSameFile(a: InstalledFile, b: InstalledFile): boolean {
  if (a.type === 'file' && b.type === 'file') return a.sha256 === b.sha256 && a.mode === b.mode;
  return a.type === 'link' && b.type === 'link' ? a.target === b.target : a.type === b.type;
}

/** The folders that hold a relative path, nearest first. */
export function ancestorsOf(path: string): string[] {
  const parts = path.split('/');
  return parts.slice(1).map((_, index) => parts.slice(0, -1 - index).join('/'));
}

/** Every folder that holds one of these relative paths. */
export function foldersOf(paths: Iterable<string>): Set<string> {
  const folders = new Set<string>();
  for (const path of paths) {
    for (let end = path.lastIndexOf('/'); end > 0; end = path.lastIndexOf('/', end - 1)) {
      if (folders.size === folders.add(path.slice(0, end)).size) break;
    }
  }
  return folders;
}

export function haveSameBytes(a: string, b: string): boolean {
  const size = statOf(a)?.size;
  if (size === undefined || size !== statOf(b)?.size) return false;
  for (let at = 0; at < size; at += BLOCK) if (!fileBytes(a, at, BLOCK).equals(fileBytes(b, at, BLOCK))) return false;
  return true;
}

/** Copies a symbolic link, or a file with its permissions and time. Root also keeps its owner. */
export function copyEntry(from: string, to: string): void {
  const status = lstatSync(from);
  if (status.isSymbolicLink()) {
    symlinkSync(readlinkSync(from), to);
    return;
  }
  copyFileSync(from, to, constants.COPYFILE_FICLONE);
  try {
    if (status.uid !== 0 && process.getuid?.() === 0) lchownSync(to, status.uid, status.gid);
  } catch {
    // Root in a user namespace, or on NFS, may not give a file away.
  }
  chmodSync(to, status.mode & 0o7777);
  utimesSync(to, status.atimeMs / 1000, status.mtimeMs / 1000);
}

/** Gives a file or link a second name: a hard link where the file system allows one, and otherwise a copy. */
export function duplicate(from: string, to: string): void {
  try {
    // On macOS and FreeBSD, link() follows a symbolic link.
    if (entryOf(from)?.isSymbolicLink()) copyEntry(from, to);
    else linkSync(from, to);
  } catch {
    copyEntry(from, to);
  }
}
