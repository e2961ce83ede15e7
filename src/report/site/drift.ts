import { type Drift, type Drifted, outlierHosts, type Variant } from '../../fleet/compare/drift.ts';
import {
  describeDrift,
  describeDriftGaps,
  describeGroup,
  describeValue,
  MOST_LINES,
} from '../../fleet/compare/drift-wording.ts';
import { formatCount, plural } from '../../system/units.ts';
import { linesHtml } from '../changes.ts';
import { type Content, html } from '../page/html.ts';
import type { Page } from '../page/layout.ts';
import { answer, cautions } from '../page/parts.ts';
import { type Cell, figure, tableHtml, tableOf } from '../page/table.ts';
import type { HostLink } from './paths.ts';

/** These limits keep the page small where a thousand hosts all differ. `brig fleet drift --json` has the rest. */
const MOST_VARIANTS = 6;
const MOST_HOSTS = 10;

export function driftPage(drift: Drift, link: HostLink): Page {
  const odd = outlierHosts(drift).slice(0, MOST_HOSTS);
  const oddTable = tableOf(odd, [
    { label: 'Host', cell: ([host]) => ({ text: host, html: link(host) }) },
    { label: 'Differs from the majority in', cell: ([, count]) => figure(count, (items) => plural(items, 'item')) },
  ]);
  const bySystem = drift.systems.map((group, index) => {
    const items = drift.drift.filter(({ system, role }) => system === group.system && role === group.role);
    const title = `${describeGroup(group)}, ${plural(group.hosts.length, 'host')}`;
    return items.length > 0 && { id: `system-${index + 1}`, title, body: driftTable(items, link) };
  });
  return {
    kind: 'Fleet',
    title: 'Drift',
    lead: [answer(describeDrift(drift)), cautions(describeDriftGaps(drift))],
    sections: [
      odd.length > 1 && { id: 'odd', title: 'Furthest from the rest', body: tableHtml(oddTable) },
      ...bySystem,
    ],
  };
}

function driftTable(items: readonly Drifted[], link: HostLink): Content {
  const table = tableOf(items, [
    { label: 'Section', cell: ({ section }) => section },
    { label: 'What', cell: ({ item }) => item },
    { label: 'Majority', cell: majorityCell },
    { label: 'Outliers', cell: ({ outliers }) => outliersCell(outliers, link) },
  ]);
  return tableHtml(table, true);
}

function majorityCell({ majority }: Drifted): Cell {
  if (!majority) return { text: 'no majority', html: html`<span class="quiet">no majority</span>` };
  const text = describeValue(majority.value);
  return { text, html: html`${text} <small>${plural(majority.count, 'host')}</small>` };
}

function outliersCell(outliers: readonly Variant[], link: HostLink): Cell {
  const variants = outliers.slice(0, MOST_VARIANTS).map(({ value, hosts, lines }) => {
    const links = hosts.slice(0, MOST_HOSTS).map((host, index) => [index > 0 && ', ', link(host)]);
    const more = hosts.length > MOST_HOSTS && ` and ${formatCount(hosts.length - MOST_HOSTS)} more`;
    return html`<div><strong>${describeValue(value)}</strong> on ${links}${more}</div>${linesHtml(lines, MOST_LINES)}`;
  });
  const rest = outliers.length - MOST_VARIANTS;
  return {
    text: plural(outliers.length, 'value'),
    html: [variants, rest > 0 && html`<small>and ${plural(rest, 'other value')}</small>`],
    order: outliers.reduce((sum, { hosts }) => sum + hosts.length, 0),
  };
}
