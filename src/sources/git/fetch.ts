import { join } from 'node:path';
import { BrigError, Exit } from '../../system/errors.ts';
import { notice, warn, withProgress } from '../../system/progress.ts';
import { redactUrl } from '../../system/redact.ts';
import { which } from '../../system/which.ts';
import { admit, findCached, withCacheLock, withCacheScratch } from '../cache.ts';
import { notCached } from '../failures.ts';
import type { CachedFile, CacheOptions, Fetcher, GitSource } from '../model.ts';
import { keyOf, readRecord, recordPath, writeRecord } from './records.ts';
import { isCommitName, resolveRef } from './refs.ts';
import { Repository } from './repository.ts';
import { isLocal } from './submodules.ts';

export interface Snapshot extends CachedFile {
  commit: string;
}

export function gitFetcher(source: GitSource): Fetcher {
  return { kind: 'git', origin: redactUrl(source.git), fetch: (options) => fetchGit(source, options) };
}

/** The source's commit as an archive in the cache. A tag or branch is looked up each time, unless the run is offline. */
export async function fetchGit(source: GitSource, { cache, offline, refetch }: CacheOptions): Promise<Snapshot> {
  const origin = redactUrl(source.git);
  if (source.ref?.startsWith('-') || !isCommitName(source.commit ?? '0000000')) {
    throw new BrigError(
      'USAGE',
      `${origin}: its ref or commit is not valid`,
      'A commit is 7 or more hexadecimal digits.',
    );
  }
  return withCacheLock(cache, keyOf(source), origin, async () => {
    const record = readRecord(recordPath(cache, source), source);
    const file = record && !refetch ? await findCached(cache, record.sha256) : undefined;
    const known = record && file && { ...file, commit: record.commit };
    const isFixed = known?.commit.startsWith((source.ref ?? source.commit ?? 'HEAD').toLowerCase());
    const current = record?.versioned ? known : undefined;
    if (known && (offline || (isFixed && current))) return known;
    if (offline && !isLocal(source.git)) throw notCached(origin);
    const snapshot = await refresh(source, current, cache).catch((error) =>
      known && isFixed ? known : fallBack(error, source, known),
    );
    if (record && record.commit !== snapshot.commit) {
      notice(
        `${origin}: ${source.ref ?? 'HEAD'} has moved from ${record.commit} to ${snapshot.commit}, which is now used`,
      );
    }
    await writeRecord(recordPath(cache, source), {
      source: keyOf(source),
      commit: snapshot.commit,
      sha256: snapshot.sha256,
      versioned: snapshot !== known || current !== undefined,
    });
    return snapshot;
  });
}

/** Calls `use` with an empty repository whose origin is `url`. */
export function withOrigin<T>(url: string, cache: string, use: (repository: Repository) => Promise<T>): Promise<T> {
  if (!which('git')) {
    const hint = 'Install git on this machine. The offline machine does not need it.';
    return Promise.reject(
      new BrigError('NO_PROGRAM', `${redactUrl(url)}: is a git source, and git is not installed`, hint),
    );
  }
  return withCacheScratch(cache, async (folder) => use(await Repository.create(url, join(folder, 'origin'))));
}

function refresh(source: GitSource, known: Snapshot | undefined, cache: string): Promise<Snapshot> {
  return withOrigin(source.git, cache, async (lookup) => {
    const { origin, folder } = lookup;
    const resolved = await resolveRef(lookup, source);
    if (known?.commit.startsWith(resolved.commit)) return known;
    return withProgress(`Fetching ${origin} at ${source.ref ?? resolved.commit}`, async () => {
      const { writeSnapshot } = await import('./snapshot.ts');
      // The length of the commit id shows whether the origin uses SHA-1 or SHA-256, so create the repository now.
      const repository = await Repository.create(source.git, join(folder, '../main'), resolved.commit);
      const commit = await repository.fetchCommit(resolved.commit, resolved.ref);
      await writeSnapshot(repository, commit, join(folder, 'snapshot'));
      return { ...(await admit(cache, join(folder, 'snapshot'), { origin })), commit };
    });
  });
}

/**
 * If the origin can't be reached, use the cached copy of a pinned source. An unpinned source's copy may be out of date.
 */
function fallBack(error: unknown, source: GitSource, known: Snapshot | undefined): Snapshot {
  if (!known || !(error instanceof BrigError) || error.exitCode === Exit.integrity) throw error;
  if (!source.commit) {
    throw new BrigError(error.kind, error.message, `${error.hint} With --offline, the cached ${known.commit} is used.`);
  }
  warn(`${error.message}\nThe pinned commit is taken from the cache.`);
  return known;
}

/** The commit that a source's branch or tag is at now. */
export async function currentCommit(source: GitSource, { cache, offline }: CacheOptions): Promise<string> {
  if (offline) throw notCached(redactUrl(source.git));
  return withOrigin(source.git, cache, async (repository) => (await resolveRef(repository, source)).commit);
}
