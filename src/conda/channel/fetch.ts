// Brings package files into the cache, by their hashes.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { admit, findCached } from '../../sources/cache.ts';
import { notCached } from '../../sources/failures.ts';
import type { CachedFile, CacheOptions } from '../../sources/model.ts';
import { mapConcurrently } from '../../system/concurrency.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { withProgress } from '../../system/progress.ts';
import { formatBytes } from '../../system/units.ts';
import { CHANNEL, type CondaPackage, fullNameOf } from '../model.ts';
import { systemNeeds } from '../system.ts';
import { type Session, Unsolvable, withMicromamba } from './micromamba.ts';
import { searchIndex } from './releases.ts';

/** Where a package came from, with no address. */
export function originOf({ subdir, fn }: CondaPackage): string {
  return `conda:${CHANNEL}/${subdir}/${fn}`;
}

/** The files of packages from one solve for `target`, in the same order. Cached files need no micromamba. */
export async function fetchPackages(
  packages: readonly CondaPackage[],
  target: string,
  options: CacheOptions,
): Promise<CachedFile[]> {
  const { cache, offline, refetch } = options;
  const files = await mapConcurrently(packages, 4, async ({ sha256 }) =>
    refetch ? undefined : findCached(cache, sha256),
  );
  const absent = packages.filter((_, index) => !files[index]);
  const [first] = absent;
  if (!first) return files as CachedFile[];
  const subject = absent.length > 1 ? `conda:${first.name} and ${absent.length - 1} more` : `conda:${first.name}`;
  if (offline) throw notCached(subject);
  const size = formatBytes(absent.reduce((sum, each) => sum + each.size, 0));
  return withMicromamba({ target, ...systemNeeds(packages) }, options, async (session) => {
    await withProgress(`Downloading ${subject} (${size})`, () => download(session, packages, absent, subject));
    const downloaded = findFiles(session.downloads, new Set(absent.map(fullNameOf)));
    return mapConcurrently(packages, 4, async (each, index) => {
      const file = downloaded.get(each.fn);
      const admitted = file ? admit(cache, file, { origin: originOf(each), sha256: each.sha256 }) : files[index];
      if (admitted) return admitted;
      throw new BrigError('MIRROR', `${originOf(each)}: micromamba did not download this file`, WITHDRAWN);
    });
  });
}

const WITHDRAWN = 'The channel may have withdrawn it. Choose the packages again; in a project, with `brig update`.';

/**
 * Each file is named by its hash, so micromamba chooses nothing. An address would skip the index, but micromamba
 * prints addresses without their credentials. So addresses are used only for files that the index no longer lists.
 */
async function download(
  session: Session,
  packages: readonly CondaPackage[],
  absent: readonly CondaPackage[],
  subject: string,
): Promise<void> {
  try {
    const specs = absent.map(({ name, sha256 }) => `${name}[sha256=${sha256}]`);
    await session.call('install', ['--download-only', '--no-deps', ...specs], subject);
  } catch (error) {
    if (!(error instanceof Unsolvable)) throw error;
    const [listed] = await searchIndex(
      session,
      packages.map(({ name }) => name),
    );
    if (!listed) throw new BrigError('MIRROR', `${subject}: is no longer in the channel's index`, WITHDRAWN);
    const channel = listed.url.replace(/\/[^/]*\/[^/]*$/, '').replace(/(?<=\/\/)[^/]*@|\/t\/\*+/g, '');
    const list = join(session.downloads, 'wanted.txt');
    writeFileSync(list, ['@EXPLICIT', ...absent.map(({ subdir, fn }) => `${channel}/${subdir}/${fn}`), ''].join('\n'));
    await session.call('install', ['--download-only', `--file=${list}`], subject).catch((failure) => {
      throw failure instanceof BrigError ? new BrigError(failure.kind, failure.message, WITHDRAWN) : failure;
    });
  }
}

/** Each file's path, by its name. Newer versions of micromamba use subfolders. `unpacked` names the folders to skip. */
function findFiles(folder: string, unpacked: ReadonlySet<string>): Map<string, string> {
  const entries = readdirSync(folder).filter((name) => !unpacked.has(name));
  return new Map(
    entries.flatMap((name) => {
      const path = join(folder, name);
      return statOf(path)?.isDirectory() ? [...findFiles(path, unpacked)] : [[name, path] as const];
    }),
  );
}
