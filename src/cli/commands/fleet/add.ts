import type { Command } from 'commander';
import { adviceFor } from '../../../system/error-codes.ts';
import { Exit } from '../../../system/errors.ts';
import { formatTable, print, printJson } from '../../../system/output.ts';
import { oneLine } from '../../../system/printable.ts';
import { notice, warn } from '../../../system/progress.ts';
import { plural } from '../../../system/units.ts';
import { addExamples } from '../../options.ts';
import { addStoreOption, type StoreFlags, storeFolder } from '../../store-option.ts';
import { addKeepOption } from './options.ts';

interface Flags extends StoreFlags {
  keep?: number;
  ignoreClock?: boolean;
  role?: string;
  json?: boolean;
}

const MOST_WARNINGS = 10;

export function define(command: Command): void {
  command
    .summary('store inventories from files or mail')
    .description('Store inventories. If a file is refused, the others are still stored, and the exit code is 7.')
    .argument('<file...>', 'an inventory, a mail message with one attached, or a folder of them; - for standard input');
  addKeepOption(addStoreOption(command))
    .option('--ignore-clock', 'date the inventories by their arrival, for a host whose clock is wrong')
    .option('--role <name>', "give these hosts a role, as a hosts file does; '' for none")
    .option('--json', 'print the outcome for each file as JSON')
    .action(run);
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
  const role = flags.role && (await import('../../../fleet/collect/hosts-file.ts')).parseRole(flags.role, '--role');
  const { added, refused } = await addFiles(storeFolder(flags), files, { ...flags, role });
  const { listNames } = await import('../../../fleet/compare/wording.ts');
  const rows = added.map(({ name, outcome, version, file, not_seen = [] }) => [
    ...[name, outcome, String(version ?? '-'), file],
    not_seen.length > 0 ? `not seen: ${listNames(not_seen)}` : '',
  ]);
  if (flags.json) printJson({ added, refused: refused.map(({ file, error }) => ({ file, error: error.message })) });
  else if (rows.length > 0) print(formatTable([['HOST', 'OUTCOME', 'VERSION', 'FILE', 'NOTE'], ...rows]));
  const doubtful = added.filter(({ clock_warning }) => clock_warning);
  for (const { file, name, clock_warning } of doubtful.slice(0, MOST_WARNINGS)) {
    warn(oneLine(`${file} (${name}): ${clock_warning}`));
  }
  if (doubtful.length > MOST_WARNINGS)
    warn(`${plural(doubtful.length - MOST_WARNINGS, 'more warning')} about times; --json has them all`);
  const nameless = added.filter(({ filtered }) => filtered).length;
  if (nameless > 0)
    warn(`${plural(nameless, 'inventory', 'inventories')} had no host name; use \`gather --full\` for a fleet`);
  for (const { error } of refused) notice(`error: ${oneLine(error.message)}`);
  for (const advice of new Set(refused.map(({ error }) => adviceFor(error)))) notice(advice);
  if (refused[0]) process.exitCode = added.length > 0 ? Exit.partial : refused[0].error.exitCode;
}
