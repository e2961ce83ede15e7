import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import type { ReadOptions } from '../bundle/read/read.ts';
import { recordedPath } from '../prefix/receipts.ts';
import { BrigError } from '../system/errors.ts';
import { removeLeftovers, statOf, withScratchFolder } from '../system/files.ts';
import { defaultCache, defaultPrefix } from '../system/locations.ts';
import { warn } from '../system/progress.ts';
import { firstWritable, isWritableFolder } from '../system/writable.ts';
import type { Common } from './tasks.ts';

export function prefixOf({ prefix }: Common): string {
  return recordedPath(resolve(prefix ?? defaultPrefix()));
}

export function cacheOf({ cache }: Common): string {
  return resolve(cache ?? defaultCache());
}

/** `folders` are further folders of Brig's own, which may lie inside a bundle that is a folder. */
export function readOptionsOf(options: Common, ...folders: string[]): ReadOptions {
  const { key, limits, offline, srcdir, withoutTools } = options;
  const others = [prefixOf(options), cacheOf(options), srcdir ?? [], folders].flat();
  return { key, limits, offline, withoutTools, others, scratch: [cacheOf(options)] };
}

/**
 * Gives `use` the cache. Where the default cache can't be written, as in a read-only home, a temporary cache is used.
 */
export async function withCache<T>(options: Common, use: (cache: string) => Promise<T>): Promise<T> {
  const cache = cacheOf(options);
  if (isWritableFolder(cache) || (options.offline && statOf(cache)?.isDirectory())) return use(cache);
  if (options.cache !== undefined) {
    throw new BrigError('PERMISSION', `${cache}: the cache can't be written`, 'Name another folder with --cache.');
  }
  warn(`${cache} can't be written, so what is downloaded will not be kept; name another cache with --cache`);
  const parent = firstWritable(['/var/tmp', tmpdir()]);
  removeLeftovers(parent);
  return withScratchFolder(parent, use);
}
