import type { Command } from 'commander';
import { oneLine } from '../../../system/printable.ts';
import { notice } from '../../../system/progress.ts';
import { plural } from '../../../system/units.ts';
import { addExamples } from '../../options.ts';
import { addStoreOption, type StoreFlags, storeFolder } from '../../store-option.ts';

export function define(command: Command): void {
  command
    .summary('remove hosts from the store')
    .description("Remove hosts with all their versions. This can't be undone. Your notes on them stay.")
    .argument('<host...>', 'the name or id of each, as `brig fleet list` shows it');
  addStoreOption(command).action(run);
  addExamples(command, [['brig fleet remove web1 --store fleet', 'forget a machine that has been retired']]);
}

async function run(typed: string[], flags: StoreFlags): Promise<void> {
  const { listHosts, openStore } = await import('../../../fleet/store/read.ts');
  const { resolveHostExactly } = await import('../../../fleet/store/resolve.ts');
  const { removeHost } = await import('../../../fleet/store/commit.ts');
  const store = openStore(storeFolder(flags));
  const all = listHosts(store);
  for (const host of new Set(typed.map((name) => resolveHostExactly(store, name, all)))) {
    await removeHost(store, host);
    notice(`Removed ${oneLine(host.name)} (${host.id}), with ${plural(host.versions.length, 'version')}`);
  }
}
