// Runs apt with the machine's mirror, proxy and keys, but with a private list of sources and private state. This needs
// no root, and changes nothing in the system's configuration.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { type Outcome, run } from '../../system/process.ts';
import { withProgress } from '../../system/progress.ts';
import { which } from '../../system/which.ts';
import { cachePath, withCacheLock, withCacheScratch } from '../cache.ts';
import { complaintOf, Inapplicable } from '../failures.ts';
import { chooseMirrors, formatSources, type Mirror, parseDeb822Sources, parseOneLineSources } from './mirrors.ts';

export interface Apt {
  /** Runs apt-get or apt-cache, in `folder`, which is empty and on the cache's disk. */
  run(program: string, args: string[]): Promise<Outcome>;
  folder: string;
  /** The folder of the downloaded lists. */
  lists: string;
  hasLists(): boolean;
  /** How long ago the lists were last updated. */
  listAgeMs(): number;
  /** Brings the lists of packages up to date, at most once in a run. */
  update(): Promise<void>;
}

/** Disables the system's update hooks, which would clean its caches and start its daemons. */
const NO_HOOKS = ['Pre-Invoke', 'Post-Invoke', 'Post-Invoke-Success', 'Post-Invoke-Stats']
  .map((hook) => `#clear APT::Update::${hook};\n`)
  .join('');

export const CHECK_MIRROR = "Check this machine's apt mirror and proxy; `apt-get update` must work.";

const updates = new Map<string, Promise<void>>();

/** With `binaries`, apt gets the lists of binary packages as well as those of source packages. */
export async function withApt<T>(
  cache: string,
  { suite, binaries }: { suite?: string | undefined; binaries?: boolean },
  use: (apt: Apt) => Promise<T>,
): Promise<T> {
  const sources = formatSources(chooseMirrors(await listedMirrors(), suite, releaseCodename()), binaries);
  if (!sources) throw new Inapplicable('MISSING', `apt lists no mirror for ${suite ?? 'this machine'}`, CHECK_MIRROR);
  const state = resolve(cachePath(cache, 'apt', sources));
  const lists = join(state, 'lists');
  return withCacheScratch(cache, async (scratch) => {
    // The list may hold a password, so it is written only to the private scratch folder.
    const flags = configure(resolve(scratch), state, sources);
    const folder = join(scratch, 'work');
    for (const path of [folder, join(lists, 'partial')]) mkdirSync(path, { recursive: true });
    const runApt: Apt['run'] = (program, args) =>
      run(program, [...flags, ...args], { cwd: folder, env: environment() });
    const hasLists = (): boolean => readdirSync(lists).some((name) => name.includes('_Sources'));
    // apt gives each list the mirror's timestamp, so the time of the update is kept in a file of ours.
    const stamp = join(state, 'updated');
    const listAgeMs = (): number => Math.abs(Date.now() - (statOf(stamp)?.mtimeMs ?? 0));
    const updateAndStamp = (): Promise<void> =>
      updateLists(runApt, suite, hasLists).then(() => writeFileSync(stamp, ''));
    const update = (): Promise<void> => {
      const updating = updates.get(state) ?? withCacheLock(cache, state, "apt's lists", updateAndStamp);
      updates.set(state, updating);
      return updating;
    };
    return use({ run: runApt, folder, lists, hasLists, listAgeMs, update });
  });
}

async function updateLists(runApt: Apt['run'], suite: string | undefined, hasLists: () => boolean): Promise<void> {
  const subject = `the list of source packages${suite ? ` in ${suite}` : ''}`;
  const outcome = await withProgress(`Reading ${subject} from apt's mirror`, () => runApt('apt-get', ['update']));
  // For a mirror that can't be reached apt only warns, and exits with 0.
  if (outcome.ok && !outcome.stderr.includes('Failed to fetch')) return;
  // A vendor's repository may be asked for a suite that only the distribution's mirror has.
  const lacksSuite = /does not have a Release file/;
  const errors = outcome.stderr.match(/^E: .*|.*Failed to fetch.*/gm) ?? [];
  if (hasLists() && errors.length > 0 && errors.every((line) => lacksSuite.test(line))) return;
  const Failure = lacksSuite.test(outcome.stderr) || outcome.stderr.includes(' 404 ') ? Inapplicable : BrigError;
  if (Failure === Inapplicable && suite && isDerivative()) {
    throw new Inapplicable(
      'MIRROR',
      `this machine is not Debian, and its apt mirror has no ${suite}; for that, add a deb-src line for a Debian mirror`,
      'That line needs signed-by=/usr/share/keyrings/debian-archive-keyring.gpg, from the package of that name.',
    );
  }
  const complaint = complaintOf(outcome, /^E: |Failed to fetch/);
  throw new Failure('MIRROR', `apt could not get ${subject}: ${complaint}`, CHECK_MIRROR);
}

/** Writes our settings into `scratch`, and returns the flags that make apt use them. */
function configure(scratch: string, state: string, sources: string): string[] {
  for (const name of ['parts', 'cache']) mkdirSync(join(scratch, name));
  writeFileSync(join(scratch, 'parts/brig.sources'), sources);
  writeFileSync(join(scratch, 'apt.conf'), NO_HOOKS);
  writeFileSync(join(scratch, 'empty'), '');
  const settings = {
    'Dir::Etc::sourcelist': join(scratch, 'empty'),
    'Dir::Etc::sourceparts': join(scratch, 'parts'),
    'Dir::State::status': join(scratch, 'empty'),
    'Dir::State::lists': join(state, 'lists'),
    'Dir::Cache': join(scratch, 'cache'),
    'Dir::Cache::pkgcache': '',
    'Dir::Cache::srcpkgcache': '',
    'APT::Default-Release': '',
    'Acquire::Retries': '3',
    // Each look-up reads the whole list, which is slow if it is kept compressed.
    'Acquire::GzipIndexes': 'false',
    'Acquire::IndexTargets::deb-src::Sources::KeepCompressed': 'false',
    'Acquire::IndexTargets::deb::Packages::KeepCompressed': 'false',
  };
  const options = Object.entries(settings).flatMap(([name, value]) => ['-o', `${name}=${value}`]);
  return ['-q', '-c', join(scratch, 'apt.conf'), ...options];
}

/** apt reads the proxy variables only in lower case. */
function environment(): NodeJS.ProcessEnv {
  const { HTTP_PROXY: http_proxy, HTTPS_PROXY: https_proxy, NO_PROXY: no_proxy } = process.env;
  return { http_proxy, https_proxy, no_proxy, ...process.env, LC_ALL: 'C' };
}

async function listedMirrors(): Promise<Mirror[]> {
  if (!['apt-get', 'apt-cache', 'apt-config'].every((program) => which(program))) {
    throw new Inapplicable(
      'NO_PROGRAM',
      'this machine has no apt',
      'Allow another kind of source, or add one to the recipe.',
    );
  }
  const { stdout } = await run('apt-config', [
    'shell',
    'LIST',
    'Dir::Etc::sourcelist/f',
    'PARTS',
    'Dir::Etc::sourceparts/d',
  ]);
  const [list = '', parts = ''] = ['LIST', 'PARTS'].map((name) => RegExp(`^${name}='(.*)'$`, 'm').exec(stdout)?.[1]);
  const names = statOf(parts)?.isDirectory() ? readdirSync(parts).filter((name) => /\.(list|sources)$/.test(name)) : [];
  return [list, ...names.sort().map((name) => join(parts, name))].flatMap((file) =>
    (file.endsWith('.sources') ? parseDeb822Sources : parseOneLineSources)(readIfAllowed(file)),
  );
}

export function releaseCodename(): string | undefined {
  return /^VERSION_CODENAME="?(\w+)/m.exec(readIfAllowed('/etc/os-release'))?.[1];
}

/** The distribution's name, such as `debian` or `ubuntu`. */
export function systemName(): string {
  return /^ID="?([a-z]+)/m.exec(readIfAllowed('/etc/os-release'))?.[1] ?? 'debian';
}

/** Whether the system derives from Debian, as Ubuntu does: it has apt, but its own suites. */
function isDerivative(): boolean {
  return /^ID=(?!"?debian\b)/m.test(readIfAllowed('/etc/os-release'));
}

function readIfAllowed(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}
