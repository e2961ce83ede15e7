// Frees the space that a prefix's state takes.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { sizeOnDisk } from '../system/disk-use.ts';
import { removeTree, statOf } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { readHistory, stillNeeded } from './history.ts';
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
    const unneededIn = (folder: string, isNeeded: (name: string) => boolean): string[] =>
      (statOf(join(prefix, folder)) ? readdirSync(join(prefix, folder)) : []).flatMap((name) =>
        isNeeded(name) ? [] : join(prefix, folder, name),
      );
    // A run that failed is in no history, but may have installed some of its packages.
    const inputs = receipts
      .flatMap(({ inputs = [], conda }) => [...inputs, ...(conda?.packages ?? [])])
      .map(({ sha256 }) => sha256);
    const hashes = new Set([...inputs, ...installs.flatMap(({ entries }) => entries)]);
    const entries = unneededIn(STORE, (name) => hashes.has(name));
    const wanted = [...receipts, ...(clean ? [] : installs.flatMap(({ packages }) => packages))];
    const unused = listKept(builds).filter((build) => !wanted.some(({ key }) => key.startsWith(build.key)));
    const tools = installs.flatMap((install) => install.tools);
    const isWantedTool = (entry: string): boolean =>
      tools.some(({ name, key }) => entry.startsWith(`${name}-${key.slice(0, 12)}`));
    const others = clean
      ? ['logs', 'tools', 'compiler-cache'].map((folder) => join(prefix, PREFIX_STATE, folder))
      : // An update that rebuilds a package reuses its tools, whichever install built them.
        tools.flatMap(({ name }) =>
          unneededIn(`${PREFIX_STATE}/tools`, (entry) => isWantedTool(entry) || toolNameOf(entry) !== name),
        );
    const freed = sizeOnDisk([...entries, ...unused.map((build) => folderOf(builds, build)), ...others]);
    for (const build of unused) discard(builds, build);
    for (const path of [...entries, ...others]) removeTree(path);
    return { prefix, deleted: unused.map(({ name }) => name), entries: entries.length, freed };
  });
}

function toolNameOf(entry: string): string {
  return entry.replace(/-[\da-f]{12}(\.json)?$/, '');
}
