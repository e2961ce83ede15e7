// Lists and prunes the cache.
import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { sizeOnDisk } from '../system/disk-use.ts';
import { removeTree, statOf } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { withLock } from '../system/lock.ts';
import { readUses, type Use } from './uses.ts';

interface Part {
  name: string;
  folders: string[];
  /** What is pruned besides the older versions: the entries that match, if no recorded run has used them. */
  unrecorded?: RegExp;
}

const inBuilds = (name: string): string[] => [`builds/${name}`, `builds/unsealed/${name}`];

const PARTS: readonly Part[] = [
  // Earlier releases recorded no uses. Their sources may be hard to get again, but their builds are never reused.
  { name: 'sources', folders: ['sources/sha256'] },
  { name: 'builds', folders: inBuilds('packages'), unrecorded: /@[\da-f]{16}$/ },
  { name: 'build tools', folders: inBuilds('tools'), unrecorded: /-[\da-f]{12}(\.json)?$/ },
  { name: 'build logs', folders: ['builds/logs/*'], unrecorded: /\.failed$/ },
  { name: 'sealed roots', folders: ['builds/roots'] },
  { name: 'compiler cache', folders: inBuilds('compiler-cache') },
  { name: 'executables', folders: ['runtimes', 'executables', 'packed', 'stored'] },
  { name: 'traces', folders: ['traces'] },
  { name: 'indexes', folders: ['sources/*'] },
];
const IN_USE = ['sources/locks', 'sources/partial', 'sources/sha256'];

export interface CacheListing {
  cache: string;
  size: number;
  /** The bytes that pruning frees. */
  prunable: number;
  parts: { name: string; entries: number; size: number; prunable: number }[];
}

export interface Pruning {
  cache: string;
  dry_run: boolean;
  freed: number;
  /** Relative to the cache. */
  deleted: string[];
}

/** The version in use, and one version to roll back to. */
export const VERSIONS_KEPT = 2;

function entriesOf(cache: string, { folders }: Part): string[] {
  const list = (folder: string): string[] =>
    statOf(join(cache, folder))?.isDirectory()
      ? readdirSync(join(cache, folder)).map((name) => join(folder, name))
      : [];
  return folders
    .flatMap((folder) =>
      folder.endsWith('*') ? list(dirname(folder)).filter((each) => !IN_USE.includes(each)) : folder,
    )
    .flatMap(list)
    .filter((path) => isOurs(cache, path));
}

/** A folder that is given as --cache by mistake may have `traces` or `builds` of the user's. */
function isOurs(cache: string, path: string): boolean {
  if (path.startsWith('builds/')) return !!statOf(join(cache, 'builds', PREFIX_STATE));
  return /^sources\/conda-indexes\/|^traces\/[\da-f]{16}$|[\da-f]{32}[^/]*$/.test(path);
}

/**
 * The uses of the `keep` latest versions of each subject, and the rest. A build that failed does not count as a
 * version.
 */
function divide(cache: string, keep: number): { latest: Use[]; older: Use[] } {
  const [latest, older, counts] = [[] as Use[], [] as Use[], new Map<string, number>()];
  for (const use of readUses(cache)) {
    const count = counts.get(use.subject) ?? 0;
    const isLatest = count < keep && use.paths.some((path) => statOf(join(cache, path)));
    if (isLatest) counts.set(use.subject, count + 1);
    (isLatest ? latest : older).push(use);
  }
  return { latest, older };
}

function prunableIn(cache: string, { latest, older }: ReturnType<typeof divide>): (part: Part) => string[] {
  const [kept, outdated] = [latest, older].map((uses) => new Set(uses.flatMap(({ paths }) => paths)));
  return (part) =>
    entriesOf(cache, part).filter((path) => !kept?.has(path) && (outdated?.has(path) || part.unrecorded?.test(path)));
}

export function listCache(cache: string): CacheListing {
  const prunable = prunableIn(cache, divide(cache, VERSIONS_KEPT));
  const sizeOf = (paths: string[]): number => sizeOnDisk(paths.map((path) => join(cache, path)));
  const parts = PARTS.map((part) => {
    const entries = entriesOf(cache, part);
    return { name: part.name, entries: entries.length, size: sizeOf(entries), prunable: sizeOf(prunable(part)) };
  });
  const sum = (key: 'size' | 'prunable'): number => parts.reduce((total, part) => total + part[key], 0);
  return { cache, size: sum('size'), prunable: sum('prunable'), parts };
}

/** Deletes all but the `keep` latest versions of each package's sources and builds; with `all`, everything. */
export async function pruneCache(
  cache: string,
  { keep = VERSIONS_KEPT, all, dryRun = false }: { keep?: number; all?: boolean; dryRun?: boolean },
): Promise<Pruning> {
  const prune = async (): Promise<Pruning> => {
    const uses = divide(cache, keep);
    const deleted = PARTS.flatMap(all ? (part) => entriesOf(cache, part) : prunableIn(cache, uses));
    const paths = deleted.map((path) => join(cache, path));
    const freed = sizeOnDisk(paths);
    const records = [...uses.older, ...(all ? uses.latest : [])].map(({ file }) => file);
    if (!dryRun) for (const path of [...paths, ...records]) removeTree(path);
    return { cache, dry_run: dryRun, freed, deleted };
  };
  const builds = join(cache, 'builds');
  return dryRun || !statOf(join(builds, PREFIX_STATE))
    ? prune()
    : withLock(join(builds, PREFIX_STATE, 'lock'), builds, prune);
}
