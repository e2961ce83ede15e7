// Lists the part of a prefix that a build may use or damage: all of it, unless it is very large or mostly not Brig's.
// Only folders and links are examined, so that a large prefix takes little time.
import { type Dirent, readdirSync, realpathSync, type Stats } from 'node:fs';
import { homedir } from 'node:os';
import { realFilePath, statOf } from '../../system/files.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { INSTALL_FOLDERS, isGeneralFolder, isWithin, realPathOf } from '../layout.ts';
import { type InstalledFile, type Receipt, readPrefixRecord } from '../receipts.ts';
import { differenceOf, foldersOf } from '../tree.ts';

/** The limit on the user's own entries, taken nearest the top first. The files of packages are always included. */
const MOST_ENTRIES = 50_000;

/** In a folder such as ~/.local, the rest of share/ holds the data of running programs. */
const HOME_SCOPE = [
  ...INSTALL_FOLDERS.filter((folder) => folder !== 'share'),
  ...['aclocal', 'cmake', 'info', 'man', 'pkgconfig'].map((folder) => `share/${folder}`),
];

export interface Found {
  /** Relative to the prefix. The path may lead through a symbolic link. */
  path: string;
  /** The absolute path, with the links in its folders resolved. */
  real: string;
  type: 'folder' | 'link' | 'other';
  /** Undefined for the user's own files. Brig's executables are owned by no package. */
  owned?: { file: InstalledFile; by?: Receipt } | undefined;
  /** For a link of the user's that is not broken: what it finally leads to. */
  leadsTo?: { real: string; status: Stats; isInside: boolean } | undefined;
  /** For a folder that was listed, or a link to one: the names in it that are not among the entries found. */
  skipped?: string[];
  /** For such a folder, every name in it. Absent if other programs may add more. */
  names?: string[] | undefined;
}

/** The folders that builds may change, in a prefix that mostly belongs to other programs. Otherwise undefined. */
export function scopeOf(prefix: string): readonly string[] | undefined {
  if (!isGeneralFolder(prefix)) return undefined;
  return isWithin(realPathOf(prefix), realPathOf(homedir())) ? HOME_SCOPE : INSTALL_FOLDERS;
}

/** Each folder comes before its entries. The first is the prefix itself, whose path is empty. */
export function walkPrefix(prefix: string, receipts: readonly Receipt[]): Found[] {
  const root = realpathSync(prefix);
  const owners = new Map<string, Found['owned']>();
  for (const by of receipts) for (const file of by.files) owners.set(file.path, { file, by });
  for (const file of readPrefixRecord(prefix)?.executable?.files ?? []) owners.set(file.path, { file });
  const needed = foldersOf(owners.keys());
  const scope = scopeOf(prefix);
  const found: Found[] = [{ path: '', real: root, type: 'folder' }];
  const visited = new Set<string>();
  let left = MOST_ENTRIES;

  const isInScope = (path: string): boolean =>
    !scope || scope.some((folder) => isWithin(path, folder) || isWithin(folder, path));

  const describe = (entry: Dirent, path: string, real: string, owned: Found['owned']): Found => {
    const type = entry.isDirectory() ? 'folder' : entry.isSymbolicLink() ? 'link' : 'other';
    // The user may have put a link of their own in the place of a package's file.
    if (owned && !(type === 'link' && differenceOf(prefix, owned.file))) return { path, real, type, owned };
    left--;
    return { path, real, type, leadsTo: type === 'link' ? destinationOf(real, root) : undefined };
  };

  for (const item of found) {
    const folder = item.type === 'folder' ? item.real : linkedFolder(item, root, needed);
    if (!folder || visited.has(folder) || (left <= 0 && !needed.has(item.path))) continue;
    visited.add(folder);
    item.skipped = [];
    const entries = readable(() => readdirSync(folder, { withFileTypes: true }));
    for (const entry of entries ?? []) {
      const path = item.path ? `${item.path}/${entry.name}` : entry.name;
      const owned = owners.get(path);
      if (path === PREFIX_STATE) continue;
      if (owned || needed.has(path) || (left > 0 && isInScope(path)))
        found.push(describe(entry, path, `${folder}/${entry.name}`, owned));
      else item.skipped.push(entry.name);
    }
    if (!scope || scope.some((each) => isWithin(item.path, each))) item.names = entries?.map(({ name }) => name);
  }
  return found;
}

function destinationOf(link: string, root: string): Found['leadsTo'] {
  const status = statOf(link);
  const real = status && realFilePath(link);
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
