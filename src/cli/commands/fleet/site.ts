import type { Command } from 'commander';
import type { HealthLimits } from '../../../fleet/health/problems.ts';
import { Exit } from '../../../system/errors.ts';
import { print, printJson } from '../../../system/output.ts';
import { notice, withProgress } from '../../../system/progress.ts';
import { formatCount, plural } from '../../../system/units.ts';
import { addExamples } from '../../options.ts';
import { addStoreOption, type StoreFlags, storeFolder } from '../../store-option.ts';

import { addHealthOptions } from './options.ts';

interface Flags extends StoreFlags, HealthLimits {
  output: string;
  notes?: string;
  json?: boolean;
}

export function define(command: Command): void {
  addHealthOptions(addStoreOption(command))
    .summary('write a static site about the hosts')
    .description(
      'Write a static site about the store: a searchable overview, a page for each host with its history, any two ' +
        'hosts side by side, drift, and where syslog goes. It opens from the folder, with no network. A second run ' +
        'rewrites only what changed. The site holds all that the inventories do, so restrict who can read it.',
    )
    .option('-o, --output <dir>', 'the folder of the site', 'site')
    .option('--notes <dir>', 'your notes and pictures, as DIR/HOST/* or DIR/HOST.* (default: notes, in the store)')
    .option('--json', 'print what was written as JSON')
    .action(run);
  addExamples(command, [
    ['brig fleet site -o site', 'write the site, then open site/index.html'],
    ['brig fleet site --store fleet -o /var/www/fleet --notes ~/notes', 'publish it, with your own notes'],
  ]);
}

async function run(flags: Flags): Promise<void> {
  const { openStore } = await import('../../../fleet/store/read.ts');
  const { writeSite } = await import('../../../report/site/write.ts');
  const store = openStore(storeFolder(flags));
  const outcome = await withProgress(`Writing the site in ${flags.output}`, (progress) =>
    writeSite(store, { folder: flags.output, notes: flags.notes, limits: flags }, progress),
  );
  const { hosts, written, unchanged, removed } = outcome;
  notice(
    `${plural(hosts, 'host')}: ${plural(written, 'file')} written, ${formatCount(unchanged)} unchanged, ` +
      `${formatCount(removed)} removed`,
  );
  if (flags.json) printJson(outcome);
  else print(outcome.index);
  if (outcome.failed.length > 0) process.exitCode = Exit.partial;
}
