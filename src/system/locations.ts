import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { statOf } from './files.ts';
import { which } from './which.ts';

/** True in a single-file executable, and false under Node. */
export const IS_COMPILED: boolean = 'bun' in process.versions;

/** The folder, inside a prefix, of Brig's own records. Its presence marks a prefix. */
export const PREFIX_STATE = '.brig';

function xdgFolder(variable: string, fallback: string): string {
  const value = process.env[variable];
  return join(value && isAbsolute(value) ? value : join(homedir(), fallback), 'brig');
}

export function defaultCache(): string {
  return xdgFolder('XDG_CACHE_HOME', '.cache');
}

export function stateFolder(): string {
  return xdgFolder('XDG_STATE_HOME', '.local/state');
}

export function configFolder(): string {
  return xdgFolder('XDG_CONFIG_HOME', '.config');
}

/** The prefix that this executable is installed in, if any. */
export function ownPrefix(): string | undefined {
  if (!IS_COMPILED) return undefined;
  const prefixOf = (program: string): string | undefined => {
    const above = dirname(dirname(program));
    return statOf(join(above, PREFIX_STATE)) && above;
  };
  // The real path is elsewhere if bin is a link to another folder, and while the prefix's files are being switched.
  const startedAs = (): string | undefined => {
    const path = which(process.argv0);
    return path && statOf(path)?.ino === statOf(process.execPath)?.ino ? prefixOf(path) : undefined;
  };
  return prefixOf(process.execPath) ?? startedAs();
}

export function defaultPrefix(): string {
  return ownPrefix() ?? xdgFolder('XDG_DATA_HOME', '.local/share');
}

/** Expands a leading `~`, as a shell would. */
export function expandHome(path: string): string {
  return path === '~' || path.startsWith('~/') ? join(homedir(), path.slice(1)) : path;
}

/** Where a bundle's packet traces are installed. */
export function installedTracesFolder(prefix: string): string {
  return join(prefix, 'share', 'brig', 'traces');
}
