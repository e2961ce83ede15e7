import type { Command } from 'commander';
import { oneLine } from '../../../system/printable.ts';
import { notice } from '../../../system/progress.ts';
import { addExamples } from '../../options.ts';
import { addStoreOption, type StoreFlags, storeFolder } from '../../store-option.ts';

export function define(command: Command): void {
  command
    .summary('forget captures that were meant to stop')
    .description(
      "A capture that has stopped needs attention until it runs again. This forgets a host's stopped captures.",
    )
    .argument('<host...>', 'the name or id of each');
  addStoreOption(command).action(run);
  addExamples(command, [['brig fleet dismiss ids-03 --store fleet', 'after a tcpdump that was run by hand']]);
}

async function run(names: string[], flags: StoreFlags): Promise<void> {
  const store = (await import('../../../fleet/store/read.ts')).openStore(storeFolder(flags));
  const { dismissStopped } = await import('../../../fleet/health/dismiss.ts');
  for (const [name, stopped] of await dismissStopped(store, names)) {
    const captures = stopped.map((capture) => `${capture.program ?? 'a program'} on ${capture.interface}`).join(', ');
    notice(oneLine(`${name}: ${captures ? `no longer expecting ${captures}` : 'no capture has stopped'}`));
  }
}
