// Finds a machine's prefixes, for an inventory. An install leaves a link to its prefix in the user's home folder. Earlier
// releases left none, so the usual places are searched too.
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, readlinkSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { statOf } from '../system/files.ts';
import { PREFIX_RECORD } from './receipts.ts';

/** `$XDG_STATE_HOME` is ignored, since cron, SSH and root must find the links without the user's environment. */
const LINKS = '.local/state/brig/prefixes';
const DEFAULT_PREFIX = '.local/share/brig';
const HOME_PARENTS = ['/home', '/Users'];
/** macOS asks the user before a program may look into these folders. */
const GUARDED = /\/(?:Desktop|Documents|Downloads|Library|Pictures|Movies|Music|\.Trash)$/;

function isPrefix(folder: string): boolean {
  return orElse(false, () => statOf(join(folder, PREFIX_RECORD))?.isFile() ?? false);
}

/** Notes where the prefix is, and forgets prefixes that are gone. A home folder that can't be written is no error. */
export function rememberPrefix(prefix: string): void {
  const folder = join(homedir(), LINKS);
  const isTemporary = (path: string): boolean => path.startsWith(`${tmpdir()}/`);
  if (!isPrefix(prefix) || (isTemporary(resolve(prefix)) && !isTemporary(folder))) return;
  orElse(undefined, () => {
    const link = join(folder, createHash('sha256').update(resolve(prefix)).digest('hex').slice(0, 16));
    // With `sudo -E`, root would leave folders that the home's owner can't write.
    if (statOf(link) || statOf(homedir())?.uid !== process.getuid?.()) return;
    mkdirSync(folder, { recursive: true });
    for (const name of readdirSync(folder)) if (!statOf(join(folder, name))) rmSync(join(folder, name));
    symlinkSync(resolve(prefix), link);
  });
}

/** The prefixes of this user, and for root those of all users. Paths for which `avoid` is true are not read. */
export function findPrefixes(first: string, avoid: (path: string) => boolean): string[] {
  const entries = (folder: string, kind: 'isDirectory' | 'isSymbolicLink'): string[] =>
    orElse([], () => (avoid(folder) ? [] : readdirSync(folder, { withFileTypes: true })))
      .filter((entry) => entry[kind]())
      .map(({ name }) => join(folder, name))
      .sort();
  const isRoot = process.getuid?.() === 0;
  const searched = [homedir(), ...(isRoot ? HOME_PARENTS.flatMap((parent) => entries(parent, 'isDirectory')) : [])];
  const homes = [...new Set([...searched, ...(isRoot ? listedHomes() : [])])];
  const linked = homes
    .flatMap((home) => entries(join(home, LINKS), 'isSymbolicLink'))
    .flatMap((link) => orElse([], () => [readlinkSync(link)]));
  const candidates = [
    first,
    ...linked.filter((path) => path.startsWith('/')).sort(),
    ...homes.flatMap((home) => [home, join(home, DEFAULT_PREFIX)]),
    '/usr/local',
    ...[...searched, '/opt', '/srv', '/usr/local'].flatMap((folder) => entries(folder, 'isDirectory')),
  ].filter((path) => path === first || !GUARDED.test(path) || process.platform !== 'darwin');
  const found = new Map<string, string>();
  for (const path of candidates.filter((candidate) => !avoid(join(candidate, PREFIX_RECORD)) && isPrefix(candidate))) {
    const real = orElse(path, () => realpathSync(path));
    if (!found.has(real)) found.set(real, path);
  }
  return [...found.values()];
}

function listedHomes(): string[] {
  const accounts = orElse('', () => readFileSync('/etc/passwd', 'utf8')).split('\n');
  return accounts.map((line) => line.split(':')[5] ?? '').filter((home) => home.startsWith('/'));
}

function orElse<T>(fallback: T, action: () => T): T {
  try {
    return action();
  } catch {
    return fallback;
  }
}
