// A crate as a recipe's source. It comes from the default registry through the user's own cargo.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { BrigError } from '../system/errors.ts';
import { withProgress } from '../system/progress.ts';
import { throughCache, withCacheScratch } from './cache.ts';
import { type CargoProject, type Crate, cargo, findPublished, NoCrate, readLock } from './ecosystems/cargo-tool.ts';
import { readToml } from './ecosystems/files.ts';
import { notCached, wrongHash } from './failures.ts';
import type { CachedFile, CacheOptions, CargoSource, Fetcher, SourceRequest } from './model.ts';

export const CRATE_NAME: RegExp = /^[A-Za-z][\w-]{0,63}$/;
const ASKER = 'brig-request';

export function crateFetcher(source: CargoSource, request: SourceRequest): Fetcher {
  const { cargo: name, version = request.version, sha256 } = source;
  const origin = `cargo:${name}@${version}`;
  const fetch = (options: CacheOptions): Promise<CachedFile> =>
    throughCache(options, { origin, sha256 }, async () => {
      if (options.offline) throw notCached(origin);
      return withProgress(`Downloading ${origin}`, () =>
        downloadCrate({ name, version, checksum: sha256 }, options.cache),
      );
    });
  return { kind: 'cargo', origin, sha256, fetch };
}

/** The newest release that fits `requirement`, which is cargo's. Undefined if there is none. */
export function newestCrate(name: string, requirement: string, cache: string): Promise<Crate | undefined> {
  return withProject(name, requirement, cache, (project) => resolve(name, project)).catch((error) =>
    error instanceof NoCrate ? undefined : Promise.reject(error),
  );
}

export function downloadCrate(crate: Omit<Crate, 'source'>, cache: string): Promise<CachedFile> {
  const { name, version, checksum = '' } = crate;
  return withProject(name, `=${version}`, cache, async (project) => {
    // `cargo info` downloads only this crate, even if it is yanked. Cargo before 1.82 lacks the command.
    await cargo(['info', `${name}@${version}`], project).catch(() => {});
    const found = await findPublished(crate, cache);
    if (found) return found;
    const listed = await resolve(name, project);
    if (listed?.checksum && listed.checksum !== checksum)
      throw wrongHash(`cargo:${name}@${version}`, checksum, listed.checksum);
    await cargo(['fetch'], project);
    const fetched = await findPublished(crate, cache);
    if (fetched) return fetched;
    const message = `${project.subject}: cargo's mirror is a folder, which has no .crate file`;
    throw new BrigError('MIRROR', message, 'Give the archive of its source to `brig recipe new`.');
  });
}

/** A crate may depend on an older version of itself, so the lock file may list several. */
async function resolve(name: string, project: CargoProject): Promise<Crate | undefined> {
  await cargo(['generate-lockfile'], project);
  const lock = join(project.folder, 'Cargo.lock');
  const { package: all } = readToml<{ package: { name: string; dependencies?: string[] }[] }>(lock, project.subject);
  const version = all?.find((each) => each.name === ASKER)?.dependencies?.[0]?.split(' ')[1];
  return readLock(lock, project.subject).find(
    (each) => each.name === name && each.version === (version ?? each.version),
  );
}

/** No command of cargo looks up a range of versions, so this makes a project that depends on the crate. */
async function withProject<T>(
  name: string,
  version: string,
  cache: string,
  use: (project: CargoProject) => Promise<T>,
): Promise<T> {
  const subject = `cargo:${name}`;
  if (!CRATE_NAME.test(name))
    throw new BrigError('USAGE', `${subject}: not the name of a crate`, 'Check its spelling.');
  return withCacheScratch(cache, (folder) => {
    const dependencies = { [name]: { version, 'default-features': false } };
    writeFileSync(
      join(folder, 'Cargo.toml'),
      stringify({ package: { name: ASKER, version: '0.0.0' }, workspace: {}, dependencies }),
    );
    mkdirSync(join(folder, 'src'));
    writeFileSync(join(folder, 'src/lib.rs'), '');
    return use({ subject, cache, tree: folder, folder, env: process.env });
  });
}
