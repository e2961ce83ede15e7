// A Go module as a recipe's source. The module comes through the user's own go, which checks it against its checksum
// database.
import { BrigError } from '../system/errors.ts';
import { type Outcome, run } from '../system/process.ts';
import { withProgress } from '../system/progress.ts';
import { throughCache, withCacheScratch } from './cache.ts';
import { listFiles, packFiles } from './ecosystems/files.ts';
import { findGo } from './ecosystems/go.ts';
import { complaintOf, notCached, wrongHash } from './failures.ts';
import type { CachedFile, CacheOptions, Fetcher, GoSource, SourceRequest } from './model.ts';

/** go would take anything else for a folder, a pattern or a flag. */
export const IMPORT_PATH: RegExp = /^[a-z0-9][a-z0-9-]*(\.[a-z0-9-]+)+(\/[\w~+-]+(\.[\w~+-]+)*)*$/;
const ABSENT = /\b(404|410)\b|not found|no such file|no matching versions|unknown revision|invalid version/i;
/** `go install` ignores these files. */
const IGNORED = /^(vendor\/|go\.work(\.sum)?$)/;

/** A version as go writes it. Recipes leave out its `v`. */
export function goVersionOf(source: GoSource, request: { version: string }): string {
  return `v${(source.version ?? request.version).replace(/^v/, '')}`;
}

export function goFetcher(source: GoSource, request: SourceRequest): Fetcher {
  const [{ go: module, sha256 }, version] = [source, goVersionOf(source, request)];
  const origin = `go:${module}@${version}`;
  const fetch = (options: CacheOptions): Promise<CachedFile> =>
    throughCache(options, { origin, sha256 }, async () => {
      if (options.offline) throw notCached(origin);
      const file = await withProgress(`Downloading ${origin}`, () => downloadModule(module, version, options.cache));
      if (file.sha256 !== sha256) throw wrongHash(origin, sha256, file.sha256);
      return file;
    });
  return { kind: 'go', origin, sha256, fetch };
}

/**
 * `found` is the version that `query`, such as `latest` or a commit, stands for. `versions` are the tagged versions
 * that are not retracted, the oldest first. Undefined if there is no such module or version.
 */
export async function lookUpModule(
  module: string,
  query: string,
  cache: string,
): Promise<{ found: string; versions: string[] } | undefined> {
  const outcome = await go(['list', '-m', '-versions', '-json'], module, query, cache);
  if (!outcome.ok && ABSENT.test(outcome.stderr)) return undefined;
  if (!outcome.ok) throw failure(module, outcome);
  const { Version: found, Versions: versions = [] } = JSON.parse(outcome.stdout);
  return { found, versions };
}

/** The module's files are packed anew, because two proxies may serve the same files in zips of different bytes. */
export async function downloadModule(module: string, version: string, cache: string): Promise<CachedFile> {
  const outcome = await go(['mod', 'download', '-json'], module, version, cache);
  const { Dir: folder, Error: error = '' } = JSON.parse(outcome.stdout || '{}');
  if (!folder) throw failure(module, { ...outcome, stderr: `${outcome.stderr}\n${error}` });
  const files = listFiles(folder).filter((path) => !IGNORED.test(path));
  return withCacheScratch(cache, (scratch) => packFiles(folder, files, { cache, scratch }));
}

async function go(args: string[], module: string, query: string, cache: string): Promise<Outcome> {
  const subject = `go:${module}`;
  if (!IMPORT_PATH.test(module) || !/^\w[\w.+-]*$/.test(query)) {
    throw new BrigError('USAGE', `${subject}@${query}: not a Go module and its version`, 'Check their spelling.');
  }
  const env = { ...process.env, GO111MODULE: 'on', GOFLAGS: '', GOWORK: 'off', GOTOOLCHAIN: 'local' };
  // In the root folder, go finds no go.mod of the user's.
  return run(findGo({ subject, cache }), [...args, `${module}@${query}`], { cwd: '/', env });
}

function failure(module: string, outcome: Outcome): BrigError {
  const message = `go:${module}: ${complaintOf(outcome)}`;
  if (/checksum mismatch/.test(outcome.stderr))
    return new BrigError('INTEGRITY', message, 'The module differs from the checksum database. Find out why.');
  if (/requires go >=/.test(outcome.stderr)) return new BrigError('MISSING', message, 'Install a newer Go.');
  return new BrigError('NETWORK', message, 'Check GOPROXY, GOPRIVATE and the proxy settings.');
}
