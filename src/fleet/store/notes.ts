import { readdirSync } from 'node:fs';
import { join, parse } from 'node:path';
import { statOf } from '../../system/files.ts';
import { notesFolder } from './layout.ts';
import type { Host, Store } from './model.ts';

/** One of the owner's own files about a host. */
export interface Note {
  /** Its path below the notes folder, such as `web1/rack.jpg` or `web1.txt`. */
  name: string;
  path: string;
}

/**
 * Reads the notes folder once, and returns a function that finds a host's notes. A folder, or a file without its
 * extension, must be named after the host's id, name, short name, or a former name that no other host now has.
 */
export function readNotes(
  store: Store,
  hosts: readonly Host[],
  folder: string = notesFolder(store),
): (host: Host) => Note[] {
  const byOwner = new Map<string, Note[]>();
  for (const entry of visibleEntries(folder)) {
    const owner = (statOf(join(folder, entry))?.isDirectory() ? entry : parse(entry).name).toLowerCase();
    byOwner.set(owner, [...(byOwner.get(owner) ?? []), ...filesAt(folder, entry)]);
  }
  const inUse = new Set(hosts.map(({ name }) => name.toLowerCase()));
  return (host) => {
    const former = host.versions.map(({ name }) => name).filter((name) => !inUse.has(name.toLowerCase()));
    const names = [host.id, host.name, host.name.split('.')[0] ?? '', ...former].map((name) => name.toLowerCase());
    return [...new Set(names)].flatMap((name) => byOwner.get(name) ?? []);
  };
}

/** Limits the depth of the search, in case symbolic links form a loop. */
const DEEPEST = 5;

function filesAt(folder: string, name: string, depth: number = 0): Note[] {
  const path = join(folder, name);
  if (statOf(path)?.isFile()) return [{ name, path }];
  return depth < DEEPEST ? visibleEntries(path).flatMap((entry) => filesAt(folder, `${name}/${entry}`, depth + 1)) : [];
}

function visibleEntries(folder: string): string[] {
  const names = statOf(folder)?.isDirectory() ? readdirSync(folder) : [];
  return names.filter((name) => !name.startsWith('.')).sort();
}
