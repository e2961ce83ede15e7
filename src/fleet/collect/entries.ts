import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { readText } from '../../system/text.ts';
import { settingsPath } from '../store/layout.ts';
import { hostLabels } from '../store/model.ts';
import { listHosts, openStore } from '../store/read.ts';
import { type HostEntry, parseDestination, parseHostsFile } from './hosts-file.ts';

export function readHostsFile(path: string): HostEntry[] {
  return parseHostsFile(readText(path), path === '-' ? 'standard input' : path);
}

/** The store's hosts, each at the place that it was last collected from. */
export function collectedHosts(folder: string): HostEntry[] {
  const hosts = statOf(settingsPath(folder)) ? listHosts(openStore(folder)) : [];
  const labels = hostLabels(hosts);
  const entries = hosts.flatMap(({ id, sources, role }) => {
    const entry = parseDestination(sources.at(-1) ?? '');
    return entry ? { ...entry, label: labels.get(id), role } : [];
  });
  if (entries.length > 0) return entries;
  throw new BrigError(
    'USAGE',
    `no hosts are named, and none were collected into ${folder}`,
    'Name them with --hosts FILE.',
  );
}
