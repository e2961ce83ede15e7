import { type Command, Option } from 'commander';
import type { Collected } from '../../../fleet/collect/collect.ts';
import type { RemoteOptions } from '../../../fleet/collect/remote.ts';
import { listNames } from '../../../fleet/compare/wording.ts';
import { BrigError, Exit } from '../../../system/errors.ts';
import { formatTable, print, printJson } from '../../../system/output.ts';
import { notice } from '../../../system/progress.ts';
import { plural } from '../../../system/units.ts';
import { addExamples } from '../../options.ts';
import { addStoreOption, type StoreFlags, storeFolder } from '../../store-option.ts';
import { addGatherOptions, addKeepOption, addRemoteOptions, type GatherFlags, gatherFlagsOf } from './options.ts';
import { tally } from './tally.ts';

interface Flags extends StoreFlags, RemoteOptions, GatherFlags {
  hosts?: string;
  fetched?: string;
  keep?: number;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .summary('gather the inventories of many hosts over SSH')
    .description(
      'Run `gather --full` on each host over SSH, copying the executable there if need be, and store what it prints. A host that fails keeps its last inventory, marked stale, and the exit code is 7.',
    )
    .argument('[file]', 'another way to name the hosts file')
    .option(
      '--hosts <file>',
      'the hosts: lines as in /etc/hosts, or one [user@]host[:port] a line; - for standard input',
    );
  addKeepOption(addStoreOption(command));
  addGatherOptions(addRemoteOptions(command, 60))
    .addOption(
      new Option(
        '--fetched <dir>',
        'use no SSH, but store what the playbook fetched: HOST.json and HOST.failed',
      ).conflicts('hosts'),
    )
    .option('--json', 'print the outcome for each host as JSON')
    .action(run);
  addExamples(command, [
    ['brig fleet collect --hosts /etc/hosts --user admin --sudo --store fleet', 'every host in /etc/hosts'],
    ['brig fleet collect --hosts macs.txt --from bundle.tar --store fleet', 'hosts of another kind, with no network'],
  ]);
}

async function run(file: string | undefined, flags: Flags): Promise<void> {
  if (file !== undefined && (flags.hosts ?? flags.fetched) !== undefined) {
    throw new BrigError('USAGE', `${file}: the hosts are already named`, 'Put them all in one file.');
  }
  const hosts = await gatherAll({ hosts: file, ...flags });
  if (flags.json) printJson({ hosts });
  else print(formatTable([['HOST', 'OUTCOME', 'VERSION', 'NOTE'], ...hosts.map(rowOf)]));
  notice(`${plural(hosts.length, 'host')}: ${tally(hosts)}`);
  if (hosts.some(({ error }) => error !== undefined)) process.exitCode = Exit.partial;
}

async function gatherAll(flags: Flags): Promise<Collected[]> {
  const { createStore } = await import('../../../fleet/store/commit.ts');
  if (flags.fetched !== undefined) {
    const { collectFolder } = await import('../../../fleet/collect/folder.ts');
    return collectFolder(await createStore(storeFolder(flags), flags.keep), flags.fetched);
  }
  if (flags.hosts === undefined) {
    throw new BrigError('USAGE', 'no hosts are named', 'Add --hosts FILE, with one [user@]host[:port] a line.');
  }
  const entries = (await import('../../../fleet/collect/entries.ts')).readHostsFile(flags.hosts);
  const { collect } = await import('../../../fleet/collect/collect.ts');
  return collect(await createStore(storeFolder(flags), flags.keep), entries, flags, gatherFlagsOf(flags));
}

function rowOf({ host, name, outcome, version, copied, error, not_seen = [], clock_warning }: Collected): string[] {
  const notes = [
    ...[error, name && name !== host && `calls itself ${name}`, copied && 'executable copied'],
    ...[not_seen.length > 0 && `not seen: ${listNames(not_seen)}`, clock_warning],
  ];
  return [host, outcome, String(version ?? '-'), notes.filter(Boolean).join('; ')];
}
