// Copies of the user's files that Brig is about to replace or remove.
import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PREFIX_STATE } from '../system/locations.ts';
import { warn } from '../system/progress.ts';
import { plural } from '../system/units.ts';
import { duplicate, entryOf } from './tree.ts';

export const SAVED: string = `${PREFIX_STATE}/saved`;

/** A new folder in .brig/saved, which is created with its first file. */
export class SavedFiles {
  readonly folder: string;
  readonly paths: string[] = [];
  private readonly root: string;

  constructor(root: string) {
    this.root = root;
    this.folder = join(root, SAVED, new Date().toISOString().replaceAll(':', ''));
  }

  /** A file that stays in the prefix and is then overwritten needs `copyEntry`, since a hard link would change too. */
  add(path: string, copy: (from: string, to: string) => void = duplicate): void {
    mkdirSync(dirname(this.folder), { recursive: true });
    // The file may come from a folder that others can't enter.
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    const to = join(this.folder, path.replace(/^(\.\.\/)+/, 'outside/'));
    mkdirSync(dirname(to), { recursive: true });
    if (!entryOf(to)) copy(join(this.root, path), to);
    this.paths.push(path);
  }
}

/** The first few of many paths, for a message. */
export function someOf(paths: readonly string[]): string {
  return paths.slice(0, 3).join(', ') + (paths.length > 3 ? ', ...' : '');
}

/** Saves each of `paths` that exists, and says so. */
export function saveFiles(root: string, paths: readonly string[]): void {
  const saved = new SavedFiles(root);
  for (const path of paths) if (entryOf(join(root, path))?.isDirectory() === false) saved.add(path);
  if (saved.paths.length === 0) return;
  const files = plural(saved.paths.length, 'file');
  warn(
    `replacing or removing ${files} that Brig did not write (${someOf(saved.paths)}); copies are in ${saved.folder}`,
  );
}
