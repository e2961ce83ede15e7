// The machine's Debian mirror as a whole: its index of packages, and their files, fetched many at a time.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { BrigError } from '../../system/errors.ts';
import { sha256File } from '../../system/hash.ts';
import { findCached } from '../cache.ts';
import { complaintOf, notCached } from '../failures.ts';
import type { CachedFile, CacheOptions } from '../model.ts';
import { type Apt, CHECK_MIRROR, releaseCodename, withApt } from './apt.ts';
import { admitDownload, DAMAGED, requireDebianName } from './fetch.ts';
import { type BinaryPackage, type PackageFile, type PackageIndex, readIndex, type SourcePackage } from './packages.ts';

export interface Repository {
  index: PackageIndex;
  /** Why the lists could not all be updated. This may be the reason that a package is missing. */
  updateFailure: unknown;
  /** Returns the packages' files by hash. A file that the mirror lists but does not serve is left out. */
  download(sources: SourcePackage[], binaries: BinaryPackage[]): Promise<Map<string, CachedFile>>;
}

const LIST_LIFE_MS = 86400 * 1000;

export function withRepository<T>(
  suite: string | undefined,
  options: CacheOptions,
  use: (repository: Repository) => Promise<T>,
): Promise<T> {
  if (suite !== undefined) requireDebianName(`suite ${suite}`, 'any', suite);
  return withApt(options.cache, { suite, binaries: true }, async (apt) => {
    if (options.offline && !apt.hasLists()) throw notCached("Debian's list of packages");
    const isCurrent = options.offline || (!options.fresh && apt.hasLists() && apt.listAgeMs() < LIST_LIFE_MS);
    const updateFailure = isCurrent ? undefined : await apt.update().catch((error: unknown) => error);
    if (updateFailure && !apt.hasLists()) throw updateFailure;
    const { stdout } = await apt.run('apt-config', ['shell', 'NAME', 'APT::Architecture']);
    const index = readIndex(apt.lists, suite ?? releaseCodename(), /'(.*)'/.exec(stdout)?.[1] ?? 'amd64');
    const asked = new Set<string>();
    return use({
      index,
      updateFailure,
      download: (sources, binaries) => download(apt, asked, sources, binaries, options),
    });
  });
}

/** `asked` holds the packages that this run has asked for, so that a package that is not served is asked for once. */
async function download(
  apt: Apt,
  asked: Set<string>,
  sources: SourcePackage[],
  binaries: BinaryPackage[],
  options: CacheOptions,
): Promise<Map<string, CachedFile>> {
  const found = new Map<string, CachedFile>();
  const isNew = (name: string): boolean => !asked.has(name) && !!asked.add(name);
  const fetch = async (command: string[], packages: { name: string; version: string; files: PackageFile[] }[]) => {
    for (const { sha256 } of packages.flatMap(({ files }) => files)) {
      const cached = await findCached(options.cache, sha256);
      if (cached) found.set(sha256, cached);
    }
    const missing = packages
      .filter(({ files }) => files.some(({ sha256 }) => !found.has(sha256)))
      .filter(({ name, version }) => isNew(`${command[0]} ${name}=${version}`));
    if (missing.length === 0 || options.offline) return;
    const outcome = await apt.run('apt-get', [...command, ...missing.map(({ name, version }) => `${name}=${version}`)]);
    const failures = outcome.stderr.match(/^E: Failed to fetch \w+:.*/gm) ?? [];
    const isAbsence = failures.length > 0 && failures.every((line) => / (404|File not found) /.test(line));
    if (!outcome.ok && !isAbsence) {
      const kind = DAMAGED.test(outcome.stderr) ? 'INTEGRITY' : 'MIRROR';
      throw new BrigError(kind, `apt could not download: ${complaintOf(outcome, /^E: /)}`, CHECK_MIRROR);
    }
    // apt renames a binary package whose version has an epoch, so files are matched by hash.
    const wanted = new Set(missing.flatMap(({ files }) => files.map(({ sha256 }) => sha256)));
    for (const name of readdirSync(apt.folder)) {
      const path = join(apt.folder, name);
      const sha256 = await sha256File(path).catch(() => '');
      if (wanted.has(sha256)) found.set(sha256, await admitDownload(options.cache, path, { origin: name, sha256 }));
    }
  };
  await fetch(['source', '--download-only', '--only-source'], sources);
  await fetch(
    ['download'],
    binaries.map(({ name, version, file }) => ({ name, version, files: file ? [file] : [] })),
  );
  return found;
}
