import { accessSync, constants } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { BrigError } from './errors.ts';
import { statOf } from './files.ts';

/** The path itself if it exists, and otherwise its nearest existing parent. */
export function nearestExisting(path: string): string {
  let existing = resolve(path);
  while (!statOf(existing) && existing !== dirname(existing)) existing = dirname(existing);
  return existing;
}

/** Whether this user can write in the folder, or can create it. The check creates nothing. */
export function isWritableFolder(folder: string): boolean {
  const existing = nearestExisting(folder);
  try {
    accessSync(existing, constants.W_OK | constants.X_OK);
    return statOf(existing)?.isDirectory() === true;
  } catch {
    return false;
  }
}

export function firstWritable(folders: readonly string[]): string {
  const found = folders.find(isWritableFolder);
  if (found !== undefined) return found;
  throw new BrigError('PERMISSION', `none of ${folders.join(', ')} can be written`, 'Set TMPDIR to a folder that can.');
}
