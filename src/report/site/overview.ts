import type { Drift } from '../../fleet/compare/drift.ts';
import { isTemporaryInterface } from '../../fleet/compare/stable.ts';
import { isGap, visibilityOf } from '../../fleet/compare/visibility.ts';
import { CONTAINER_BRIDGE } from '../../fleet/compare/volatile.ts';
import { describeUnchecked, type Health } from '../../fleet/health/assess.ts';
import { describeState, type HostState, stateOf } from '../../fleet/store/health.ts';
import type { Inventory } from '../../inventory/model.ts';
import { formatBytes, plural } from '../../system/units.ts';
import { describeProcessors, type HostSummary, summarizeHost } from '../host/summary.ts';
import { formatTime, joinParts } from '../page/format.ts';
import { html } from '../page/html.ts';
import type { Page } from '../page/layout.ts';
import { badge, cautions, tiles } from '../page/parts.ts';
import { type Cell, cellText, figure, type Table, tableHtml, tableOf } from '../page/table.ts';
import { bundlesCell, healthCell, needAttention, problemsTable } from './health.ts';
import { hostLink } from './paths.ts';

export interface OverviewRow extends Health {
  summary: HostSummary;
  /** The main address first. */
  addresses: string[];
  state: HostState;
  /** The state with its cause. */
  stateText: string;
  /** The sections, and the fields of `system`, that the inventory does not show. */
  unseen: Set<string>;
}

/** More addresses than this are on the host's own page. */
const MOST_ADDRESSES = 3;

export function overviewRow(health: Health, inventory: Inventory, silentAfterMs?: number): OverviewRow {
  const { host } = health;
  const gaps = ['system', 'interfaces', 'cpus', 'memory'].filter((name) => isGap(visibilityOf(inventory, name).state));
  return {
    ...{ ...health, summary: summarizeHost(inventory), addresses: addressesOf(inventory) },
    ...{ state: stateOf(host, silentAfterMs), stateText: describeState(host, silentAfterMs) },
    unseen: new Set([...gaps, ...visibilityOf(inventory, 'system').unseen]),
  };
}

/**
 * An address of each interface by which other hosts can reach this host, starting with the default route's interface.
 */
function addressesOf(inventory: Inventory): string[] {
  const { interfaces = [], routes = [] } = inventory;
  const main = routes.find(({ destination }) => destination === 'default')?.interface;
  const isReachable = (address: string | undefined): address is string =>
    address !== undefined && !/^(127\.|169\.254\.|0\.0\.0\.0$|::1?$|fe80:)/i.test(address);
  return interfaces
    .filter(
      ({ name = '', up }) => up !== false && !CONTAINER_BRIDGE.test(name) && !isTemporaryInterface(name, inventory),
    )
    .sort((a, b) => Number(b.name === main) - Number(a.name === main))
    .flatMap(({ address, address6 }) => [address, address6].find(isReachable) ?? []);
}

/** An empty cell would read as "none", so the cell says "not seen" if one of the named sections or fields is hidden. */
function orNotSeen(cell: (row: OverviewRow) => Cell, ...names: string[]): (row: OverviewRow) => Cell {
  return (row) => {
    const isHidden = cellText(cell(row)) === '' && names.some((name) => row.unseen.has(name));
    return isHidden ? { text: 'not seen', html: html`<span class="quiet">not seen</span>` } : cell(row);
  };
}

function addressCell({ addresses }: OverviewRow): Cell {
  const [main = '', ...others] = addresses.slice(0, MOST_ADDRESSES);
  const rest = joinParts([others.join(', '), addresses.length > MOST_ADDRESSES && '…'], ', ');
  return { text: main, html: html`${main}${rest && html` <small>${rest}</small>`}` };
}

const DAY_MS = 86_400_000;

export function overviewTable(rows: readonly OverviewRow[]): Table {
  return tableOf(rows, [
    { label: 'Host', cell: hostCell, always: true },
    { label: 'Health', cell: healthCell, always: true },
    { label: 'Bundle', cell: bundlesCell },
    {
      label: 'Description',
      cell: orNotSeen(({ summary }) => summary.description, 'system', 'description'),
      always: true,
    },
    { label: 'Address', cell: orNotSeen(addressCell, 'interfaces'), always: true },
    {
      label: 'Serial number',
      cell: orNotSeen(({ summary }) => summary.serial_number, 'system', 'serial_number'),
      always: true,
    },
    { label: 'OS', cell: orNotSeen(osCell, 'system', 'os'), always: true },
    {
      label: 'Patch level',
      cell: orNotSeen(({ summary }) => summary.patch_level, 'system', 'patch_level'),
      always: true,
    },
    { label: 'CPU', cell: orNotSeen(cpuCell, 'cpus'), always: true },
    {
      label: 'Memory',
      cell: orNotSeen(({ summary }) => figure(summary.memory, formatBytes), 'memory'),
      numeric: true,
      always: true,
    },
    { label: 'Last seen', cell: lastSeenCell, always: true },
    { label: 'Changed', cell: ({ host }) => timeCell(host.changed), always: true },
  ]);
}

function hostCell({ host, label }: OverviewRow): Cell {
  return { text: label, html: [hostLink(host, label), host.role && html` <small>${host.role}</small>`] };
}

/** The release's code name goes in small type, to keep the column narrow. */
function osCell({ summary: { os } }: OverviewRow): Cell {
  const [, name = os, codename] = /^(.+) \((.+)\)$/.exec(os) ?? [];
  return { text: os, html: [name.replace(' GNU/Linux', ''), codename && html` <small>${codename}</small>`] };
}

function cpuCell({ summary }: OverviewRow): Cell {
  const count = summary.cpu_count !== null && plural(summary.cpu_count, 'CPU');
  return {
    text: describeProcessors(summary),
    html: html`<span class="unbroken">${count}</span> <small>${summary.cpu}</small>`,
  };
}

export function timeCell(time: string | null): Cell {
  if (!time) return '';
  const [day, hour] = formatTime(time).split(' ');
  return {
    text: formatTime(time),
    html: html`<time>${day}</time> <time class="quiet">${hour}</time>`,
    order: Date.parse(time),
  };
}

function lastSeenCell({ host: { last_seen }, state, stateText }: OverviewRow): Cell {
  if (state === 'ok') return timeCell(last_seen);
  const [day, hour] = formatTime(last_seen).split(' ');
  const mark = badge(state, state === 'incomplete' ? 'warn' : 'bad');
  const marked = html`<time>${day}</time> <time class="quiet">${hour}</time> <span title="${stateText}">${mark}</span>`;
  return { text: `${day} ${hour} (${state})`, html: marked, order: Date.parse(last_seen) };
}

/** The most hosts whose problems are explained. The table of all hosts names the problems of the rest. */
const MOST_EXPLAINED = 100;

/** Recent changes are measured from the newest inventory, since the page may be read long after it was written. */
export function overviewPage(rows: readonly OverviewRow[], { drift, not_compared, damaged }: Drift): Page {
  const newest =
    rows
      .map(({ host }) => host.last_seen)
      .sort()
      .at(-1) ?? '';
  const changed = rows.filter(({ host }) => host.changed && Date.parse(newest) - Date.parse(host.changed) < DAY_MS);
  const count = (wanted: HostState): number => rows.filter(({ state }) => state === wanted).length;
  const troubled = rows.filter(({ problems }) => problems.length > 0);
  const behind = rows.filter(({ bundles }) => bundles.some((bundle) => bundle.behind));
  const unchecked = describeUnchecked(rows).slice(0, 10).join(' ');
  const attention = {
    id: 'attention',
    title: `Of ${plural(rows.length, 'host')}, ${needAttention(troubled.length)}`,
    note: troubled.length > MOST_EXPLAINED && `These are the first ${MOST_EXPLAINED}. Each host's page has its own.`,
    body: tableHtml(problemsTable(troubled.slice(0, MOST_EXPLAINED), true), false),
  };
  const driftDetail = `packages and settings differ${not_compared.length > 0 ? ', of those that were seen' : ''}`;
  return {
    kind: 'Fleet',
    title: 'Overview',
    subtitle: newest && `newest inventory ${formatTime(newest)}`,
    lead: [
      cautions(damaged.map((label) => `${label} is left out, since its files in the store are damaged.`)),
      tiles([
        { label: 'Need attention', value: String(troubled.length), detail: `of ${plural(rows.length, 'host')}` },
        { label: 'Behind', value: behind.length, detail: 'they lack the newest bundle' },
        { label: 'Changed', value: String(changed.length), detail: 'within a day of the newest' },
        { label: 'Stale', value: String(count('stale')), detail: 'their last collection failed' },
        { label: 'Silent', value: String(count('silent')), detail: 'their latest inventory is old' },
        { label: 'Incomplete', value: count('incomplete'), detail: 'they show less than before' },
        { label: 'Drift', value: html`<a href="drift.html">${drift.length}</a>`, detail: driftDetail },
      ]),
    ],
    sections: [
      troubled.length > 0 && attention,
      {
        id: 'hosts',
        title: 'Hosts',
        body: [tableHtml(overviewTable(rows), true), unchecked && html`<p class="note">${unchecked}</p>`],
      },
    ],
  };
}
