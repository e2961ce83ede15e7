// Where the backup of a prefix is kept, and which of Brig's own records go in it.
import {
  chmodSync,
  chownSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  renameSync,
  symlinkSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { removeTree, statOf } from '../../system/files.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { isWritableFolder } from '../../system/writable.ts';
import { keptBuildsOf } from '../kept-builds.ts';
import { isShared, makeFolders } from '../permissions.ts';
import { entryOf } from '../tree.ts';
import { readable } from './walk.ts';

/** The backup's folder, or a link to it. */
export const UNDO: string = `${PREFIX_STATE}/undo`;
const BESIDE = '.brig-undo-';
const BUILDS = 'builds';
const RECORDS = ['prefix.json', 'history.json', 'trust.json', 'receipts', 'store', 'executables', 'saved'];

/** Where possible, the backup is beside the prefix, out of reach of a step such as `find $PREFIX -delete`. */
export function makeBackupFolder(root: string): string {
  const [parent, link] = [dirname(root), join(root, UNDO)];
  if (parent === root || statOf(parent)?.dev !== statOf(root)?.dev || !isWritableFolder(parent)) {
    mkdirSync(link, { mode: 0o770 });
    return link;
  }
  const folder = mkdtempSync(join(parent, BESIDE));
  symlinkSync(folder, link);
  // After `kill -9`, any member of the group may be the next to run Brig.
  if (isShared(root)) {
    readable(() => {
      chownSync(folder, statOf(folder)?.uid ?? 0, statOf(root)?.gid ?? 0);
      chmodSync(folder, 0o2770);
    });
  }
  return folder;
}

/**
 * Moves the kept builds into the backup, and leaves a link to them. The builds then serve as the backup of the
 * packages' files. Returns their new path, unless they are on another disk.
 */
export function shelterBuilds(root: string, folder: string): string | undefined {
  const [builds, sheltered] = [keptBuildsOf(root), join(folder, BUILDS)];
  makeFolders(builds);
  if (entryOf(builds)?.dev !== statOf(folder)?.dev || !entryOf(builds)?.isDirectory()) return undefined;
  renameSync(builds, sheltered);
  symlinkSync(sheltered, builds);
  return sheltered;
}

/** Puts the kept builds back first. `folder` is where the backup really is, by default where the link leads. */
export function removeBackupFolder(root: string, folder?: string): void {
  const link = join(root, UNDO);
  const real = folder ?? (statOf(link) && realpathSync(link));
  const sheltered = real && statOf(join(real, BUILDS)) && join(real, BUILDS);
  // The link is left broken if someone has deleted the backup.
  if (sheltered || (entryOf(link) && !statOf(keptBuildsOf(root)))) removeTree(keptBuildsOf(root));
  if (sheltered) renameSync(sheltered, keptBuildsOf(root));
  // In a sticky parent, only its owner can remove the empty folder.
  if (real && basename(real).startsWith(BESIDE)) readable(() => removeTree(real));
  removeTree(link);
}

/** The real paths of the state folder and of the records in it, each folder before its entries. */
export function listRecords(root: string): string[] {
  const state = realpathSync(join(root, PREFIX_STATE));
  const list = (path: string): string[] => {
    const status = readable(() => entryOf(path));
    const names = status?.isDirectory() ? readable(() => readdirSync(path)) : [];
    return status && names ? [path, ...names.flatMap((name) => list(join(path, name)))] : [];
  };
  const builds = entryOf(join(state, BUILDS))?.isSymbolicLink() ? [BUILDS] : [];
  return [state, ...[...RECORDS, ...builds].flatMap((name) => list(join(state, name)))];
}
