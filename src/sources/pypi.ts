// Wheels come through the user's own pip, so that its index, proxy and credentials apply unchanged.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { BrigError } from '../system/errors.ts';
import { run } from '../system/process.ts';
import { withProgress } from '../system/progress.ts';
import { which } from '../system/which.ts';
import { admit, throughCache, withCacheScratch } from './cache.ts';
import { downloadProjectFile } from './ecosystems/python/index.ts';
import { complaintOf, notCached } from './failures.ts';
import type { CachedFile, CacheOptions, Fetcher, PypiSource, SourceRequest } from './model.ts';

/** pip would take anything else for a path, a URL or a flag. */
const REQUIREMENT = /^[A-Za-z0-9][\w.-]*==\d[\w.+!-]*$/;
/** The ways to start pip, in the order in which they are tried. */
const PIPS = [['pip3'], ['pip'], ['python3', '-m', 'pip']];

export function pypiFetcher(source: PypiSource, request: SourceRequest): Fetcher {
  const wanted = { ...source, version: source.version ?? request.version };
  const origin = `pypi:${wanted.pypi}@${wanted.version}`;
  return { kind: 'pypi', origin, sha256: source.sha256, fetch: (options) => fetchWheel(wanted, origin, options) };
}

/** The command that starts this machine's pip. */
export async function findPip(subject: string, cache: string): Promise<string[]> {
  for (const [name = '', ...args] of PIPS) {
    const program = which(name);
    if (program && (args.length === 0 || (await run(program, [...args, '--version'])).ok)) return [program, ...args];
  }
  throw new BrigError(
    'NO_PROGRAM',
    `${subject}: is on PyPI, and this machine has no pip`,
    `Install pip (on Debian, python3-pip); or run the same command on a machine that has it, and copy its cache to ${cache}.`,
  );
}

async function fetchWheel(source: PypiSource, origin: string, options: CacheOptions): Promise<CachedFile> {
  const { cache, offline } = options;
  const requirement = `${source.pypi}==${source.version}`;
  const expected = { origin, sha256: source.sha256 };
  if (!REQUIREMENT.test(requirement)) {
    throw new BrigError('USAGE', `${origin}: not a project's name and version`, 'Give an exact version.');
  }
  return throughCache(options, expected, async () => {
    if (offline) throw notCached(origin);
    const { pypi: name, file, sha256 } = source;
    if (file) return withProgress(`Downloading ${origin}`, () => downloadProjectFile(name, file, cache, sha256));
    const [pip = '', ...args] = await findPip(origin, cache);
    // With only wheels allowed, pip runs none of the project's code.
    const flags = ['--no-deps', '--only-binary=:all:', `--platform=${source.platform ?? 'any'}`, '--dest=.'];
    const quiet = ['--quiet', '--no-input', '--disable-pip-version-check', '--ignore-requires-python'];
    return withCacheScratch(cache, async (folder) => {
      const outcome = await withProgress(`Downloading ${origin}`, () =>
        run(pip, [...args, 'download', ...flags, ...quiet, requirement], { cwd: folder }),
      );
      const wheel = readdirSync(folder).find((name) => name.endsWith('.whl'));
      if (outcome.ok && wheel) return admit(cache, join(folder, wheel), expected);
      throw new BrigError(
        'NETWORK',
        `${origin}: ${complaintOf(outcome, /^ERROR: /)}`,
        `Check pip's index and proxy settings; \`pip download ${requirement}\` must work.`,
      );
    });
  });
}
