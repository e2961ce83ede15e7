// A site's earlier bundles hold every file that its lock names, so they stand in for a mirror that has dropped a file.

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { isBundleName } from '../bundle/format/layout.ts';
import { saveBlocks } from '../bundle/io/save.ts';
import { type ReadOptions, withBundle } from '../bundle/read/read.ts';
import { admit, admitCopy, isCached, withCacheScratch } from '../sources/cache.ts';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { sha256File } from '../system/hash.ts';
import { notice, warn } from '../system/progress.ts';

/** The bundles among these files and in these folders, the newest first. A split bundle is listed by its first part. */
export function findBundles(places: readonly string[]): string[] {
  const files = places.flatMap((place) => {
    if (!statOf(place)?.isDirectory() || statOf(join(place, 'brig.json'))) return statOf(place) ? place : [];
    const names = readdirSync(place).filter((name) => isBundleName(name) && !/\.(?!001$)\d+$/.test(name));
    return names.map((name) => join(place, name));
  });
  return [...new Set(files)].sort((a, b) => (statOf(b)?.mtimeMs ?? 0) - (statOf(a)?.mtimeMs ?? 0));
}

/**
 * Copies missing files into the cache from a bundle or the folder. Each file is identified by its hash, so neither
 * source need be trusted.
 */
export async function recoverFiles(
  hashes: Iterable<string>,
  { bundles, folder }: { bundles: readonly string[]; folder: string | undefined },
  cache: string,
  options: Pick<ReadOptions, 'limits'>,
): Promise<void> {
  const wanted = new Set([...hashes].filter((hash) => !isCached(cache, hash)));
  for (const name of folder && statOf(folder)?.isDirectory() ? readdirSync(folder) : []) {
    const path = join(folder as string, name);
    if (statOf(path)?.isFile() && wanted.delete(await sha256File(path))) await admitCopy(cache, path, { origin: path });
  }
  for (const location of bundles) {
    if (wanted.size === 0) return;
    try {
      await withBundle(location, { ...options, scratch: [cache] }, async ({ files, read }) => {
        const found = new Map(files.flatMap(({ path, sha256 }) => (wanted.delete(sha256) ? [[path, sha256]] : [])));
        if (found.size === 0) return;
        notice(`Taking ${found.size} of the locked files from ${location}`);
        await withCacheScratch(cache, (scratch) =>
          read([...found.keys()], async (path, content) => {
            await saveBlocks(join(scratch, 'file'), content);
            await admit(cache, join(scratch, 'file'), { origin: `${location}: ${path}`, sha256: found.get(path) });
          }),
        );
      });
    } catch (error) {
      if (!(error instanceof BrigError)) throw error;
      // A project's folder may hold other archives, such as sources.
      if (error.kind !== 'NOT_A_BUNDLE') warn(`no files are taken from ${location}: ${error.message}`);
    }
  }
}
