// The files of a prefix that no package owns: the user's, and Brig's traces, logs and bundle entries.
import { chmodSync, readdirSync, readlinkSync, realpathSync, rmdirSync, symlinkSync, unlinkSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { removeTree, statOf } from '../../system/files.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { readable } from '../isolation/walk.ts';
import { isGeneralFolder, isWithin } from '../layout.ts';
import { makeFolders } from '../permissions.ts';
import { ancestorsOf, duplicate, entryOf, haveSameBytes } from '../tree.ts';

/** Of Brig's state, these are written again for the new path, or only work at the old one. */
const NOT_CARRIED = 'builds receipts prefix.json lock work undo move.json tools compiler-cache'
  .split(' ')
  .map((name) => `${PREFIX_STATE}/${name}`);

/**
 * The files, links and folders to take along, each folder before its entries. Left out: what is in `owned`, a link to
 * a folder elsewhere that holds any of that, and in a folder such as ~/.local everything but Brig's state.
 */
export function listOtherFiles(prefix: string, owned: ReadonlySet<string>): string[] {
  const holders = new Set([...owned].flatMap(ancestorsOf));
  const root = realpathSync(prefix);
  const list = (folder: string): string[] =>
    readdirSync(join(prefix, folder)).flatMap((name) => {
      const path = join(folder, name);
      if (owned.has(path) || NOT_CARRIED.includes(path) || path === 'lost+found') return [];
      const status = entryOf(join(prefix, path));
      if (status?.isDirectory() || path === PREFIX_STATE) return [path, ...list(path)];
      const isLinkedOut =
        holders.has(path) && statOf(join(prefix, path)) && !isWithin(realpathSync(join(prefix, path)), root);
      return (status?.isFile() || status?.isSymbolicLink()) && !isLinkedOut ? [path] : [];
    });
  return isGeneralFolder(prefix) ? list(PREFIX_STATE) : list('');
}

/** Copies them by hard links where it can. What an interrupted move had already copied is replaced. */
export function copyOtherFiles(from: string, to: string, paths: readonly string[]): void {
  const folders = new Set(paths.filter((path) => path === PREFIX_STATE || entryOf(join(from, path))?.isDirectory()));
  for (const path of paths) {
    const place = join(to, path);
    makeFolders(folders.has(path) ? place : dirname(place));
    if (folders.has(path)) chmodSync(place, (statOf(join(from, path))?.mode ?? 0) | 0o700);
    else {
      removeTree(place);
      carry(from, to, path, place);
    }
  }
}

/** Makes at `place` the file or link that `to` is to have at `path`. A link still leads to the same file. */
export function carry(from: string, to: string, path: string, place: string): void {
  if (entryOf(join(from, path))?.isSymbolicLink()) symlinkSync(targetAfterMove(from, to, path), place);
  else duplicate(join(from, path), place);
}

function targetAfterMove(from: string, to: string, path: string): string {
  const [target, root] = [readlinkSync(join(from, path)), realpathSync(from)];
  const destination = resolve(realpathSync(dirname(join(from, path))), target);
  const inside = [from, root].find((folder) => isWithin(destination, folder));
  if (!inside) return destination;
  const staysInside = !isAbsolute(target) && !join(dirname(path), target).startsWith('..');
  return staysInside ? target : join(to, relative(inside, destination));
}

/** Whether `to` has what `from` has at `path`, so that removing it from `from` loses nothing. */
export function isCarried(from: string, to: string, path: string): boolean {
  const [old, fresh] = [entryOf(join(from, path)), entryOf(join(to, path))];
  if (old?.isSymbolicLink())
    return !!fresh?.isSymbolicLink() && readlinkSync(join(to, path)) === targetAfterMove(from, to, path);
  if (!old?.isFile() || !fresh?.isFile()) return false;
  return (old.ino === fresh.ino && old.dev === fresh.dev) || haveSameBytes(join(from, path), join(to, path));
}

/** Removes the files, and then the folders that this leaves empty. What this user may not remove stays. */
export function removeFiles(root: string, paths: readonly string[]): void {
  const isFolder = (path: string): boolean => !!entryOf(join(root, path))?.isDirectory();
  for (const path of paths) if (!isFolder(path)) readable(() => unlinkSync(join(root, path)));
  const folders = new Set(paths.flatMap((path) => [path, ...ancestorsOf(path)]));
  for (const folder of [...folders].sort().reverse()) removeIfEmpty(join(root, folder));
}

export function removeIfEmpty(folder: string): void {
  try {
    rmdirSync(folder);
  } catch {
    // It is gone, not empty, a link or a mount point.
  }
}
