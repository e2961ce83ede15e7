// Lists the files of a package, and compares a listing with what is on the disk.
import { lstatSync, readdirSync, readFileSync, readlinkSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { errorCode } from '../system/errors.ts';
import { sha256, sha256File } from '../system/hash.ts';
import type { InstalledFile } from './receipts.ts';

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

/** Describes a tree for its receipt. Pipes and devices are left out. */
export async function describeTree(root: string): Promise<InstalledFile[]> {
  const files: InstalledFile[] = [];
  const hashes = new Map<number, string>();
  for (const path of listTree(root)) {
    const status = lstatSync(join(root, path));
    if (status.isDirectory()) files.push({ path, type: 'folder' });
    if (status.isSymbolicLink()) files.push({ path, type: 'link', target: readlinkSync(join(root, path)) });
    if (!status.isFile()) continue;
    const hash = hashes.get(status.ino) ?? (await sha256File(join(root, path)));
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

/** How a file differs from its listing. Like make, it trusts a file whose size and time are as listed. */
export function differenceOf(root: string, file: InstalledFile): Difference | undefined {
  const path = join(root, file.path);
  const status = entryOf(path);
  if (!status) return 'missing';
  if (file.type === 'folder') return status.isFile() ? 'changed' : undefined;
  if (file.type === 'link')
    return status.isSymbolicLink() && readlinkSync(path) === file.target ? undefined : 'changed';
  if (!status.isFile() || status.size !== file.size) return 'changed';
  if (Math.abs(status.mtimeMs - file.mtime) > 1 && sha256(readFileSync(path)) !== file.sha256) return 'changed';
  return (status.mode & 0o7777) === file.mode ? undefined : 'permissions';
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
