// Tries a recipe's sources in order, until one is in the cache and verified.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { mapConcurrently } from '../system/concurrency.ts';
import { BrigError, Exit, explainFileError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { noteInput } from '../system/inputs.ts';
import { warn } from '../system/progress.ts';
import { cachePath, findCached } from './cache.ts';
import { crateFetcher } from './crate.ts';
import { debianFetcher } from './debian/fetch.ts';
import { Inapplicable, Unavailable } from './failures.ts';
import { cacheFromFolder, copyToFolder, rejectWrongFile, stemOf } from './folder.ts';
import { gitFetcher } from './git/fetch.ts';
import { goFetcher } from './go-module.ts';
import {
  type CachedFile,
  type FetchedSource,
  type Fetcher,
  type FetchOptions,
  SOURCE_KINDS,
  type Source,
  type SourceKind,
  type SourceRequest,
} from './model.ts';
import { npmFetcher } from './npm.ts';
import { extensionOf } from './plain-file.ts';
import { pypiFetcher } from './pypi.ts';
import { checkLocalFiles, localPath, urlFetcher } from './url.ts';

interface Success {
  fetcher: Fetcher;
  file: CachedFile & { commit?: string };
}

const PARALLEL_DOWNLOADS = 6;
/** When all sources fail, the exit code is the first of these codes that any source had. */
const EXIT_PRIORITY: number[] = [Exit.integrity, Exit.network, Exit.missing, Exit.usage];

export function fetcherFor(source: Source, request: SourceRequest): Fetcher {
  if ('debian' in source) return debianFetcher(source, request);
  if ('git' in source) return gitFetcher(source);
  if ('npm' in source) return npmFetcher(source, request);
  if ('pypi' in source) return pypiFetcher(source, request);
  if ('cargo' in source) return crateFetcher(source, request);
  if ('go' in source) return goFetcher(source, request);
  return urlFetcher(source);
}

/** Checks the words given to `--sources`. `url` stands for http, https and file. */
export function parseSourceKinds(words: readonly string[]): SourceKind[] {
  const named = words
    .map((word) => word.toLowerCase())
    .flatMap((word) => (word === 'url' ? ['http', 'https', 'file'] : word));
  const unknown = named.find((word) => !SOURCE_KINDS.some((kind) => kind === word));
  if (unknown === undefined) return SOURCE_KINDS.filter((kind) => named.includes(kind));
  throw new BrigError(
    'USAGE',
    `--sources: ${unknown} is not a kind of source`,
    `Choose among ${SOURCE_KINDS.join(', ')}.`,
  );
}

/** Fetches in parallel, with progress, and gives the results in the order of `requests`. */
export function fetchSources(requests: readonly SourceRequest[], options: FetchOptions): Promise<FetchedSource[]> {
  return mapConcurrently(requests, PARALLEL_DOWNLOADS, (request) => fetchSource(request, options));
}

/** The first of a recipe's alternatives that can be fetched and verified. */
export async function fetchSource(request: SourceRequest, options: FetchOptions): Promise<FetchedSource> {
  const { cache, srcdir } = options;
  const fetchers = allowedFetchers(request, options.kinds);
  for (const source of request.sources)
    if ('url' in source && /^file:/i.test(source.url)) noteInput(localPath(source.url));
  await checkLocalFiles(request.sources);
  if (srcdir) await cacheFromFolder(request, srcdir, cache);
  const { fetcher, file } = (await firstCached(fetchers, cache)) ?? (await firstFetched(request, fetchers, options));
  const fileName = stemOf(request) + (await extensionOf(file.path, request));
  const fetched = { ...file, kind: fetcher.kind, origin: fetcher.origin, fileName };
  if (srcdir) await copyToFolder(request, fetched, srcdir);
  return fetched;
}

function allowedFetchers(request: SourceRequest, kinds: readonly SourceKind[] = SOURCE_KINDS): Fetcher[] {
  const all = request.sources.map((source) => fetcherFor(source, request));
  const allowed = all.filter(({ kind }) => [...kinds, 'cargo', 'go'].includes(kind));
  if (allowed.length > 0) return allowed;
  throw new BrigError(
    'USAGE',
    `${request.name} ${request.version}: has no source of the kinds that --sources allows (${kinds.join(', ')})`,
    `Add one of its kinds to --sources: ${[...new Set(all.map(({ kind }) => kind))].join(', ')}.`,
  );
}

/** An empty marker file for a source that succeeded, so that a later run reports the same origin. */
function markerPath({ origin, sha256 }: Fetcher, cache: string): string {
  return cachePath(cache, 'origins', `${origin} ${sha256}`);
}

async function firstCached(fetchers: Fetcher[], cache: string): Promise<Success | undefined> {
  const marked = fetchers.filter((fetcher) => statOf(markerPath(fetcher, cache)));
  for (const fetcher of new Set([...marked, ...fetchers])) {
    // A git source has no hash, and its origin must be asked whether its ref has moved.
    if (!fetcher.sha256) return undefined;
    const file = await findCached(cache, fetcher.sha256);
    if (file) return { fetcher, file };
  }
  return undefined;
}

async function firstFetched(request: SourceRequest, fetchers: Fetcher[], options: FetchOptions): Promise<Success> {
  const failures: BrigError[] = [];
  for (const fetcher of fetchers) {
    try {
      const file = await fetcher.fetch(options);
      writeMarker(fetcher, options.cache);
      const notable = failures.filter((each) => !(each instanceof Inapplicable) && !options.offline);
      for (const { message } of notable) warn(`${message}\n${request.name} came from ${fetcher.origin} instead.`);
      return { fetcher, file };
    } catch (thrown) {
      const error = explainFileError(thrown);
      if (!(error instanceof BrigError)) throw error;
      failures.push(error.message.startsWith(fetcher.origin) ? error : about(fetcher.origin, error));
    }
  }
  const pin = fetchers.find(({ sha256 }) => sha256)?.sha256;
  if (options.srcdir && options.offline && pin) await rejectWrongFile(request, options.srcdir, pin);
  throw allFailed(request, failures);
}

function writeMarker(fetcher: Fetcher, cache: string): void {
  if (!fetcher.sha256) return;
  const mark = markerPath(fetcher, cache);
  mkdirSync(dirname(mark), { recursive: true });
  writeFileSync(mark, '');
}

function about(origin: string, error: BrigError): BrigError {
  const Failure = error instanceof Inapplicable ? Inapplicable : BrigError;
  return new Failure(error.kind, `${origin}: ${error.message}`, error.hint);
}

function allFailed({ name, version }: SourceRequest, failures: BrigError[]): BrigError {
  const rank = (error: BrigError): number =>
    error instanceof Inapplicable ? EXIT_PRIORITY.length : EXIT_PRIORITY.indexOf(error.exitCode);
  const mostSerious = failures.reduce((worst, error) => (rank(error) < rank(worst) ? error : worst));
  const list = failures.map(({ message }) => `\n${message}`.replaceAll('\n', '\n  ')).join('');
  const causes = failures.length === 1 ? mostSerious.message : `none of its sources could be fetched${list}`;
  const error = new BrigError(mostSerious.kind, `${name} ${version}: ${causes}`, mostSerious.hint);
  return error.exitCode === Exit.network ? new Unavailable(error, { name, version }) : error;
}
