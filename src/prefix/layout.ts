// What Brig assumes about the folders of a prefix, which it may share with the user's own files.
import { readlinkSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, relative } from 'node:path';
import { statOf } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { isWritableFolder, nearestExisting } from '../system/writable.ts';
import { ancestorsOf, entryOf } from './tree.ts';

/** The top folders that packages install programs and their data into. */
export const INSTALL_FOLDERS: readonly string[] = 'bin sbin lib lib64 libexec include etc share man'.split(' ');

/** Nearly every install writes in these. */
const ESSENTIAL_FOLDERS = ['bin', 'lib', 'include', 'share', `${PREFIX_STATE}/receipts`, `${PREFIX_STATE}/builds`];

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

/** One line for each cause that keeps this user from writing in these folders of the prefix, or from creating them. */
export function folderProblems(prefix: string, folders: Iterable<string>): string[] {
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
