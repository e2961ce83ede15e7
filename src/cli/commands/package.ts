import type { Command } from 'commander';
import { BrigError } from '../../system/errors.ts';
import { print, printJson, writeAll } from '../../system/output.ts';
import { notice } from '../../system/progress.ts';
import { formatBytes } from '../../system/units.ts';
import { PACKAGE_FILE, RESULTS_FOLDER } from '../benchmark-flags.ts';
import { addExamples } from '../options.ts';
import { guardOutput } from '../output-guard.ts';

interface Flags {
  trialPath: string;
  output: string;
  review?: boolean;
  privacy?: string;
  full?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .description(
      'Pack a results folder into one small file to carry out: a JSON document with the inventory, the traces in ' +
        'summary, the trials, their samples and profiles, and the provenance. What identifies the ' +
        'host, its users or the traffic is left out. `brig manual results` has the rest.',
    )
    .argument('[folder]', 'the same as -t')
    .option('-t, --trial-path <folder>', 'the results folder', RESULTS_FOLDER)
    .option('-o, --output <file>', 'bzip2, unless its name ends in .json or .zip; - for standard output', PACKAGE_FILE)
    .option('--review', 'print exactly what the package would hold, and write nothing')
    .option('--privacy <file>', 'privacy rules for the inventory')
    .option('--full', "leave nothing out: paths, trace names and the engine's messages stay")
    .option('--json', "print the package's path, size, hash and gaps as JSON")
    .action(pack);
  addExamples(command, [
    ['package --review', 'read what the package would hold'],
    ['package', `pack ${RESULTS_FOLDER} as ${PACKAGE_FILE}`],
    ['package -t results -o results.zip', 'another folder, as a zip'],
  ]);
}

async function pack(folder: string | undefined, flags: Flags): Promise<void> {
  const { encodePackage, packageDocument, writePackage } = await import('../../results/package.ts');
  if (flags.full && flags.privacy)
    throw new BrigError('USAGE', '--full and --privacy contradict each other', 'Give one of them.');
  guardOutput(flags.output);
  const document = await packageDocument(folder ?? flags.trialPath, flags);
  if (flags.review) {
    writeAll(1, await encodePackage(document, 'review.json'));
    return notice('That is all that the package would hold. Nothing was written.');
  }
  if (flags.output === '-')
    return writeAll(1, await encodePackage(document, flags.json ? 'output.json' : PACKAGE_FILE));
  const written = await writePackage(document, flags.output);
  if (flags.json) printJson(written);
  else print(`${written.path} (${formatBytes(written.bytes)})`);
}
