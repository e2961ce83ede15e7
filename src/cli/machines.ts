// Reads the inventories that --for, a project's `for` and an audit name.
import { readdirSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import type { Machine } from '../check/machine.ts';
import type { Source } from '../fleet/export/sources.ts';
import { statOf } from '../system/files.ts';

/** `path` is an inventory, a folder of them, or a fleet store, which gives each host's latest. */
export async function inventoriesAt(path: string): Promise<Source[]> {
  const { fileSource, storeSources } = await import('../fleet/export/sources.ts');
  const shown = resolve(path) === path && !relative('.', path).startsWith('..') ? relative('.', path) || '.' : path;
  if (!statOf(path)?.isDirectory()) return [fileSource(shown)];
  const names = readdirSync(path).filter((name) => /^[^.].*\.json(\.(gz|bz2))?$/i.test(name));
  const { settingsPath } = await import('../fleet/store/layout.ts');
  return names.length === 0 || statOf(settingsPath(path))
    ? storeSources(shown, {})
    : names.sort().map((name) => fileSource(join(shown, name)));
}

export async function readMachines(paths: readonly string[] = []): Promise<Machine[]> {
  if (paths.length === 0) return [];
  const { machinesOf } = await import('../configure/hosts/read.ts');
  return machinesOf((await Promise.all(paths.map(inventoriesAt))).flat());
}
