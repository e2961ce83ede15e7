// How `query` and `export` are told which inventories to read.
import type { Command } from 'commander';
import type { Source } from '../fleet/export/sources.ts';
import { commaList } from './options.ts';
import { addStoreOption, type StoreFlags, storeFolder } from './store-option.ts';

export interface SourceFlags extends StoreFlags {
  host?: string[];
  allVersions?: boolean;
}

export function addSourceOptions(command: Command): Command {
  command.argument('[file...]', 'inventories, or - for standard input; with none, the store is read');
  return addStoreOption(command, "read each host's latest inventory in this store").option(
    '--host <host>',
    'only this host of the store, or HOST@VERSION (repeatable)',
    commaList,
  );
}

export async function sourcesOf(files: readonly string[], flags: SourceFlags): Promise<Source[]> {
  const { fileSource, storeSources } = await import('../fleet/export/sources.ts');
  const { host: hosts, allVersions } = flags;
  const readsStore = files.length === 0 || flags.store !== undefined || hosts !== undefined || allVersions;
  return [...files.map(fileSource), ...(readsStore ? storeSources(storeFolder(flags), { hosts, allVersions }) : [])];
}
