// The overview and the latest changes, as the two bodies of a mail.
import { type Change, diffInventories, isUrgent } from '../../fleet/compare/diff.ts';
import { formatChanges, summarizeChanges } from '../../fleet/compare/wording.ts';
import { type Host, hostLabels, type Store, type Version } from '../../fleet/store/model.ts';
import { listHosts, readVersion } from '../../fleet/store/read.ts';
import { formatTable, printable } from '../../system/output.ts';
import { formatCount, plural } from '../../system/units.ts';
import { changesTable } from '../changes.ts';
import { summarizeHost } from '../host/summary.ts';
import { formatTime, joinParts } from '../page/format.ts';
import { type Content, type Html, html, render } from '../page/html.ts';
import { cellText, type Table } from '../page/table.ts';
import { type OverviewRow, overviewTable } from './overview.ts';

export interface Digest {
  subject: string;
  text: string;
  html: string;
}

interface ChangedHost {
  label: string;
  changes: Change[];
}

interface DigestContent {
  headline: string;
  changed: ChangedHost[];
  /** Lines about the hosts that are new or silent. */
  notices: string[];
  overview: Table;
}

/** Keeps the mail readable when an upgrade changes hundreds of packages. */
const MOST_CHANGES = 40;

/** What arrived in the store after `since`, and then every host. */
export function fleetDigest(store: Store, since: Date): Digest {
  const hosts = listHosts(store);
  const labels = hostLabels(hosts);
  const rows: OverviewRow[] = [];
  const changed: ChangedHost[] = [];
  const isRecent = ({ received }: Version): boolean => new Date(received) >= since;
  for (const host of hosts) {
    const label = labels.get(host.id) ?? host.id;
    rows.push({ host, label, summary: summarizeHost(readVersion(store, host)) });
    const changes = recentChanges(store, host, isRecent);
    if (changes.length > 0) changed.push({ label, changes });
  }
  changed.sort((a, b) => Number(b.changes.some(isUrgent)) - Number(a.changes.some(isUrgent)));
  const added = rows.filter(
    ({ host }) => host.versions.some(({ number }) => number === 1) && host.versions.every(isRecent),
  );
  const stale = rows.filter(({ host }) => host.stale);
  const counts = joinParts(
    [
      changed.length > 0 ? `${formatCount(changed.length)} changed` : 'no changes',
      added.length > 0 && `${formatCount(added.length)} new`,
      stale.length > 0 && `${formatCount(stale.length)} stale`,
    ],
    ', ',
  );
  const news: DigestContent = {
    headline: `${plural(hosts.length, 'host')}: ${counts} since ${formatTime(since.toISOString())} UTC`,
    changed,
    notices: [
      ...stale.map(
        ({ label, host }) => `${label} is stale since ${formatTime(host.stale?.since)}: ${host.stale?.reason}`,
      ),
      ...(added.length > 0 ? [`New hosts: ${added.map(({ label }) => label).join(', ')}`] : []),
    ],
    overview: overviewTable(rows),
  };
  return {
    subject: `Brig fleet, ${plural(hosts.length, 'host')}: ${counts}`,
    text: textBody(news),
    html: htmlBody(news),
  };
}

/** Compares version by version, so that an account that was added and then removed is still reported. */
function recentChanges(store: Store, host: Host, isRecent: (version: Version) => boolean): Change[] {
  const changes = host.versions.flatMap((version, index) => {
    const previous = host.versions[index - 1];
    if (!previous || !version.changed || !isRecent(version)) return [];
    return diffInventories(readVersion(store, host, previous), readVersion(store, host, version)).changes;
  });
  return [...changes.filter(isUrgent), ...changes.filter((change) => !isUrgent(change))];
}

function remainder({ changes }: ChangedHost): string {
  const more = changes.length - MOST_CHANGES;
  return more > 0 ? `… and ${formatCount(more)} more, which \`brig diff\` shows.` : '';
}

function textBody({ headline, changed, notices, overview }: DigestContent): string {
  const hosts = changed.map((host) => {
    const lines = [...formatChanges(host.changes.slice(0, MOST_CHANGES)), remainder(host)].filter(Boolean);
    return [`${host.label}: ${summarizeChanges(host.changes)}`, ...lines.map((line) => `  ${line}`)].join('\n');
  });
  const table = formatTable([
    overview.columns.map(({ label }) => label),
    ...overview.rows.map((row) => row.map(cellText)),
  ]);
  return printable(`${joinParts([headline, notices.join('\n'), ...hosts, `All hosts\n${table}`], '\n\n')}\n`);
}

/** Mail programs drop style sheets, so the little style that there is goes on the elements. */
function htmlBody({ headline, changed, notices, overview }: DigestContent): string {
  const hosts = changed.map(
    (
      host,
    ): Content => html`<h2 style="font-size:16px;margin:20px 0 4px">${host.label}: ${summarizeChanges(host.changes)}</h2>
${mailTable(changesTable(host.changes.slice(0, MOST_CHANGES)))}${remainder(host) && html`<p>${remainder(host)}</p>`}\n`,
  );
  return render(html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>${headline}</title></head>
<body style="font:14px/1.4 system-ui,sans-serif">
<h1 style="font-size:19px">${headline}</h1>
${notices.map((notice) => html`<p>${notice}</p>\n`)}${hosts}
<h2 style="font-size:16px;margin:20px 0 4px">All hosts</h2>
${mailTable(overview)}
</body></html>
`);
}

function mailTable({ columns, rows }: Table): Html {
  const head = columns.map(({ label }) => html`<th align="left">${label}</th>`);
  const body = rows.map((row) => html`<tr valign="top">${row.map((cell) => html`<td>${cellText(cell)}</td>`)}</tr>\n`);
  return html`<table cellpadding="5" rules="rows" style="border-collapse:collapse;border-color:#ccd;font-size:13px">
<tr>${head}</tr>\n${body}</table>`;
}
