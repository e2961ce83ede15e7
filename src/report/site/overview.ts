import type { Host } from '../../fleet/store/model.ts';
import { formatBytes, plural } from '../../system/units.ts';
import { describeProcessors, type HostSummary } from '../host/summary.ts';
import { formatTime } from '../page/format.ts';
import { html } from '../page/html.ts';
import type { Page } from '../page/layout.ts';
import { badge, tiles } from '../page/parts.ts';
import { type Cell, figure, type Table, tableHtml, tableOf } from '../page/table.ts';
import { hostHref } from './paths.ts';

export interface OverviewRow {
  host: Host;
  label: string;
  summary: HostSummary;
}

const DAY_MS = 86_400_000;

export function overviewTable(rows: readonly OverviewRow[]): Table {
  return tableOf(rows, [
    { label: 'Host', cell: hostCell, always: true },
    { label: 'Description', cell: ({ summary }) => summary.description, always: true },
    { label: 'Serial number', cell: ({ summary }) => summary.serial_number, always: true },
    { label: 'OS', cell: ({ summary }) => summary.os, always: true },
    { label: 'Patch level', cell: ({ summary }) => summary.patch_level, always: true },
    { label: 'CPU', cell: cpuCell, always: true },
    { label: 'Memory', cell: ({ summary }) => figure(summary.memory, formatBytes), numeric: true, always: true },
    { label: 'Last seen', cell: lastSeenCell, always: true },
    { label: 'Changed', cell: ({ host }) => timeCell(host.changed), always: true },
  ]);
}

function hostCell({ host, label }: OverviewRow): Cell {
  return { text: label, html: html`<a href="${hostHref(host)}">${label}</a>` };
}

function cpuCell({ summary }: OverviewRow): Cell {
  const count = summary.cpu_count !== null && plural(summary.cpu_count, 'CPU');
  return { text: describeProcessors(summary), html: html`${count} <small>${summary.cpu}</small>` };
}

export function timeCell(time: string | null): Cell {
  if (!time) return '';
  const [day, hour] = formatTime(time).split(' ');
  return {
    text: formatTime(time),
    html: html`<time>${day}</time> <span class="quiet">${hour}</span>`,
    order: Date.parse(time),
  };
}

function lastSeenCell({ host: { last_seen, stale } }: OverviewRow): Cell {
  if (!stale) return timeCell(last_seen);
  const time = formatTime(last_seen);
  const marked = html`<time>${time}</time> <span title="${stale.reason}">${badge('stale', 'bad')}</span>`;
  return { text: `${time} (stale)`, html: marked, order: Date.parse(last_seen) };
}

/**
 * Recent changes are measured from the newest inventory, not from the clock, so the same store always gives the same
 * page.
 */
export function overviewPage(rows: readonly OverviewRow[], driftCount: number): Page {
  const newest =
    rows
      .map(({ host }) => host.last_seen)
      .sort()
      .at(-1) ?? '';
  const changed = rows.filter(({ host }) => host.changed && Date.parse(newest) - Date.parse(host.changed) < DAY_MS);
  const stale = rows.filter(({ host }) => host.stale);
  return {
    kind: 'Fleet',
    title: 'Overview',
    subtitle: newest && `newest inventory ${formatTime(newest)}`,
    lead: tiles([
      { label: 'Hosts', value: String(rows.length) },
      { label: 'Changed', value: String(changed.length), detail: 'within a day of the newest' },
      { label: 'Stale', value: String(stale.length), detail: 'their last collection failed' },
      { label: 'Drift', value: html`<a href="drift.html">${driftCount}</a>`, detail: 'packages and settings differ' },
    ]),
    sections: [{ id: 'hosts', title: 'Hosts', body: tableHtml(overviewTable(rows), true) }],
  };
}
