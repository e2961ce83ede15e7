import type { Command } from 'commander';
import type { Health } from '../../../fleet/health/assess.ts';
import type { HealthLimits } from '../../../fleet/health/problems.ts';
import { latestVersion } from '../../../fleet/store/model.ts';
import { formatTime } from '../../../report/page/format.ts';
import { Exit } from '../../../system/errors.ts';
import { formatTable, print, printJson } from '../../../system/output.ts';
import { oneLine } from '../../../system/printable.ts';
import { notice } from '../../../system/progress.ts';
import { addExamples } from '../../options.ts';
import { addStoreOption, type StoreFlags, storeFolder } from '../../store-option.ts';
import { addHealthOptions } from './options.ts';

interface Flags extends StoreFlags, HealthLimits {
  stale?: boolean;
  check?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .summary("list a store's hosts, and which need attention")
    .description(
      'List the hosts, with those that need attention first, and then what is wrong with each and what to do. ' +
        'Hosts that share a name show their ids.',
    );
  addHealthOptions(addStoreOption(command))
    .option('--check', 'print only the problems, and exit with 1 if any host needs attention')
    .option('--stale', 'only the hosts whose last collection failed, or that are silent')
    .option('--json', 'print the list as JSON')
    .action(run);
  addExamples(command, [
    ['brig fleet list --check --store fleet', 'for cron or a monitor: silent while all is well'],
    ['brig fleet list --stale --store fleet', 'the hosts that did not answer, and why'],
  ]);
}

async function run(flags: Flags): Promise<void> {
  const { listHosts, openStore } = await import('../../../fleet/store/read.ts');
  const { assessFleet, byUrgency, describeUnchecked, formatProblems } = await import('../../../fleet/health/assess.ts');
  const { stateOf } = await import('../../../fleet/store/health.ts');
  const store = openStore(storeFolder(flags));
  const damaged: string[] = [];
  const byName = assessFleet(store, listHosts(store, damaged), flags, damaged).filter(
    ({ host }) => !flags.stale || ['stale', 'silent'].includes(stateOf(host, flags.silentAfter)),
  );
  const shown = byName.toSorted(byUrgency);
  const problems = formatProblems(shown).map(oneLine).join('\n');
  if (flags.check && (problems || damaged.length > 0)) process.exitCode = Exit.differs;
  if (flags.json) return printJson(byName.map((health) => summarise(health, stateOf(health.host, flags.silentAfter))));
  const text = [flags.check ? '' : await formatHosts(shown, flags), problems].filter(Boolean).join('\n\n');
  if (text) print(text);
  if (!flags.check) for (const line of describeUnchecked(shown)) notice(oneLine(line));
}

async function formatHosts(all: readonly Health[], { silentAfter }: Flags): Promise<string> {
  const { summarizeHealth } = await import('../../../fleet/health/assess.ts');
  const { describeBundles } = await import('../../../fleet/health/peers.ts');
  const { describeState } = await import('../../../fleet/store/health.ts');
  const columns: [heading: string, cell: (health: Health) => string, isOptional?: boolean][] = [
    ['HOST', ({ label }) => label],
    ['HEALTH', summarizeHealth],
    ['ROLE', ({ host }) => host.role ?? '', true],
    ['BUNDLE', ({ bundles }) => describeBundles(bundles), true],
    ['LAST SEEN (UTC)', ({ host }) => formatTime(host.last_seen)],
    ['CHANGED (UTC)', ({ host }) => formatTime(host.changed)],
    ['VERSIONS', ({ host }) => String(host.versions.length)],
    ['STATE', ({ host }) => describeState(host, silentAfter)],
  ];
  const used = columns.filter(([, cell, isOptional]) => !isOptional || all.some(cell));
  const rows = all.map((health) => used.map(([, cell]) => cell(health) || '-'));
  return formatTable([used.map(([heading]) => heading), ...rows], [used.length - 2]);
}

function summarise({ host, problems, unknown, captures, bundles }: Health, state: string): object {
  const { not_seen, no_longer_seen = [], wrong_clock = null } = latestVersion(host);
  const { id, name, uuid, last_seen, changed, stale, sources, versions, role = null } = host;
  return {
    ...{ id, name, uuid, last_seen, changed },
    ...{ stale: stale !== null, stale_since: stale?.since ?? null, error: stale?.reason ?? null },
    ...{ versions: versions.length, latest_version: latestVersion(host).number, sources },
    ...{ state, not_seen, no_longer_seen, wrong_clock },
    ...{ role, needs_attention: problems.length > 0, problems, not_checked: unknown, captures },
    ...{ bundles, behind: bundles.some(({ behind }) => behind) },
  };
}
