// Which hosts hold which folders.
import { z } from 'zod';
import { BrigError } from '../../system/errors.ts';
import { parseJson } from '../../system/text.ts';
import { safeParse } from '../../system/validate.ts';
import type { Answer } from '../collect/command.ts';
import { type HostEntry, labelOf } from '../collect/hosts-file.ts';
import { type RemoteOptions, runOnHosts } from '../collect/remote.ts';
import type { Folder, ScanOptions } from './scan.ts';

export interface HostCounts extends Omit<Folder, 'path'> {
  host: string;
}

export interface MappedFolder {
  path: string;
  /**
   * For a folder on several hosts: `doubled` if two copies have the same number of files and bytes, else `scattered`.
   */
  spread: 'single' | 'scattered' | 'doubled';
  hosts: HostCounts[];
}

export interface FolderMap {
  path: string;
  depth: number;
  folders: MappedFolder[];
  /** The hosts that have no such path. */
  absent: string[];
  failed: { host: string; error: string }[];
}

export interface HostScan {
  host: string;
  folders?: Folder[];
  error?: string;
}

export function mapFolders(path: string, depth: number, scans: readonly HostScan[]): FolderMap {
  const perHost = new Map<string, HostCounts[]>();
  for (const { host, folders = [] } of scans) {
    for (const { path: below, ...counts } of folders) {
      if (!perHost.has(below)) perHost.set(below, []);
      perHost.get(below)?.push({ host, ...counts });
    }
  }
  // With the slash below every other character, a folder's children follow it directly.
  const sortKey = (below: string): string => (below === '.' ? '' : below.replaceAll('/', '\0'));
  const folders = [...perHost].sort(([a], [b]) => (sortKey(a) < sortKey(b) ? -1 : 1));
  return {
    path,
    depth,
    folders: folders.map(([below, hosts]) => ({ path: below, spread: spreadOf(hosts), hosts })),
    absent: scans.filter((scan) => scan.folders?.length === 0).map(({ host }) => host),
    failed: scans.flatMap(({ host, error }) => (error === undefined ? [] : { host, error })),
  };
}

function spreadOf(perHost: readonly HostCounts[]): MappedFolder['spread'] {
  const filled = perHost.filter(({ files }) => files > 0);
  if (filled.length < 2) return 'single';
  return new Set(filled.map(({ files, size }) => `${files} ${size}`)).size < filled.length ? 'doubled' : 'scattered';
}

const counts = z.object({ files: z.number(), size: z.number(), unreadable: z.number(), mount: z.boolean().optional() });
/** What `brig fleet dirs --here --json` prints. */
const localMap = z.object({ folders: z.array(z.object({ path: z.string(), hosts: z.tuple([counts]) })) });

function readScan({ output }: Answer): Folder[] {
  const { data } = safeParse(localMap, parseJson(output, 'its answer'));
  if (!data) throw new BrigError('USAGE', 'its answer is not a list of folders');
  return data.folders.map(({ path, hosts }) => ({ path, ...hosts[0] }));
}

export function scanHosts(
  entries: readonly HostEntry[],
  path: string,
  options: ScanOptions & RemoteOptions,
): Promise<HostScan[]> {
  const flags = ['--here', '--json', `--depth=${options.depth}`, ...(options.crossMounts ? ['--cross-mounts'] : [])];
  const task = { title: 'Counting files on', command: ['fleet', 'dirs', ...flags, '--', path], read: readScan };
  return runOnHosts(entries, task, options, ({ entry, value, error }) => ({
    host: labelOf(entry),
    folders: value,
    error,
  }));
}
