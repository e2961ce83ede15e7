// Formats drift as text.
import { oneLine } from '../../system/printable.ts';
import { plural } from '../../system/units.ts';
import { type Drift, type Drifted, type Group, type NotCompared, outlierHosts } from './drift.ts';
import { formatLines, listNames } from './wording.ts';

/** How many hosts a line names. `--json` names them all. */
const MOST_NAMED = 12;
/** How many changed lines are shown for each variant of a file. `--json` has them all. */
export const MOST_LINES = 20;

export function describeValue(value: string | null): string {
  return value === null ? 'absent' : value.replace(/\s*\n\s*/g, ' ') || '(empty)';
}

/** `debian`, or `sensor, debian`. */
export function describeGroup({ system, role }: Group): string {
  return role ? `${role}, ${system}` : system;
}

/** Says whether the hosts are in sync, and what was not compared. */
export function describeDrift(drift: Drift): string[] {
  const compared = drift.systems.filter(({ hosts }) => hosts.length > 1).flatMap(({ hosts }) => hosts);
  const alone = drift.systems.filter(({ hosts }) => hosts.length === 1);
  const andRole = drift.systems.some(({ role }) => role) ? ' and role' : '';
  if (compared.length === 0)
    return [`Nothing to compare: no two hosts ${andRole ? 'have' : 'run'} the same system${andRole}.`];
  const [furthest] = outlierHosts(drift);
  const hosts = plural(compared.length, 'host');
  const agreement =
    drift.not_compared.length + drift.damaged.length > 0
      ? `No drift found: ${hosts} agree in what could be compared, but some of it was not seen.`
      : `In sync: ${hosts} agree in every package and setting that was compared.`;
  return [
    drift.in_sync
      ? agreement
      : `Not in sync: ${plural(drift.drift.length, 'item differs', 'items differ')} among ${hosts}.`,
    furthest && `${furthest[0]} is furthest from the majority, in ${plural(furthest[1], 'item')}.`,
    alone.length > 0 &&
      `Not compared, as the only one of its system${andRole}: ${alone.map((group) => `${group.hosts[0]} (${describeGroup(group)})`).join(', ')}.`,
  ].filter((line) => typeof line === 'string');
}

/** What limits the comparison: sections that were not seen, old inventories, and damaged hosts. */
export function describeDriftGaps({ not_compared, out_of_date, damaged }: Drift): string[] {
  const groups = new Map<string, NotCompared[]>();
  for (const gap of not_compared) {
    const key = `${listNames(gap.hosts, MOST_NAMED)} (${gap.state})`;
    groups.set(key, [...(groups.get(key) ?? []), gap]);
  }
  return [
    ...[...groups].map(
      ([hosts, gaps]) => `Not seen on ${hosts}: ${[...new Set(gaps.map(({ section }) => section))].join(', ')}.`,
    ),
    ...(out_of_date.length > 0
      ? [`Stale or silent, so compared as last seen: ${listNames(out_of_date, MOST_NAMED)}.`]
      : []),
    ...(damaged.length > 0 ? [`Left out, since their files are damaged: ${listNames(damaged, MOST_NAMED)}.`] : []),
  ];
}

export function formatDrift(drift: Drift): string {
  const lines = drift.drift.flatMap((item, index) => {
    const previous = drift.drift[index - 1];
    const continues = previous?.section === item.section && describeGroup(previous) === describeGroup(item);
    return [...(continues ? [] : ['', oneLine(`${item.section} (${describeGroup(item)})`)]), ...formatItem(item)];
  });
  return [...describeDrift(drift).map(oneLine), ...lines].join('\n');
}

function formatItem({ item, majority, outliers }: Drifted): string[] {
  const usual = majority ? `${describeValue(majority.value)} on ${plural(majority.count, 'host')}` : 'no majority';
  const odd = outliers.flatMap(({ value, hosts, lines }) => [
    `    ${oneLine(describeValue(value))} on ${listNames(hosts, MOST_NAMED)}`,
    ...formatLines(lines, MOST_LINES).map((line) => `      ${line}`),
  ]);
  return [oneLine(`  ${item}: ${usual}`), ...odd];
}
