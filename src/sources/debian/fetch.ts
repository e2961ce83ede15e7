// Fetches the upstream archive of a Debian source package from the machine's own mirror.
import { lstatSync } from 'node:fs';
import { basename, join } from 'node:path';
import { BrigError, Exit } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { withProgress } from '../../system/progress.ts';
import { admit, admitCopy, throughCache } from '../cache.ts';
import { complaintOf, Inapplicable, notCached, wrongHash } from '../failures.ts';
import type { CachedFile, CacheOptions, DebianSource, Fetcher, SourceRequest } from '../model.ts';
import { type Apt, CHECK_MIRROR, withApt } from './apt.ts';
import { parseParagraphs, wordsOf } from './mirrors.ts';

/** One version of a source package, as the mirror lists it. */
export interface DebianPackage {
  name: string;
  /** With Debian's epoch and revision. */
  version: string;
  homepage: string | undefined;
  /** Upstream's main archive comes first. */
  files: PackageFile[];
}

interface PackageFile {
  name: string;
  sha256: string;
}

interface Choice {
  found: DebianPackage;
  file: PackageFile;
}

export function debianFetcher(source: DebianSource, request: SourceRequest): Fetcher {
  const version = source.version ?? request.version;
  const expected = { origin: `debian:${source.debian}/${version}`, sha256: source.sha256.toLowerCase() };
  const choose = (packages: DebianPackage[]): Choice => {
    const choices = packages.flatMap((found) => found.files.map((file) => ({ found, file })));
    const pinned = choices.find(({ file }) => file.sha256 === expected.sha256);
    if (pinned) return pinned;
    const other = choices.find(({ found }) => [found.version, upstreamVersion(found.version)].includes(version));
    throw other ? wrongHash(expected.origin, expected.sha256, other.file.sha256) : notListed(packages);
  };
  const fetch = (options: CacheOptions): Promise<CachedFile> =>
    throughCache(options, expected, async () => {
      if (options.offline) throw notCached(expected.origin);
      return (await fetchChosen(source, expected.origin, options.cache, choose)).archive;
    });
  return { kind: 'debian', ...expected, fetch };
}

/** The archive of the first version that the mirror lists, whatever its hash, for a recipe that is being written. */
export function fetchDebianPackage(
  source: Pick<DebianSource, 'debian' | 'suite'>,
  cache: string,
): Promise<{ found: DebianPackage; archive: CachedFile }> {
  return fetchChosen(source, `debian:${source.debian}`, cache, ([found]) => {
    if (!found?.files[0]) throw notListed([]);
    return { found, file: found.files[0] };
  });
}

/** `1:1.2.13.dfsg-1` is upstream's `1.2.13`. */
export function upstreamVersion(version: string): string {
  return version
    .replace(/^\d+:/, '')
    .replace(/-[^-]*$/, '')
    .replace(/[+~.](dfsg|ds|repack|nmu|deb\d).*$/, '');
}

function notListed(packages: DebianPackage[]): BrigError {
  const versions = [...new Set(packages.map(({ version }) => version))].join(', ');
  const cause = versions ? `apt's mirror has only ${versions}` : "apt's mirror has no source package of this name";
  return new Inapplicable(Exit.network, cause, 'Check the name, version and suite, or allow another kind of source.');
}

async function fetchChosen(
  { debian: name, suite }: Pick<DebianSource, 'debian' | 'suite'>,
  origin: string,
  cache: string,
  choose: (packages: DebianPackage[]) => Choice,
): Promise<{ found: DebianPackage; archive: CachedFile }> {
  if (!/^[a-z0-9][a-z0-9+.-]+$/.test(name) || !/^\w[\w./-]*$/.test(suite ?? 'any')) {
    throw new BrigError(Exit.usage, `${origin}: not the name of a Debian package and suite`, 'Check their spelling.');
  }
  return withApt(cache, suite, async (apt) => {
    const attempt = async (): Promise<{ found: DebianPackage; archive: CachedFile }> => {
      const choice = choose(await listPackages(apt, name));
      const archive = await withProgress(`Downloading ${origin}`, () => download(apt, choice, origin, cache));
      return { found: choice.found, archive };
    };
    // Try the package lists of an earlier run first, and update them only if that fails.
    const early = apt.hasLists() ? await attempt().catch(() => undefined) : undefined;
    if (early) return early;
    const failure = await apt.update().catch((error: unknown) => error);
    // Try again even if the update failed, since another mirror may have answered.
    return attempt().catch((error) => Promise.reject(error instanceof Inapplicable ? (failure ?? error) : error));
  });
}

async function listPackages(apt: Apt, name: string): Promise<DebianPackage[]> {
  const { stdout } = await apt.run('apt-cache', ['showsrc', '--only-source', name]);
  return parseParagraphs(stdout)
    .filter((fields) => fields.get('package') === name)
    .map((fields) => ({
      name,
      version: fields.get('version') ?? '',
      homepage: fields.get('homepage'),
      files: archivesIn(fields.get('checksums-sha256') ?? ''),
    }));
}

/** Parses lines of a hash, a size and a name. The archive of a native Debian package has no `.orig` in its name. */
function archivesIn(checksums: string): PackageFile[] {
  const files = checksums
    .split('\n')
    .map(wordsOf)
    .map(([sha256 = '', , name = '']) => ({ name: basename(name), sha256 }));
  const isComponent = ({ name }: PackageFile): number => Number(name.includes('.orig-'));
  return files
    .filter(({ name }) => /(?<!\.debian)\.tar\.\w+$/.test(name))
    .sort((a, b) => isComponent(a) - isComponent(b));
}

async function download(apt: Apt, { found, file }: Choice, origin: string, cache: string): Promise<CachedFile> {
  const flags = ['--download-only', '--tar-only', '--only-source'];
  const outcome = await apt.run('apt-get', ['source', ...flags, `${found.name}=${found.version}`]);
  const path = join(apt.folder, file.name);
  const expected = { origin, sha256: file.sha256 };
  // Ignore a failure to get the package's other files. From a file: mirror, apt makes a link instead of a copy.
  if (statOf(path) && (outcome.ok || !outcome.stderr.includes(file.name))) {
    return (lstatSync(path).isSymbolicLink() ? admitCopy : admit)(cache, path, expected);
  }
  const exitCode = /Hash Sum mismatch|unexpected size/.test(outcome.stderr) ? Exit.integrity : Exit.network;
  throw new BrigError(exitCode, `${origin}: ${complaintOf(outcome, /^E: Failed to fetch \S+ /)}`, CHECK_MIRROR);
}
