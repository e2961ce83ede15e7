// Counts the files under a path on this machine. Names stay bytes until they are shown, since they need not be UTF-8.
import { lstatSync, readdirSync, type Stats, statSync } from 'node:fs';
import { errorCode } from '../../system/errors.ts';

export interface Folder {
  /** Below the path that was asked for; `.` for that path itself. */
  path: string;
  /** Files at any depth in it. */
  files: number;
  /** The sum of their lengths, in bytes. */
  size: number;
  /** The number of entries that could not be read, and so are not counted. */
  unreadable: number;
  /** Another file system is mounted here, and was not entered. */
  mount?: boolean;
}

export interface ScanOptions {
  depth: number;
  crossMounts?: boolean;
}

interface Walk extends ScanOptions {
  device: number;
  found: Folder[];
}

/** The folder at `root` and those down to `depth` below it; none if there is no such folder. Links are not followed. */
export function scanFolders(root: string, options: ScanOptions): Folder[] {
  let status: Stats;
  try {
    status = statSync(root);
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return [];
    throw error;
  }
  const walk: Walk = { ...options, device: status.dev, found: [] };
  if (status.isDirectory()) measure(Buffer.from(root), '.', 0, walk);
  return walk.found;
}

const SLASH = Buffer.from('/');

function measure(location: Buffer, path: string, level: number, walk: Walk): Folder {
  const folder: Folder = { path, files: 0, size: 0, unreadable: 0 };
  if (level <= walk.depth) walk.found.push(folder);
  for (const name of counting(folder, () => readdirSync(location, { encoding: 'buffer' })) ?? []) {
    const child = Buffer.concat([location, SLASH, name]);
    const status = counting(folder, () => lstatSync(child));
    if (status?.isFile()) {
      folder.files++;
      folder.size += status.size;
    } else if (status?.isDirectory()) {
      const childPath = `${level === 0 ? '' : `${path}/`}${Buffer.from(name)}`;
      if (status.dev === walk.device || walk.crossMounts) addUp(folder, measure(child, childPath, level + 1, walk));
      else if (level < walk.depth) walk.found.push({ path: childPath, files: 0, size: 0, unreadable: 0, mount: true });
    }
  }
  return folder;
}

function addUp(folder: Folder, { files, size, unreadable }: Folder): void {
  folder.files += files;
  folder.size += size;
  folder.unreadable += unreadable;
}

/** Ignores an entry that was deleted during the scan. Any other failure is counted as unreadable. */
function counting<T>(folder: Folder, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') folder.unreadable++;
    return undefined;
  }
}
