import type { Command } from 'commander';
import { type Host, hostLabels, latestVersion } from '../../../fleet/store/model.ts';
import { formatTime } from '../../../report/page/format.ts';
import { formatTable, print, printJson } from '../../../system/output.ts';
import { addExamples } from '../../options.ts';
import { addStoreOption, type StoreFlags, storeFolder } from '../../store-option.ts';

import { addSilenceOption, type SilenceFlags } from './options.ts';

interface Flags extends StoreFlags, SilenceFlags {
  stale?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .summary("list a store's hosts")
    .description(
      'List the hosts, with when each was last seen and last changed. Hosts that share a name show their ids.',
    );
  addSilenceOption(addStoreOption(command))
    .option('--stale', 'only the hosts whose last collection failed, or that are silent')
    .option('--json', 'print the list as JSON')
    .action(run);
  addExamples(command, [['brig fleet list --stale --store fleet', 'the hosts that did not answer, and why']]);
}

async function run(flags: Flags): Promise<void> {
  const { listHosts, openStore } = await import('../../../fleet/store/read.ts');
  const { HostHistory } = await import('../../../fleet/store/changes.ts');
  const { describeState, stateOf } = await import('../../../fleet/store/health.ts');
  const store = openStore(storeFolder(flags));
  const all = listHosts(store);
  for (const host of all) new HostHistory(store, host).upgrade(host.versions.length - 1);
  const hosts = all.filter((host) => !flags.stale || ['stale', 'silent'].includes(stateOf(host, flags.silentAfter)));
  if (flags.json) return printJson(hosts.map((host) => summarise(host, stateOf(host, flags.silentAfter))));
  const labels = hostLabels(all);
  const rows = hosts.map((host) => [
    labels.get(host.id) ?? host.id,
    formatTime(host.last_seen),
    formatTime(host.changed) || '-',
    String(host.versions.length),
    describeState(host, flags.silentAfter),
  ]);
  print(formatTable([['HOST', 'LAST SEEN (UTC)', 'CHANGED (UTC)', 'VERSIONS', 'STATE'], ...rows], [3]));
}

function summarise(host: Host, state: string): object {
  const { not_seen, no_longer_seen = [], wrong_clock = null } = latestVersion(host);
  const { id, name, uuid, last_seen, changed, stale, sources, versions } = host;
  return {
    ...{ id, name, uuid, last_seen, changed },
    ...{ stale: stale !== null, stale_since: stale?.since ?? null, error: stale?.reason ?? null },
    ...{ versions: versions.length, latest_version: latestVersion(host).number, sources },
    ...{ state, not_seen, no_longer_seen, wrong_clock },
  };
}
