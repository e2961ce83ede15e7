import { hostname } from 'node:os';
import { posix } from 'node:path';
import { type Command, Option } from 'commander';
import type { RemoteOptions } from '../../../fleet/collect/remote.ts';
import type { FolderMap, HostCounts, HostScan } from '../../../fleet/dirs/map.ts';
import type { ScanOptions } from '../../../fleet/dirs/scan.ts';
import { BrigError, Exit } from '../../../system/errors.ts';
import { formatTable, print, printJson } from '../../../system/output.ts';
import { notice } from '../../../system/progress.ts';
import { formatBytes, formatCount } from '../../../system/units.ts';
import { addExamples, wholeNumber } from '../../options.ts';
import { addStoreOption, type StoreFlags, storeFolder } from '../../store-option.ts';
import { addRemoteOptions } from './options.ts';

interface Flags extends StoreFlags, RemoteOptions, ScanOptions {
  hosts?: string;
  here?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .summary('map which hosts hold which folders')
    .description(
      'Count, over SSH, the files and bytes in each folder under a path. A folder that has files on several hosts is marked as doubled if two of them have the same counts, and otherwise as scattered.',
    )
    .argument('<path>', 'a full path, the same on every host')
    .option(
      '-d, --depth <levels>',
      'how many levels of folders to list; deeper ones count towards those',
      wholeNumber(0),
      1,
    )
    .option('--cross-mounts', 'also enter file systems that are mounted below the path')
    .option('--hosts <file>', 'the hosts, as for collect (default: those that were collected into the store)')
    .addOption(new Option('--here', 'look only at this machine, with no SSH').conflicts('hosts'));
  addRemoteOptions(addStoreOption(command), 600).option('--json', 'print the map as JSON').action(run);
  addExamples(command, [
    ['brig fleet dirs /srv/projects --depth 2 --hosts hosts.txt', 'find which hosts hold each project'],
  ]);
}

async function run(path: string, flags: Flags): Promise<void> {
  const { mapFolders } = await import('../../../fleet/dirs/map.ts');
  const map = mapFolders(path, flags.depth, await scan(path, flags));
  if (flags.json) printJson(map);
  else printMap(map);
  if (map.failed.length > 0) process.exitCode = Exit.partial;
}

async function scan(path: string, flags: Flags): Promise<HostScan[]> {
  if (flags.here) {
    return [{ host: hostname(), folders: (await import('../../../fleet/dirs/scan.ts')).scanFolders(path, flags) }];
  }
  if (!path.startsWith('/')) throw new BrigError('USAGE', `${path}: not a full path`, 'Give one that starts with /.');
  const { collectedHosts, readHostsFile } = await import('../../../fleet/collect/entries.ts');
  const entries = flags.hosts === undefined ? collectedHosts(storeFolder(flags)) : readHostsFile(flags.hosts);
  return (await import('../../../fleet/dirs/map.ts')).scanHosts(entries, path, flags);
}

function printMap({ path, folders, absent }: FolderMap): void {
  const rows = folders.flatMap(({ path: below, spread, hosts }) =>
    hosts.map((entry) => [
      posix.join(path, below),
      entry.host,
      ...(entry.mount ? ['-', '-'] : [formatCount(entry.files), formatBytes(entry.size)]),
      [spread !== 'single' && entry.files > 0 && spread, caveatOf(entry)].filter(Boolean).join('; '),
    ]),
  );
  print(formatTable([['FOLDER', 'HOST', 'FILES', 'SIZE', 'NOTE'], ...rows], [2, 3]));
  if (absent.length > 0) notice(`${path} is not a folder on: ${absent.join(', ')}`);
}

function caveatOf({ mount, unreadable }: HostCounts): string | undefined {
  if (mount) return 'another file system, not entered';
  return unreadable > 0 ? `${formatCount(unreadable)} unreadable, not counted` : undefined;
}
