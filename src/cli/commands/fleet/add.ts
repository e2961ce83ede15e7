import type { Command } from 'commander';
import { Exit } from '../../../system/errors.ts';
import { formatTable, print, printJson } from '../../../system/output.ts';
import { notice, warn } from '../../../system/progress.ts';
import { plural } from '../../../system/units.ts';
import { addExamples } from '../../options.ts';
import { addStoreOption, type StoreFlags, storeFolder } from '../../store-option.ts';
import { addKeepOption } from './options.ts';

interface Flags extends StoreFlags {
  keep?: number;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .summary('store inventories from files or mail')
    .description('Store inventories. If a file is refused, the others are still stored, and the exit code is 7.')
    .argument('<file...>', 'an inventory, a mail message with one attached, or a folder of them; - for standard input');
  addKeepOption(addStoreOption(command)).option('--json', 'print the outcome for each file as JSON').action(run);
  addExamples(command, [
    ['brig fleet add web1.json web2.json --store fleet', 'files written by gather --full'],
    [
      'brig fleet add - --store /var/lib/fleet < message.eml',
      'a message from gather --mail, as a pipe in /etc/aliases gets it',
    ],
  ]);
}

async function run(files: string[], flags: Flags): Promise<void> {
  const { addFiles } = await import('../../../fleet/add.ts');
  const { added, refused } = await addFiles(storeFolder(flags), files, flags.keep);
  const rows = added.map(({ name, outcome, version, file }) => [name, outcome, String(version ?? '-'), file]);
  if (flags.json) printJson({ added, refused: refused.map(({ file, error }) => ({ file, error: error.message })) });
  else if (rows.length > 0) print(formatTable([['HOST', 'OUTCOME', 'VERSION', 'FILE'], ...rows]));
  const nameless = added.filter(({ filtered }) => filtered).length;
  if (nameless > 0)
    warn(`${plural(nameless, 'inventory', 'inventories')} had no host name; use \`gather --full\` for a fleet`);
  for (const { error } of refused) notice(`error: ${error.message}`);
  for (const hint of new Set(refused.map(({ error }) => error.hint))) if (hint) notice(hint);
  if (refused[0]) process.exitCode = added.length > 0 ? Exit.partial : refused[0].error.exitCode;
}
