// What Brig assumes about the folders of a prefix, which it may share with the user's own files.
import { readlinkSync, realpathSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, relative } from 'node:path';
import { statOf } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { formatBytes } from '../system/units.ts';
import { which } from '../system/which.ts';
import { isWritableFolder, nearestExisting } from '../system/writable.ts';
import { ancestorsOf, entryOf } from './tree.ts';

/** The top folders that packages install programs and their data into. */
export const INSTALL_FOLDERS: readonly string[] = 'bin sbin lib lib64 libexec include etc share man'.split(' ');

/** Nearly every install writes in these folders. */
const ESSENTIAL_FOLDERS = ['bin', 'lib', 'include', 'share', `${PREFIX_STATE}/receipts`, `${PREFIX_STATE}/builds`];

/** Where a prefix keeps the files of its bundles, and the archives of its ready-made packages. */
export const STORE: string = `${PREFIX_STATE}/store`;

export function storedFile(prefix: string, sha256: string): string {
  return join(prefix, STORE, sha256);
}

/** Whether `path` is `folder` or is under it. */
export function isWithin(path: string, folder: string): boolean {
  return `${path}/`.startsWith(folder.endsWith('/') ? folder : `${folder}/`);
}

/** The path with every symbolic link resolved. Its last parts need not exist. */
export function realPathOf(path: string): string {
  const existing = nearestExisting(path);
  return join(realpathSync(existing), relative(existing, path));
}

/** Whether the folder mostly belongs to other programs, as a home folder or /usr/local does. */
export function isGeneralFolder(prefix: string): boolean {
  const real = realPathOf(prefix);
  const general = [join(homedir(), '.local'), '/usr', '/usr/local', '/opt'];
  return isWithin(realPathOf(homedir()), real) || general.some((folder) => realPathOf(folder) === real);
}

/** One line for each folder of the prefix that could not take the files of most packages. */
export function layoutProblems(prefix: string): string[] {
  const isBrokenLink = (folder: string): boolean => !!entryOf(join(prefix, folder)) && !statOf(join(prefix, folder));
  return folderProblems(prefix, [...ESSENTIAL_FOLDERS, ...INSTALL_FOLDERS.filter(isBrokenLink)]);
}

/** The device of a path that need not exist yet. */
export function diskOf(path: string): number | undefined {
  return statOf(nearestExisting(path))?.dev;
}

/** One line for each folder of programs that is on a disk of its own, from which no program can run. */
export function noexecProblems(prefix: string): string[] {
  const folders = ['bin', 'sbin', 'lib', 'libexec'].map((folder) => join(prefix, folder));
  return folders.flatMap((folder) => {
    if (!statOf(folder)?.isDirectory() || diskOf(folder) === diskOf(prefix) || !isWritableFolder(folder)) return [];
    const trial = join(folder, '.brig-trial.tmp');
    try {
      writeFileSync(trial, '', { mode: 0o700 });
      return which(trial) ? [] : `a place for programs: none can run from ${folder}, whose disk is mounted noexec`;
    } finally {
      rmSync(trial, { force: true });
    }
  });
}

/**
 * One line for each disk that lacks space for the files that its folders gain. The disk of the prefix's state is not
 * checked here.
 */
export function otherDiskProblems(prefix: string, gains: Iterable<[folder: string, bytes: number]>): string[] {
  const disks = new Map<number | undefined, { folder: string; needed: number }>();
  for (const [name, bytes] of gains) {
    const folder = nearestExisting(join(prefix, name));
    const disk = disks.get(diskOf(folder)) ?? { folder, needed: 0 };
    disks.set(diskOf(folder), { ...disk, needed: disk.needed + bytes });
  }
  disks.delete(diskOf(join(prefix, PREFIX_STATE)));
  return [...disks.values()].flatMap(({ folder, needed }) => {
    const { bavail, bsize } = statfsSync(folder);
    const free = bavail * bsize;
    return needed > free ? `disk space: ${folder} needs ${formatBytes(needed)}, and has ${formatBytes(free)} free` : [];
  });
}

/** One line for each cause that keeps this user from writing in these folders of the prefix, or from creating them. */
function folderProblems(prefix: string, folders: Iterable<string>): string[] {
  const nearest = [...new Set(folders)].flatMap(
    (folder) => [folder, ...ancestorsOf(folder)].find((each) => entryOf(join(prefix, each))) ?? [],
  );
  return [...new Set(nearest)].flatMap((folder) => {
    const path = join(prefix, folder);
    const status = statOf(path);
    if (!status) return `the folder ${path}: it is a symbolic link to ${readlinkSync(path)}, which can't be reached`;
    if (!status.isDirectory()) return `the folder ${path}: a file is in its place`;
    return isWritableFolder(path) ? [] : `write access to ${path}: it is read-only for this user`;
  });
}
