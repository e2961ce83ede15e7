// Finds the large folders that a prefix lacks. Each is switched in as one entry, however many files it holds.
import { dirname, join } from 'node:path';
import { PREFIX_STATE } from '../system/locations.ts';
import { diskOf } from './layout.ts';
import { entryOf, foldersOf } from './tree.ts';

/**
 * The files of a smaller folder are switched one by one, which is quick enough, and makes them appear at the same
 * instant as the rest.
 */
const LEAST_FILES = 500;

/**
 * Takes the files of those folders out of `files`, and returns them by folder, with their paths inside the folder. No
 * folder is taken that holds one of `others`, which change in the same switch.
 */
export function takeNewFolders<T>(
  root: string,
  files: Map<string, T | null>,
  others: Iterable<string>,
): Map<string, Map<string, T>> {
  const [excluded, disk] = [foldersOf(others), diskOf(join(root, PREFIX_STATE))];
  // Through a link of the user's, such as lib64 -> lib, two paths could lead to the same new folder.
  const isPlain = (folder: string): boolean =>
    folder === '.' || (isPlain(dirname(folder)) && entryOf(join(root, folder))?.isDirectory() !== false);
  const isNew = (folder: string): boolean =>
    !excluded.has(folder) && !entryOf(join(root, folder)) && isPlain(folder) && diskOf(join(root, folder)) === disk;
  const tops = new Map<string, string | undefined>([['.', undefined]]);
  const topOf = (folder: string): string | undefined => {
    if (!tops.has(folder)) tops.set(folder, topOf(dirname(folder)) ?? (isNew(folder) ? folder : undefined));
    return tops.get(folder);
  };
  const folders = new Map<string, Map<string, T>>();
  for (const [path, file] of files.size < LEAST_FILES ? [] : files) {
    const top = file && topOf(dirname(path));
    if (top) folders.set(top, (folders.get(top) ?? new Map()).set(path.slice(top.length + 1), file));
  }
  for (const [top, inner] of folders) {
    if (inner.size < LEAST_FILES) folders.delete(top);
    else for (const path of inner.keys()) files.delete(`${top}/${path}`);
  }
  return folders;
}
