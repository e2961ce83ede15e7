import type { Command } from 'commander';
import type { Selection } from '../../../fleet/compare/selection.ts';
import { Exit } from '../../../system/errors.ts';
import { print, printJson } from '../../../system/output.ts';
import { notice } from '../../../system/progress.ts';
import { addExamples, commaList } from '../../options.ts';
import { addStoreOption, type StoreFlags, storeFolder } from '../../store-option.ts';

interface Flags extends StoreFlags, Selection {
  role?: string;
  json?: boolean;
}

export function define(command: Command): void {
  addStoreOption(command)
    .summary('show which hosts differ from the majority')
    .description(
      'Answer "are my machines in sync?": for each package and setting that differs, the majority and the outliers. ' +
        'Only hosts that have the same system and role are compared. Exits with 1 if anything differs.',
    )
    .argument('[host...]', 'compare only these hosts, whatever their roles')
    .option('--role <name>', 'compare only the hosts that have this role')
    .option('--only <sections>', 'compare only these sections, such as packages,sysctl', commaList)
    .option('--skip <sections>', 'leave out these sections', commaList)
    .option('--json', 'print the drift as JSON, with every host named')
    .action(run);
  addExamples(command, [
    ['brig fleet drift --store fleet', 'all that differs'],
    ['brig fleet drift web1 web2 web3 --only packages', 'the packages of three hosts'],
  ]);
}

async function run(hosts: string[], flags: Flags): Promise<void> {
  const { openStore } = await import('../../../fleet/store/read.ts');
  const { storeDrift } = await import('../../../fleet/compare/stored-drift.ts');
  const { describeDriftGaps, formatDrift } = await import('../../../fleet/compare/drift-wording.ts');
  const drift = storeDrift(openStore(storeFolder(flags)), hosts, flags);
  if (flags.json) printJson(drift);
  else print(formatDrift(drift));
  if (!flags.json) for (const gap of describeDriftGaps(drift)) notice(gap);
  if (!drift.in_sync) process.exitCode = Exit.differs;
  else if (drift.damaged.length > 0) process.exitCode = Exit.partial;
}
