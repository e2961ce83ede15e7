// Formats drift as text.
import { formatCount, plural } from '../../system/units.ts';
import { type Drift, type Drifted, outlierHosts } from './drift.ts';

/** How many hosts a line names. `--json` names them all. */
const MOST_NAMED = 12;

export function describeValue(value: string | null): string {
  return value === null ? 'absent' : value.replace(/\s*\n\s*/g, ' ') || '(empty)';
}

/** Says whether the hosts are in sync, and what was not compared. */
export function describeDrift(drift: Drift): string[] {
  const compared = drift.systems.filter(({ hosts }) => hosts.length > 1).flatMap(({ hosts }) => hosts);
  const alone = drift.systems.filter(({ hosts }) => hosts.length === 1);
  if (compared.length === 0) return ['Nothing to compare: no two hosts run the same system.'];
  const [furthest] = outlierHosts(drift);
  const hosts = plural(compared.length, 'host');
  return [
    drift.in_sync
      ? `In sync: ${hosts} agree in every package and setting that was compared.`
      : `Not in sync: ${plural(drift.drift.length, 'item differs', 'items differ')} among ${hosts}.`,
    furthest && `${furthest[0]} is furthest from the majority, in ${plural(furthest[1], 'item')}.`,
    alone.length > 0 &&
      `Not compared, as the only one of its system: ${alone.map(({ system, hosts }) => `${hosts[0]} (${system})`).join(', ')}.`,
  ].filter((line) => typeof line === 'string');
}

export function formatDrift(drift: Drift): string {
  const lines = drift.drift.flatMap((item, index) => {
    const previous = drift.drift[index - 1];
    const continues = previous?.system === item.system && previous.section === item.section;
    return [...(continues ? [] : ['', `${item.section} (${item.system})`]), ...formatItem(item)];
  });
  return [...describeDrift(drift), ...lines].join('\n');
}

function formatItem({ item, majority, outliers }: Drifted): string[] {
  const usual = majority ? `${describeValue(majority.value)} on ${plural(majority.count, 'host')}` : 'no majority';
  const odd = outliers.map(({ value, hosts }) => {
    const more = hosts.length > MOST_NAMED ? ` and ${formatCount(hosts.length - MOST_NAMED)} more` : '';
    return `    ${describeValue(value)} on ${hosts.slice(0, MOST_NAMED).join(', ')}${more}`;
  });
  return [`  ${item}: ${usual}`, ...odd];
}
