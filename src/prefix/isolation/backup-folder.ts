// Where the backup of a prefix is kept, and which of Brig's own records go in it.
import { chmodSync, chownSync, mkdirSync, mkdtempSync, readdirSync, realpathSync, symlinkSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { removeTree, statOf } from '../../system/files.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { isWritableFolder } from '../../system/writable.ts';
import { isShared } from '../permissions.ts';
import { entryOf } from '../tree.ts';
import { readable } from './walk.ts';

/** The backup's folder, or a link to it. */
export const UNDO: string = `${PREFIX_STATE}/undo`;
const BESIDE = '.brig-undo-';
const RECORDS = ['prefix.json', 'receipts', 'builds', 'store', 'executables', 'saved'];

/** Where it can be, it is beside the prefix, out of the reach of a step such as `find $PREFIX -delete`. */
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

/** `folder` is where the backup really is, by default where the link leads. */
export function removeBackupFolder(root: string, folder?: string): void {
  const link = join(root, UNDO);
  const real = folder ?? (statOf(link) && realpathSync(link));
  // In a sticky parent, only its owner can remove the empty folder.
  if (real && basename(real).startsWith(BESIDE)) readable(() => removeTree(real));
  removeTree(link);
}

/** The real paths of the state folder and of the records in it, each folder before its entries. */
export function listRecords(root: string, except: readonly string[]): string[] {
  const state = realpathSync(join(root, PREFIX_STATE));
  const skipped = new Set(except.flatMap((path) => (statOf(path) ? realpathSync(path) : [])));
  const list = (path: string): string[] => {
    const status = skipped.has(path) ? undefined : readable(() => entryOf(path));
    const names = status?.isDirectory() ? readable(() => readdirSync(path)) : [];
    return status && names ? [path, ...names.flatMap((name) => list(join(path, name)))] : [];
  };
  return [state, ...RECORDS.flatMap((name) => list(join(state, name)))];
}
