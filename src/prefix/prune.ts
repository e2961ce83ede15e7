// Frees the space that a prefix's state takes.
import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { sizeOnDisk } from '../system/disk-use.ts';
import { removeTree, statOf } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { type Install, readHistory, stillNeeded } from './history.ts';
import { discard, folderOf, keptBuildsOf, listKept } from './kept-builds.ts';
import { STORE } from './layout.ts';
import { withPrefixLock } from './lock.ts';
import { openPrefix } from './maintain.ts';
import { readReceipts } from './receipts.ts';

export interface PrefixPruning {
  prefix: string;
  /** The name of each build that was deleted. */
  deleted: string[];
  /** How many entries of earlier bundles were deleted. */
  entries: number;
  freed: number;
}

/**
 * Deletes what neither the next update nor one rollback needs. With `clean`, the logs, the build tools and the builds
 * for that rollback go too.
 */
export async function prunePrefix(prefix: string, { clean }: { clean: boolean }): Promise<PrefixPruning> {
  openPrefix(prefix);
  return withPrefixLock(prefix, async () => {
    const [builds, receipts] = [keptBuildsOf(prefix), readReceipts(prefix)];
    const installs = stillNeeded(readHistory(prefix, receipts), receipts);
    // A run that failed is in no history, but may have installed some of its packages.
    const inputs = receipts
      .flatMap(({ inputs = [], conda }) => [...inputs, ...(conda?.packages ?? [])])
      .map(({ sha256 }) => sha256);
    const hashes = new Set([...inputs, ...installs.flatMap(({ entries }) => entries)]);
    const entries = pathsIn(join(prefix, STORE)).filter((path) => !hashes.has(basename(path)));
    const wanted = [...receipts, ...(clean ? [] : installs.flatMap(({ packages }) => packages))];
    const unused = listKept(builds).filter((build) => !wanted.some(({ key }) => key.startsWith(build.key)));
    const others = clean
      ? ['logs', 'tools', 'compiler-cache'].map((folder) => join(prefix, PREFIX_STATE, folder))
      : replacedTools(join(prefix, PREFIX_STATE, 'tools'), installs);
    const freed = sizeOnDisk([...entries, ...unused.map((build) => folderOf(builds, build)), ...others]);
    for (const build of unused) discard(builds, build);
    for (const path of [...entries, ...others]) removeTree(path);
    return { prefix, deleted: unused.map(({ name }) => name), entries: entries.length, freed };
  });
}

/**
 * An update that rebuilds a package reuses its tools, whichever install built them, so the last tool of each name
 * stays.
 */
function replacedTools(folder: string, installs: readonly Install[]): string[] {
  const keys = new Set(installs.flatMap(({ tools }) => tools.map(({ key }) => key.slice(0, 12))));
  const all = pathsIn(folder).map((path) => {
    const [, tool, key = ''] = /^(.*)-([\da-f]{12})(?:\.json)?$/.exec(path) ?? [];
    return { path, tool, isUsed: keys.has(key) };
  });
  const used = new Set(all.filter(({ isUsed }) => isUsed).map(({ tool }) => tool));
  return all.filter(({ tool, isUsed }) => !isUsed && used.has(tool)).map(({ path }) => path);
}

function pathsIn(folder: string): string[] {
  return statOf(folder) ? readdirSync(folder).map((name) => join(folder, name)) : [];
}
