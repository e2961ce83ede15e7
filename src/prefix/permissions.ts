// Brig's files in a prefix follow the prefix's own permissions, and not the umask of whoever happens to install.
import { chmodSync, chownSync, mkdirSync, readdirSync, type Stats, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { statOf } from '../system/files.ts';
import { nearestExisting } from '../system/writable.ts';
import { entryOf } from './tree.ts';

const GROUP_WRITE = 0o020;
const SET_GROUP = 0o2000;
const STICKY = 0o1000;

/** A sticky folder, such as /tmp, is open to all but shared by no group. */
function isGroupFolder({ mode }: Stats): boolean {
  return !!(mode & GROUP_WRITE) && (!(mode & STICKY) || !!(mode & SET_GROUP));
}

/** Whether a group shares the prefix. A new prefix inherits that from a set-group-ID folder. */
export function isShared(prefix: string): boolean {
  const status = statSync(nearestExisting(prefix));
  return isGroupFolder(status) && (!!statOf(prefix) || !!(status.mode & SET_GROUP));
}

/** Runs `work` with a umask that lets everyone read, and lets the group of a shared prefix write. */
export async function withPrefixUmask<T>(prefix: string, work: () => Promise<T>): Promise<T> {
  const previous = process.umask(isShared(prefix) ? 0o002 : 0o022);
  try {
    return await work();
  } finally {
    process.umask(previous);
  }
}

/** Like `mkdir -p`. A new folder in a group's folder gets that group, even where the set-group-ID bit is missing. */
export function makeFolders(folder: string): void {
  if (statOf(folder)?.isDirectory()) return;
  makeFolders(dirname(folder));
  mkdirSync(folder, { recursive: true });
  const [parent, made] = [statSync(dirname(folder)), statSync(folder)];
  if (!isGroupFolder(parent) || parent.gid === made.gid) return;
  try {
    chownSync(folder, made.uid, parent.gid);
    chmodSync(folder, made.mode | SET_GROUP);
  } catch {
    // This user is not a member of that group.
  }
}

/** Lets the group remove this user's folders under `folder`. Builds make theirs with their own group and the umask 022. */
export function shareFolders(folder: string, group: number): void {
  const status = entryOf(folder);
  if (!status?.isDirectory()) return;
  const isOurs = status.uid === process.getuid?.();
  if (isOurs && status.gid !== group && process.getgroups?.().includes(group)) chownSync(folder, status.uid, group);
  if (isOurs && (status.mode & 0o770) !== 0o770) chmodSync(folder, status.mode | 0o770);
  if (!isOurs && (status.mode & 0o050) !== 0o050) return;
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (entry.isDirectory()) shareFolders(join(folder, entry.name), group);
  }
}
