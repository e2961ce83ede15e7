// Gets a file that Debian's mirrors have dropped from a snapshot service, by that service's /mr interface.
import { BrigError } from '../../system/errors.ts';
import { isRecord, readJson } from '../../system/text.ts';
import type { CachedFile, CacheOptions } from '../model.ts';
import { fetchUrl } from '../url.ts';

/** The variable that holds the service's address. Brig has no default for it. */
export const SNAPSHOT_VARIABLE = 'BRIG_DEBIAN_SNAPSHOT';

interface Listing {
  result?: { version?: string; hash?: string }[];
  fileinfo?: Record<string, { name?: string; size?: number }[]>;
}

/** Undefined if no version that `isWanted` accepts has a file with this hash. */
export async function fetchFromSnapshot(
  address: string,
  wanted: { name: string; sha256: string; isWanted(version: string): boolean },
  { cache }: CacheOptions,
): Promise<CachedFile | undefined> {
  const base = address.replace(/\/+$/, '');
  const list = async (path: string): Promise<Listing> => {
    const json = readJson(
      (await fetchUrl(`${base}/mr/package/${encodeURIComponent(wanted.name)}/${path}`, { cache })).path,
    );
    if (isRecord(json) && Array.isArray(json.result)) return json;
    throw new BrigError(
      'SERVER_REFUSED',
      `${SNAPSHOT_VARIABLE}: its answer is not that of a snapshot service`,
      'Give the address of its top page.',
    );
  };
  const tried = new Set<string>();
  for (const { version } of (await list('')).result ?? []) {
    if (typeof version !== 'string' || !wanted.isWanted(version)) continue;
    const { result = [], fileinfo = {} } = await list(`${encodeURIComponent(version)}/srcfiles?fileinfo=1`);
    // The service names files by SHA-1, so each file is downloaded until one has the pinned hash. The smallest come
    // first.
    const files = result
      .map(({ hash = '' }) => ({ hash, ...fileinfo[hash]?.[0] }))
      .filter(({ hash, name = '' }) => /^[0-9a-f]+$/.test(hash) && !/\.(dsc|asc)$/.test(name) && !tried.has(hash))
      .sort((a, b) => (a.size ?? 0) - (b.size ?? 0));
    for (const { hash } of files) {
      tried.add(hash);
      const file = await fetchUrl(`${base}/file/${hash}`, { cache });
      if (file.sha256 === wanted.sha256) return file;
    }
  }
  return undefined;
}
