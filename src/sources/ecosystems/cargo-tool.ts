// Runs the user's own cargo, so that its mirrors and credentials apply, and finds what it has downloaded.
import { readdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { sha256File } from '../../system/hash.ts';
import { run } from '../../system/process.ts';
import { which } from '../../system/which.ts';
import { admitCopy, findCached } from '../cache.ts';
import { complaintOf } from '../failures.ts';
import type { CachedFile } from '../model.ts';
import { lacksTool, readToml } from './files.ts';
import type { VendorRequest } from './model.ts';

export interface Crate {
  name: string;
  version: string;
  /** Such as `registry+URL`, `sparse+URL` or `git+URL?tag=v1#COMMIT`. */
  source: string;
  /** The SHA-256 of the .crate file. A crate from git has none. */
  checksum?: string | undefined;
}

export type CargoProject = Pick<VendorRequest, 'subject' | 'cache' | 'tree' | 'folder' | 'env'>;

/** The registry has no crate of a name, or no version of it that fits. */
export class NoCrate extends BrigError {}

export function cargoHome(): string {
  return process.env.CARGO_HOME || join(homedir(), '.cargo');
}

export function findCargo(): string | undefined {
  return which('cargo') ?? which(join(cargoHome(), 'bin/cargo'));
}

/** Returns cargo's standard output. */
export async function cargo(args: string[], project: CargoProject): Promise<string> {
  const { subject, folder, env } = project;
  const program = findCargo();
  if (!program) throw lacksTool('cargo', project);
  const outcome = await run(program, [...args, '--color=never'], { cwd: folder, env });
  if (outcome.ok) return outcome.stdout;
  const cause = outcome.stderr.slice(Math.max(outcome.stderr.search(/^error/m), 0)).replaceAll(`${project.tree}/`, '');
  const lines = cause.split('\n').filter((line) => /\S/.test(line) && !/^Caused by:|^help:/.test(line));
  const summary = lines.length > 3 ? [...lines.slice(0, 2), lines.at(-1)] : lines;
  const message = `${subject}: cargo ${args[0]}: ${complaintOf({ ...outcome, stderr: summary.join('\n') })}`;
  if (/checksum/.test(cause))
    throw new BrigError('INTEGRITY', message, 'A crate differs from Cargo.lock. Find out why.');
  if (/--locked was passed/.test(cause)) {
    throw new BrigError('USAGE', message, 'Cargo.lock does not match Cargo.toml. Update it, and add that as a patch.');
  }
  const isProjects = /failed to (parse|load) (manifest|lock file)|could not find `Cargo.toml`/.test(cause);
  const hint = "`cargo fetch --locked` must work in the source. Check cargo's version, mirror and proxy settings.";
  const Failure = /no matching package|failed to select a version/.test(cause) ? NoCrate : BrigError;
  throw new Failure(isProjects ? 'USAGE' : 'NETWORK', message, hint);
}

/** The crates that are not part of the source itself. The first format of lock file keeps checksums in a table apart. */
export function readLock(path: string, subject: string): Crate[] {
  const { package: crates = [], metadata } = readToml<{ package: Crate[]; metadata: Record<string, string> }>(
    path,
    subject,
  );
  return crates
    .filter(({ source }) => source)
    .map((crate) => {
      const checksum = crate.checksum ?? metadata?.[`checksum ${crate.name} ${crate.version} (${crate.source})`];
      return { ...crate, checksum: checksum?.length === 64 ? checksum : undefined };
    });
}

/** The .crate file as its registry serves it, from Brig's cache or cargo's. */
export async function findPublished(
  { name, version, checksum }: Omit<Crate, 'source'>,
  cache: string,
): Promise<CachedFile | undefined> {
  if (!checksum) return undefined;
  const cached = await findCached(cache, checksum);
  if (cached) return cached;
  const downloads = join(cargoHome(), 'registry/cache');
  for (const registry of statOf(downloads) ? readdirSync(downloads) : []) {
    const path = join(downloads, registry, `${name}-${version}.crate`);
    if (statOf(path) && (await sha256File(path)) === checksum)
      return admitCopy(cache, path, { origin: path, sha256: checksum });
  }
  return undefined;
}
