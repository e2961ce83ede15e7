import type { Command } from 'commander';
import type { Selection } from '../../fleet/compare/selection.ts';
import { Exit } from '../../system/errors.ts';
import { print, printJson } from '../../system/output.ts';
import { oneLine } from '../../system/printable.ts';
import { notice } from '../../system/progress.ts';
import { plural } from '../../system/units.ts';
import { addExamples, commaList } from '../options.ts';
import { addStoreOption, type StoreFlags, storeFolder } from '../store-option.ts';

interface Flags extends StoreFlags, Selection {
  json?: boolean;
}

export function define(command: Command): void {
  addStoreOption(command, 'the store in which to find hosts')
    .description(
      'Compare two inventories section by section, with new listeners and users first. Values that change on their own, such as ' +
        'uptime, counters, free space and process ids, are left out, and so is what either side could not see. ' +
        'Exits with 1 if they differ.',
    )
    .argument('<before>', 'a file, - for standard input, HOST, or HOST@VERSION (a number, previous, -N or a date)')
    .argument('[after]', 'likewise; without it, a stored version is compared with the one before it')
    .option('--only <sections>', 'compare only these sections, such as packages,users', commaList)
    .option('--skip <sections>', 'leave out these sections', commaList)
    .option('--json', 'print the changes as JSON')
    .action(run);
  addExamples(command, [
    ['brig diff monday.json tuesday.json', 'two files'],
    ['brig diff web1 web2 --store fleet', 'two hosts'],
    ['brig diff web1 --store fleet', 'what changed in the latest version of a host'],
    ['brig diff web1@2026-01-31 web1 --only packages', "a host's packages, since a date"],
  ]);
}

async function run(first: string, second: string | undefined, flags: Flags): Promise<void> {
  const { diffOperands } = await import('../../fleet/compare/operands.ts');
  const { describeBases, describeUncompared, formatChanges } = await import('../../fleet/compare/wording.ts');
  const { before, after, ...difference } = diffOperands(first, second, storeFolder(flags), flags);
  const differs = difference.changes.length > 0;
  if (differs) process.exitCode = Exit.differs;
  if (flags.json) return printJson({ before, after, differs, ...difference });
  if (differs) print(formatChanges(difference.changes).join('\n'));
  const count = differs ? plural(difference.changes.length, 'difference') : 'No differences';
  const uncompared = describeUncompared(difference);
  const summary = oneLine(`${count} from ${before} to ${after}${uncompared && !differs ? ', in what both saw' : ''}.`);
  notice([summary, describeBases(difference.compared_with), uncompared ?? []].flat().join('\n'));
}
