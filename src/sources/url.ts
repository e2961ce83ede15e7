import { fileURLToPath } from 'node:url';
import { BrigError, errorMessage } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { sha256File } from '../system/hash.ts';
import { withProgress } from '../system/progress.ts';
import { redactUrl } from '../system/redact.ts';
import { admitCopy, throughCache } from './cache.ts';
import { notCached, wrongHash } from './failures.ts';
import type { CachedFile, CacheOptions, Fetcher, Source, UrlSource } from './model.ts';

export interface UrlOptions extends CacheOptions {
  /** Without a hash the URL is downloaded again each time, and `offline` refuses it. */
  sha256?: string | undefined;
}

export function urlFetcher({ url, sha256 }: UrlSource): Fetcher {
  return {
    kind: schemeOf(url),
    origin: redactUrl(url),
    sha256,
    fetch: (options) => fetchUrl(url, { ...options, sha256 }),
  };
}

/** Brings an http, https or file URL into the cache, with progress, resuming and retrying as needed. */
export async function fetchUrl(url: string, options: UrlOptions): Promise<CachedFile> {
  const { cache, offline, sha256 } = options;
  const expected = { sha256, origin: redactUrl(url) };
  if (schemeOf(url) === 'file')
    return throughCache(options, expected, () => admitCopy(cache, localFile(url), expected));
  return throughCache(options, expected, async () => {
    if (offline) throw notCached(expected.origin);
    const { download } = await import('./download.ts');
    return withProgress(`Downloading ${expected.origin}`, (progress) => download(url, expected, cache, progress));
  });
}

/** Fails if the only sources are files of this machine that have changed. The cache would hide that with its old copy. */
export async function checkLocalFiles(sources: readonly Source[]): Promise<void> {
  let changed: BrigError | undefined;
  for (const source of sources) {
    if (!('url' in source) || !/^file:/i.test(source.url)) return;
    const path = localPath(source.url);
    const actual = statOf(path)?.isFile() ? await sha256File(path).catch(() => undefined) : undefined;
    if (actual === source.sha256.toLowerCase()) return;
    if (actual) changed ??= wrongHash(redactUrl(source.url), source.sha256, actual, path);
  }
  if (changed) throw changed;
}

function schemeOf(url: string): 'file' | 'http' | 'https' {
  const scheme = /^(\w+):/.exec(url)?.[1]?.toLowerCase() ?? 'file';
  if (scheme === 'file' || scheme === 'http' || scheme === 'https') return scheme;
  throw new BrigError(
    'USAGE',
    `${redactUrl(url)}: Brig doesn't support ${scheme} URLs`,
    'Give an http, https or file URL.',
  );
}

/** The path that a file URL names. A plain path is returned as it is. */
export function localPath(url: string): string {
  try {
    return /^file:/i.test(url) ? fileURLToPath(url) : url;
  } catch (error) {
    const hint = 'Write it with three slashes, as file:///home/me/file, and with %25 for a percent sign.';
    throw new BrigError('USAGE', `${redactUrl(url)}: not a valid file URL (${errorMessage(error)})`, hint);
  }
}

function localFile(url: string): string {
  const path = localPath(url);
  const status = statOf(path);
  if (status?.isFile()) return path;
  const cause = status ? 'is not a plain file' : 'no such file';
  throw new BrigError(status ? 'USAGE' : 'NO_FILE', `${redactUrl(url)}: ${cause}`, 'Check the path.');
}
