// The verified cache. Each file is named by its hash. A file is renamed into place after it is verified, and is hashed
// again each time it is used.
import { constants, copyFileSync, mkdirSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { BrigError, explainFileError } from '../system/errors.ts';
import { removeLeftovers, statOf, withScratchFolder } from '../system/files.ts';
import { sha256, sha256File } from '../system/hash.ts';
import { noteInput } from '../system/inputs.ts';
import { withLock } from '../system/lock.ts';
import { warn } from '../system/progress.ts';
import { wrongHash } from './failures.ts';
import type { CachedFile, CacheOptions } from './model.ts';

/** A file's expected hash, and its name in messages. With no hash, any content is accepted. */
export interface Expected {
  sha256?: string | undefined;
  origin: string;
}

const PARTIAL_LIFE_MS = 7 * 86400 * 1000;

/** A path in one part of the cache. `key` may be any text. */
export function cachePath(
  cache: string,
  part: 'apt' | 'checked' | 'git' | 'locks' | 'names' | 'origins' | 'partial' | 'solves' | 'vendor',
  key: string,
): string {
  return join(cache, 'sources', part, sha256(key).slice(0, 32));
}

function pathOf(cache: string, hash: string): string {
  return join(cache, 'sources', 'sha256', hash.toLowerCase());
}

export async function findCached(cache: string, hash: string): Promise<CachedFile | undefined> {
  const path = pathOf(cache, hash);
  const status = statOf(path);
  if (!status?.isFile()) return undefined;
  // Another run may be discarding the file at this moment.
  const actual = await sha256File(path).catch(() => undefined);
  if (actual === hash.toLowerCase()) {
    noteInput(path);
    return { path, sha256: actual, size: status.size };
  }
  if (actual) warn(`${path}: has changed in the cache, and is discarded`);
  rmSync(path, { force: true });
  return undefined;
}

/** Moves `file`, which is on the cache's disk, into the cache if it is as expected. Pass its hash, if known. */
export async function admit(cache: string, file: string, expected: Expected, known?: string): Promise<CachedFile> {
  const actual = known ?? (await sha256File(file));
  if (expected.sha256 && actual !== expected.sha256.toLowerCase()) {
    throw wrongHash(expected.origin, expected.sha256, actual, file);
  }
  const path = pathOf(cache, actual);
  mkdirSync(dirname(path), { recursive: true });
  renameSync(file, path);
  return { path, sha256: actual, size: statSync(path).size };
}

/** Like `admit`, for a file that must stay where it is. The copy is what gets hashed. */
export function admitCopy(cache: string, file: string, expected: Expected): Promise<CachedFile> {
  return withCacheScratch(cache, (folder) => {
    try {
      copyFileSync(file, join(folder, 'copy'), constants.COPYFILE_FICLONE);
    } catch (error) {
      // The error names the original file even when the write failed, so name both.
      throw explainFileError(error, `copying ${file} into the cache ${cache}`);
    }
    return admit(cache, join(folder, 'copy'), expected);
  });
}

/** Returns the cached file with the expected hash, or else calls `fetch` under a lock that other runs respect. */
export async function throughCache(
  { cache, refetch }: CacheOptions,
  expected: Expected,
  fetch: () => Promise<CachedFile>,
): Promise<CachedFile> {
  const find = async (): Promise<CachedFile | undefined> =>
    expected.sha256 && !refetch ? findCached(cache, expected.sha256) : undefined;
  const key = expected.sha256?.toLowerCase() ?? expected.origin;
  return (await find()) ?? withCacheLock(cache, key, expected.origin, async () => (await find()) ?? fetch());
}

export async function withCacheLock<T>(
  cache: string,
  key: string,
  subject: string,
  work: () => Promise<T>,
): Promise<T> {
  prepare(cache);
  return withLock(cachePath(cache, 'locks', key), subject, work);
}

export async function withCacheScratch<T>(cache: string, use: (folder: string) => Promise<T>): Promise<T> {
  return withScratchFolder(prepare(cache), use);
}

/** Makes the folder for unfinished work, and removes what killed runs left there. */
function prepare(cache: string): string {
  const folder = join(cache, 'sources', 'partial');
  try {
    mkdirSync(folder, { recursive: true });
  } catch (thrown) {
    const error = explainFileError(thrown, `the cache ${cache}`);
    throw error instanceof BrigError
      ? new BrigError(error.kind, error.message, 'Choose another with --cache DIR.')
      : error;
  }
  removeLeftovers(folder);
  for (const name of readdirSync(folder)) {
    const status = statOf(join(folder, name));
    if (status?.isFile() && Date.now() - status.mtimeMs > PARTIAL_LIFE_MS) rmSync(join(folder, name), { force: true });
  }
  return folder;
}

/** Whether the cache has a file of this name. Unlike `findCached`, this does not check the content. */
export function isCached(cache: string, hash: string): boolean {
  return !!statOf(pathOf(cache, hash));
}
