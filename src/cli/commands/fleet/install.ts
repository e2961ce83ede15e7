import type { Command } from 'commander';
import type { RolloutOptions } from '../../../fleet/install/rollout.ts';
import { BrigError, Exit } from '../../../system/errors.ts';
import { formatTable, print, printJson } from '../../../system/output.ts';
import { notice } from '../../../system/progress.ts';
import { formatBytes, plural } from '../../../system/units.ts';
import { addExamples } from '../../options.ts';
import { addStoreOption, type StoreFlags, storeFolder } from '../../store-option.ts';
import {
  addGatherOptions,
  addKeepOption,
  addSshOptions,
  type GatherFlags,
  gatherFlagsOf,
  KEY_HELP,
  prefixOnHosts,
} from './options.ts';
import { tally } from './tally.ts';

interface Flags extends StoreFlags, RolloutOptions, GatherFlags {
  hosts?: string;
  role?: string;
  collect: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .summary('install a bundle on many hosts over SSH')
    .description(
      'Send each host the part of a bundle that it lacks, verify the whole there, and install it. One host is tried ' +
        'first, and if it fails the rest are left alone. A host that fails or is down stays as it was, and the exit ' +
        'code is 7; run the command again to finish. The hosts are then collected into the store.',
    )
    .argument('<bundle>', 'an archive, any one of its parts, a folder or a URL')
    .requiredOption(
      '--prefix <dir>',
      "where to install on each host; a relative path starts in the user's home",
      prefixOnHosts,
    )
    .option('--hosts <file>', 'the hosts, as for collect (default: those that were collected into the store)')
    .option('--role <name>', 'only the hosts that have this role')
    .option('--key <key>', KEY_HELP)
    .option('--all-at-once', "don't try one host before the rest")
    .option('-n, --dry-run', 'show what each host lacks, and change nothing')
    .option('--no-collect', 'leave the store alone');
  addGatherOptions(addSshOptions(addKeepOption(addStoreOption(command)), 3600))
    .option('--json', 'print the outcome for each host as JSON')
    .action(run);
  addExamples(command, [
    ['brig fleet install bundle.tar --hosts hosts.txt --prefix /opt/lab --sudo', 'then see `brig fleet list`'],
    ['brig fleet install bundle.tar --role sensor --prefix lab --key brig.pub', 'a signed bundle, on the sensors'],
  ]);
}

async function run(bundle: string, flags: Flags): Promise<void> {
  if (bundle === '-' && flags.hosts === '-') {
    throw new BrigError('USAGE', 'standard input can be read only once', 'Give the bundle or the hosts as a file.');
  }
  const { collectedHosts, readHostsFile } = await import('../../../fleet/collect/entries.ts');
  const all = flags.hosts === undefined ? collectedHosts(storeFolder(flags)) : readHostsFile(flags.hosts);
  const entries = all.filter(({ role = '' }) => flags.role === undefined || role === flags.role.toLowerCase());
  if (entries.length === 0) {
    throw new BrigError(
      'NO_HOST',
      `no host has the role "${flags.role}"`,
      'Add role=NAME to its line in the hosts file.',
    );
  }
  const { installOnFleet } = await import('../../../fleet/install/install.ts');
  const result = await installOnFleet(bundle, entries, {
    ...flags,
    storeFolder: flags.collect ? storeFolder(flags) : undefined,
    gatherFlags: gatherFlagsOf(flags),
  });
  const rows = result.hosts.map(({ host, outcome, files_sent, bytes_sent, error = '' }) => [
    host,
    outcome,
    files_sent > 0 ? formatBytes(bytes_sent) : '-',
    error,
  ]);
  if (flags.json) printJson(result);
  else print(formatTable([['HOST', 'OUTCOME', flags.dryRun ? 'LACKS' : 'SENT', 'NOTE'], ...rows], [2]));
  notice(`${plural(rows.length, 'host')}: ${tally(result.hosts)}`);
  if (result.hosts.some(({ error }) => error !== undefined)) process.exitCode = Exit.partial;
}
