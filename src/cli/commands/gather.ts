import { type Command, Option } from 'commander';
import { SECTION_GROUPS } from '../../inventory/model.ts';
import { jsonPieces } from '../../system/output.ts';
import { addDeliveryOptions, wantsDelivery } from '../delivery.ts';
import type { GatherFlags } from '../gather-action.ts';
import { addExamples, byteSize, commaList, seconds } from '../options.ts';

const SECTIONS = Object.entries(SECTION_GROUPS).map(([group, sections]) => `${group}: ${sections.join(', ')}.`);

const DESCRIPTION = `Print this host's inventory, without using the network.

By default it is safe to share: hardware, OS and performance settings, with no name, address, serial number or path. \
Linux.privacy.conf (or Darwin, or FreeBSD) in the current folder changes the rules. Secrets are never printed.

The sections, by group:
${SECTIONS.join('\n')}`;

export function define(command: Command): void {
  command
    .description(DESCRIPTION)
    .option('-o, --output <file>', 'write to this file, which only you can read')
    .addOption(
      new Option('--format <format>', 'the form of the output (default: json)').choices(['json', 'text', 'html']),
    )
    .addOption(new Option('--json', 'the same as --format json').conflicts('format'))
    .addOption(new Option('--full', 'switch the privacy filter off').conflicts('privacy'))
    .option('--privacy <file>', 'take the privacy rules from this file')
    .option('--explain', 'print which rule decided each item; the inventory then goes only to -o')
    .option('--only <sections>', 'read just these sections or groups, such as system,network', commaList)
    .option('--skip <sections>', 'leave these sections or groups out', commaList)
    .option(
      '--config-file <path>',
      'also record this file, folder or pattern among the configuration files; may be repeated',
      (path: string, earlier: string[] = []) => [...earlier, path],
    )
    .option(
      '--config-text',
      "keep the configuration files' text, with secrets masked, so that diff shows changed lines",
    )
    .option('--watch <file>', 'run until stopped, and append each change of a port, capture, login or tracked file')
    .option('--max-size <size>', 'the most that the file of --watch may hold (default: 4M)', byteSize)
    .option('--events <file>', "with --full, add the last week's events from the file of --watch")
    .option('--facter', "add facter's facts, except its cloud facts")
    .option('--system-profiler', "on a Mac, add system_profiler's report")
    .option('--timeout <seconds>', 'how long each section may take (default: 10)', seconds)
    .option('--prefix <dir>', 'the prefix whose builds are listed (default: the one that this program is in, else all)')
    .option('--record <dir>', 'save all that is read, unfiltered, into a new folder')
    .addOption(new Option('--replay <dir>', 'read a recording instead of this host').conflicts('record'))
    .option('--schema', 'print the JSON Schema of the output');
  addDeliveryOptions(command).action((flags: GatherFlags) => run(command, flags));
  addExamples(command, [
    ['gather -o host.json', 'an inventory that is safe to share'],
    ['gather --full --format text', 'everything, for reading'],
    ['gather --full --only listeners --format text', 'what listens here, and what started it'],
    ['gather --full --config-text -o host.json', 'with the text of the configuration files'],
    ['gather --privacy rules.conf --explain', 'check what your own rules let through'],
    ['gather --full --keep 30 -o /var/lib/brig --schedule', 'a cron line that keeps a month of copies'],
    ['gather --watch /var/log/brig-events.jsonl --schedule', 'a unit that records what happens between inventories'],
  ]);
}

async function run(command: Command, flags: GatherFlags): Promise<void> {
  if ((flags.watch ?? flags.maxSize) !== undefined)
    return (await import('../watch-action.ts')).runWatch(command, flags);
  const { emit, gather, printInventory } = await import('../gather-action.ts');
  if (flags.schema) return emit(flags, jsonPieces((await import('../../inventory/reference.ts')).jsonSchema()));
  if (!wantsDelivery(flags)) return printInventory(flags);
  await (await import('../delivery-action.ts')).deliver(command, () => gather(flags));
  process.exit();
}
