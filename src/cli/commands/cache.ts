import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { defaultCache } from '../../system/locations.ts';
import { formatTable, print, printJson } from '../../system/output.ts';
import { formatBytes, formatCount, plural } from '../../system/units.ts';
import { nonEmpty } from '../bundle-options.ts';
import { addExamples, wholeNumber } from '../options.ts';

interface Flags {
  cache?: string;
  json?: boolean;
  keep?: number;
  all?: boolean;
  dryRun?: boolean;
}

export function define(command: Command): void {
  command.description("Show and prune the networked machine's cache of downloads and finished builds.");
  addExamples(command, [
    ['brig cache list', 'what takes the space'],
    ['brig cache prune', 'keep the two latest versions of each package'],
  ]);
  addExamples(subcommand(command, 'list', 'Show the size of each part, and what pruning would free.').action(list), [
    ['brig cache list --json', 'the sizes in bytes'],
  ]);
  addExamples(
    subcommand(command, 'prune', 'Delete the sources and builds of all but the versions that were used last.')
      .option('--keep <count>', 'the versions to keep of each package (default: 2)', wholeNumber(1))
      .addOption(new Option('--all', 'delete everything, so that it is downloaded and built again').conflicts('keep'))
      .option('-n, --dry-run', 'list what would be deleted')
      .action(prune),
    [['brig cache prune --keep 1', 'keep only what the latest bundles were made from']],
  );
}

function subcommand(parent: Command, name: string, description: string): Command {
  return parent
    .command(name)
    .description(description)
    .option('--cache <dir>', 'the cache (default: ~/.cache/brig)', nonEmpty)
    .option('--json', 'print the result as JSON');
}

async function list(flags: Flags): Promise<void> {
  const { listCache } = await import('../../cache/maintain.ts');
  const listing = listCache(resolve(flags.cache ?? defaultCache()));
  if (flags.json) return printJson(listing);
  const rows = listing.parts
    .filter(({ entries }) => entries > 0)
    .map(({ name, entries, size, prunable }) => [name, formatCount(entries), formatBytes(size), formatBytes(prunable)]);
  if (rows.length === 0) return print(`${listing.cache} holds nothing of Brig's.`);
  print(formatTable([['Part', 'Entries', 'Size', 'Prunable'], ...rows], [1, 2, 3]));
  print(
    `${listing.cache} holds ${formatBytes(listing.size)}; \`brig cache prune\` frees ${formatBytes(listing.prunable)}.`,
  );
}

async function prune(flags: Flags): Promise<void> {
  const { pruneCache } = await import('../../cache/maintain.ts');
  const result = await pruneCache(resolve(flags.cache ?? defaultCache()), flags);
  if (flags.json) return printJson(result);
  const { cache, dry_run, deleted, freed } = result;
  if (dry_run) for (const path of deleted) print(path);
  const what = `${plural(deleted.length, 'entry', 'entries')} (${formatBytes(freed)}) from ${cache}`;
  print(`${dry_run ? 'Pruning would delete' : 'Deleted'} ${what}.`);
}
