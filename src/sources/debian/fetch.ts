// Fetches one file of a Debian source package, chosen by its hash, from the machine's own mirror.

import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import { BrigError, Exit } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { withProgress } from '../../system/progress.ts';
import { admit, admitCopy, type Expected, throughCache } from '../cache.ts';
import { complaintOf, Inapplicable, notCached, wrongHash } from '../failures.ts';
import type { CachedFile, CacheOptions, DebianSource, Fetcher, SourceRequest } from '../model.ts';
import { type Apt, CHECK_MIRROR, withApt } from './apt.ts';
import { parseParagraphs } from './mirrors.ts';
import { isPackaging, type PackageFile, type SourcePackage, toSourcePackage } from './packages.ts';
import { fetchFromSnapshot, SNAPSHOT_VARIABLE } from './snapshot.ts';

interface Choice {
  found: SourcePackage;
  file: PackageFile;
}

/** What apt says of a file that differs from the mirror's index. */
export const DAMAGED: RegExp = /Hash Sum mismatch|unexpected size/;

const DROPPED = `Debian drops a version once it is replaced. Name a folder that has the old files with --srcdir (\`configure --from OLD-BUNDLE --no-build --srcdir DIR\` fills one), set ${SNAPSHOT_VARIABLE}, or move to the new version with \`brig recipe new debian:NAME\`.`;

export function debianFetcher(source: DebianSource, request: SourceRequest): Fetcher {
  const version = source.version ?? request.version;
  const expected = { origin: `debian:${source.debian}/${version}`, sha256: source.sha256.toLowerCase() };
  const choose = (packages: SourcePackage[]): Choice => {
    const choices = packages.flatMap((found) => found.files.map((file) => ({ found, file })));
    const pinned = choices.find(({ file }) => file.sha256 === expected.sha256);
    if (pinned) return pinned;
    const other = choices.find(({ found }) => [found.version, upstreamVersion(found.version)].includes(version));
    throw other ? wrongHash(expected.origin, expected.sha256, other.file.sha256) : notListed(packages);
  };
  const fetch = (options: CacheOptions): Promise<CachedFile> =>
    throughCache(options, expected, async () => {
      if (options.offline) throw notCached(expected.origin);
      return fetchChosen(source, expected.origin, options.cache, choose).catch(async (error) => {
        const address = process.env[SNAPSHOT_VARIABLE];
        if (!address || !(error instanceof BrigError) || error.exitCode === Exit.usage) throw error;
        const isWanted = (each: string): boolean => each === version || upstreamVersion(each) === version;
        const file = await fetchFromSnapshot(
          address,
          { name: source.debian, sha256: expected.sha256, isWanted },
          options,
        );
        return (
          file ??
          Promise.reject(new BrigError(error.kind, `${error.message}; the snapshot service lacks it too`, error.hint))
        );
      });
    });
  return { kind: 'debian', ...expected, fetch };
}

/** `1:1.2.13.dfsg-1` is upstream's `1.2.13`. */
export function upstreamVersion(version: string): string {
  return version
    .replace(/^\d+:/, '')
    .replace(/-[^-]*$/, '')
    .replace(/[+~.](dfsg|ds|repack|nmu|deb\d).*$/, '');
}

function notListed(packages: SourcePackage[]): BrigError {
  const versions = [...new Set(packages.map(({ version }) => version))].join(', ');
  if (!versions) {
    const hint = 'Check the name and suite, or allow another kind of source.';
    return new Inapplicable('MIRROR', "apt's mirror has no source package of this name", hint);
  }
  return new Inapplicable('MIRROR', `apt's mirror has only ${versions}`, DROPPED);
}

/** Names go to apt as arguments, so they must not look like its options or patterns. */
export function requireDebianName(subject: string, name: string, suite: string = 'any'): void {
  if (/^[a-z0-9][a-z0-9+.-]+$/.test(name) && /^\w[\w./-]*$/.test(suite)) return;
  throw new BrigError('USAGE', `${subject}: not the name of a Debian package and suite`, 'Check their spelling.');
}

async function fetchChosen(
  { debian: name, suite }: DebianSource,
  origin: string,
  cache: string,
  choose: (packages: SourcePackage[]) => Choice,
): Promise<CachedFile> {
  requireDebianName(origin, name, suite);
  return withApt(cache, { suite }, async (apt) => {
    const attempt = async (): Promise<CachedFile> => {
      const choice = choose(await listPackages(apt, name));
      return withProgress(`Downloading ${origin}`, () => download(apt, choice, origin, cache));
    };
    // Try the package lists of an earlier run first, and update them only if that fails.
    const early = apt.hasLists() ? await attempt().catch(() => undefined) : undefined;
    if (early) return early;
    const failure = await apt.update().catch((error: unknown) => error);
    // Try again even if the update failed, since another mirror may have answered.
    return attempt().catch((error) => Promise.reject(error instanceof Inapplicable ? (failure ?? error) : error));
  });
}

async function listPackages(apt: Apt, name: string): Promise<SourcePackage[]> {
  const { stdout } = await apt.run('apt-cache', ['showsrc', '--only-source', name]);
  return parseParagraphs(stdout)
    .map((fields) => toSourcePackage(fields))
    .filter((found) => found.name === name);
}

async function download(apt: Apt, { found, file }: Choice, origin: string, cache: string): Promise<CachedFile> {
  const flags = ['--download-only', isPackaging(file) ? '--diff-only' : '--tar-only', '--only-source'];
  const outcome = await apt.run('apt-get', ['source', ...flags, `${found.name}=${found.version}`]);
  const path = join(apt.folder, file.name);
  // Ignore a failure to get the package's other files.
  if (statOf(path) && (outcome.ok || !outcome.stderr.includes(file.name))) {
    return admitDownload(cache, path, { origin, sha256: file.sha256 });
  }
  const kind = DAMAGED.test(outcome.stderr) ? 'INTEGRITY' : 'NETWORK';
  throw new BrigError(kind, `${origin}: ${complaintOf(outcome, /^E: Failed to fetch \S+ /)}`, CHECK_MIRROR);
}

/** From a file: mirror, apt makes a link instead of a copy. */
export function admitDownload(cache: string, path: string, expected: Expected): Promise<CachedFile> {
  return (lstatSync(path).isSymbolicLink() ? admitCopy : admit)(cache, path, expected);
}
