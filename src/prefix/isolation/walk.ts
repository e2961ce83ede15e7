// Lists the part of a prefix that a build may use or damage: all of it, unless it is very large or mostly not Brig's.
import { readdirSync, realpathSync, type Stats, statfsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { statOf } from '../../system/files.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { INSTALL_FOLDERS, isGeneralFolder, isWithin, realPathOf } from '../layout.ts';
import { type InstalledFile, readPrefixRecord, readReceipts } from '../receipts.ts';
import { ancestorsOf, differenceOf, entryOf } from '../tree.ts';

/** The limits apply to the user's own files, nearest the top first. The files of packages are always included. */
const MOST_ENTRIES = 50_000;
const MOST_BYTES = 1e9;
const LARGEST_FILE = 250e6;

/** In a folder such as ~/.local, the rest of share/ holds the data of running programs. */
const HOME_SCOPE = [
  ...INSTALL_FOLDERS.filter((folder) => folder !== 'share'),
  ...['aclocal', 'cmake', 'info', 'man', 'pkgconfig'].map((folder) => `share/${folder}`),
];

export interface Found {
  /** Relative to the prefix. It may lead through a symbolic link. */
  path: string;
  /** Its absolute path, with the links in its folders resolved. */
  real: string;
  status: Stats;
  owner: 'package' | 'brig' | 'user';
  /** For a link of the user's that is not broken: what it finally leads to. */
  leadsTo?: { real: string; status: Stats; isInside: boolean } | undefined;
  /** For a folder, or a link to one: every name in it. Undefined if some were skipped. */
  names?: string[] | undefined;
  /** For a folder: the names in it that are not among those found. */
  skipped?: string[];
  /** The file or folder, or the file that the link leads to, is over the limits, and is not to be copied. */
  isTooLarge?: boolean;
}

/** The folders that builds may change, in a prefix that mostly belongs to other programs. Otherwise undefined. */
export function scopeOf(prefix: string): readonly string[] | undefined {
  if (!isGeneralFolder(prefix)) return undefined;
  return isWithin(realPathOf(prefix), realPathOf(homedir())) ? HOME_SCOPE : INSTALL_FOLDERS;
}

/** Each folder comes before its entries. The first is the prefix itself, whose path is empty. */
export function walkPrefix(prefix: string): Found[] {
  const root = realpathSync(prefix);
  const owners = ownersOf(prefix);
  const needed = new Set([...owners.keys()].flatMap(ancestorsOf));
  const scope = scopeOf(prefix);
  const { bavail, bsize } = statfsSync(root);
  const left = { entries: MOST_ENTRIES, bytes: Math.min(MOST_BYTES, (bavail * bsize) / 4) };
  const found: Found[] = [{ path: '', real: root, status: entryOf(root) as Stats, owner: 'user' }];
  const visited = new Set<string>();

  const isInScope = (path: string): boolean =>
    !scope || scope.some((folder) => isWithin(path, folder) || isWithin(folder, path));

  const describe = (path: string, real: string): Found[] => {
    const status = readable(() => entryOf(real));
    if (!status) return [];
    const owned = owners.get(path);
    // The user may have put a link of their own in the place of a package's file.
    if (owned && !(status.isSymbolicLink() && differenceOf(prefix, owned.file)))
      return [{ path, real, status, owner: owned.owner }];
    const leadsTo = status.isSymbolicLink() ? destinationOf(real, root) : undefined;
    const content = leadsTo && !leadsTo.isInside ? leadsTo.status : status;
    const size = content.isFile() ? content.size : 0;
    const isTooLarge = size > Math.min(left.bytes, LARGEST_FILE);
    left.entries--;
    if (!isTooLarge) left.bytes -= size;
    return [{ path, real, status, owner: 'user', leadsTo, isTooLarge }];
  };

  for (const item of found) {
    const folder = item.status.isDirectory() ? item.real : linkedFolder(item, root, needed);
    if (!folder || visited.has(folder)) continue;
    item.isTooLarge = left.entries <= 0 && !needed.has(item.path);
    if (item.isTooLarge) continue;
    visited.add(folder);
    item.skipped = [];
    const all = readable(() => readdirSync(folder).sort());
    for (const name of all ?? []) {
      const path = join(item.path, name);
      if (path === PREFIX_STATE) continue;
      if (owners.has(path) || needed.has(path) || (left.entries > 0 && isInScope(path)))
        found.push(...describe(path, join(folder, name)));
      else item.skipped.push(name);
    }
    if (!scope || scope.some((each) => isWithin(item.path, each))) item.names = all;
  }
  return found;
}

interface Owned {
  file: InstalledFile;
  owner: Found['owner'];
}

function ownersOf(prefix: string): Map<string, Owned> {
  const owned = (files: readonly InstalledFile[], owner: Found['owner']): [string, Owned][] =>
    files.map((file) => [file.path, { file, owner }]);
  return new Map([
    ...readReceipts(prefix).flatMap(({ files }) => owned(files, 'package')),
    ...owned(readPrefixRecord(prefix)?.executable?.files ?? [], 'brig'),
  ]);
}

function destinationOf(link: string, root: string): Found['leadsTo'] {
  const status = statOf(link);
  const real = status && realpathSync(link);
  return status && real ? { real, status, isInside: isWithin(real, root) } : undefined;
}

/** A folder elsewhere counts as part of the prefix if packages would install there, as with bin -> ~/dotfiles/bin. */
function linkedFolder({ path, leadsTo }: Found, root: string, needed: ReadonlySet<string>): string | undefined {
  if (!leadsTo?.status.isDirectory() || leadsTo.isInside || isWithin(root, leadsTo.real)) return undefined;
  return needed.has(path) || INSTALL_FOLDERS.some((folder) => isWithin(path, folder)) ? leadsTo.real : undefined;
}

/** Undefined for what this user may not read, or what has just been removed. */
export function readable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (['EACCES', 'EPERM', 'ENOENT'].includes((error as { code?: string }).code ?? '')) return undefined;
    throw error;
  }
}
