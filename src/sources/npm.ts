// npm packages come through the user's own npm, so that its registry, proxy and credentials apply unchanged.
import { readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { BrigError } from '../system/errors.ts';
import { type Outcome, run } from '../system/process.ts';
import { withProgress } from '../system/progress.ts';
import { SYSTEM_PATH, which } from '../system/which.ts';
import { admit, throughCache, withCacheScratch } from './cache.ts';
import { complaintOf, notCached } from './failures.ts';
import type { CachedFile, CacheOptions, Fetcher, NpmSource, SourceRequest } from './model.ts';

export interface NpmPackage {
  name: string;
  version: string;
  /** The hash of the package's archive. */
  sha256: string;
}

/** npm would take anything else for a path, a git repository or a flag. */
const SPECIFIER = /^(@[\w~][\w.~-]*\/)?[\w~][\w.~-]*@\d[\w.+-]*$/;

export function npmFetcher({ npm: name, version, sha256 }: NpmSource, request: SourceRequest): Fetcher {
  const wanted = { name, version: version ?? request.version, sha256 };
  return { kind: 'npm', origin: originOf(wanted), sha256, fetch: (options) => fetchNpmPackage(wanted, options) };
}

function originOf({ name, version }: NpmPackage): string {
  return `npm:${name}@${version}`;
}

/** Brings a package's archive into the cache, through the user's own npm and its settings. */
export async function fetchNpmPackage(wanted: NpmPackage, options: CacheOptions): Promise<CachedFile> {
  const { cache, offline } = options;
  const specifier = `${wanted.name}@${wanted.version}`;
  const expected = { origin: originOf(wanted), sha256: wanted.sha256 };
  if (!SPECIFIER.test(specifier)) {
    throw new BrigError('USAGE', `${expected.origin}: not a package's name and version`, 'Give an exact version.');
  }
  return throughCache(options, expected, async () => {
    if (offline) throw notCached(expected.origin);
    const npm = which('npm');
    if (!npm) throw lacksNpm(specifier, cache);
    return withCacheScratch(cache, async (folder) => {
      const outcome = await withProgress(`Downloading ${expected.origin}`, () => pack(npm, specifier, folder));
      const archive = readdirSync(folder).find((name) => name.endsWith('.tgz'));
      if (outcome.ok && archive) return admit(cache, join(folder, archive), expected);
      if (outcome.exitCode === 127) throw lacksNpm(specifier, cache);
      throw new BrigError(
        'NETWORK',
        `${expected.origin}: ${complaintOf(outcome, /^npm (error|ERR!) (code|notarget No|request|\d{3} \w.* - )/)}`,
        `Check npm's registry and proxy settings; \`npm view ${specifier}\` must work.`,
      );
    });
  });
}

async function pack(npm: string, specifier: string, folder: string): Promise<Outcome> {
  // Without a package.json here, npm would use a parent folder as its project.
  writeFileSync(join(folder, 'package.json'), '{}');
  // npm starts with `env node`, and node may not be on cron's PATH.
  const env = { ...process.env, PATH: [process.env.PATH, dirname(npm), SYSTEM_PATH].filter(Boolean).join(':') };
  const flags = [
    '--ignore-scripts',
    '--no-dry-run',
    '--no-update-notifier',
    '--loglevel=error',
    '--pack-destination=.',
  ];
  const outcome = await run(npm, ['pack', ...flags, specifier], { cwd: folder, env });
  // npm's own cache is in the home folder, which may be read-only.
  if (outcome.ok || !/\b(EROFS|EACCES|EPERM|ENOENT|ENOTDIR)\b/.test(outcome.stderr)) return outcome;
  return run(npm, ['pack', ...flags, '--cache=npm-cache', specifier], { cwd: folder, env });
}

function lacksNpm(specifier: string, cache: string): BrigError {
  return new BrigError(
    'NO_PROGRAM',
    `${specifier}: is an npm package, and this machine has no working npm`,
    `Install Node.js and npm; or run the same command on a machine that has them, and copy its cache to ${cache}.`,
  );
}
