import type { Command } from 'commander';
import { EVENT_FILE_LIMIT } from '../inventory/events/format.ts';
import { BrigError } from '../system/errors.ts';
import { formatBytes } from '../system/units.ts';
import type { GatherFlags } from './gather-action.ts';

const SIZES = { least: 2 ** 14, usual: 4 * 2 ** 20, most: EVENT_FILE_LIMIT };
/** The other flags are about an inventory. Events are always unfiltered JSON, so `--full` and `--json` change nothing. */
const USABLE = ['watch', 'maxSize', 'configFile', 'prefix', 'schedule', 'full', 'json'];

export async function runWatch(command: Command, flags: GatherFlags): Promise<void> {
  const { watch: file, maxSize: limit = SIZES.usual, configFile, prefix } = flags;
  if (file === undefined) throw new BrigError('USAGE', '--max-size needs --watch', 'Add --watch FILE.');
  const unusable = command.options.find(
    (option) =>
      !USABLE.includes(option.attributeName()) && command.getOptionValueSource(option.attributeName()) === 'cli',
  );
  if (unusable)
    throw new BrigError('USAGE', `--watch can't be used with ${unusable.long}`, 'Run gather again for the inventory.');
  if (limit < SIZES.least || limit > SIZES.most) {
    const range = `${formatBytes(SIZES.least)} to ${formatBytes(SIZES.most)}`;
    throw new BrigError('USAGE', `--max-size must be from ${range}`, 'Give a size such as 4M.');
  }
  if (flags.schedule !== undefined) return (await import('./delivery-action.ts')).printWatchService(command, flags);
  await (await import('../inventory/events/watch.ts')).watch(file, { limit, configFile, prefix });
}
