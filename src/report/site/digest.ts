// The overview and the latest changes, as the two bodies of a mail.
import { type Change, isUrgent, urgentFirst } from '../../fleet/compare/diff.ts';
import { formatChanges, listNames, summarizeChanges } from '../../fleet/compare/wording.ts';
import { assessFleet, byUrgency, describeUnchecked, formatProblems, type Health } from '../../fleet/health/assess.ts';
import type { HealthLimits } from '../../fleet/health/problems.ts';
import { HostHistory } from '../../fleet/store/changes.ts';
import { arrivedLately } from '../../fleet/store/health.ts';
import { latestVersion, type Store, type Version } from '../../fleet/store/model.ts';
import { isDamage, listHosts } from '../../fleet/store/read.ts';
import { formatTable } from '../../system/output.ts';
import { oneLine, printable } from '../../system/printable.ts';
import { warn } from '../../system/progress.ts';
import { formatCount, plural } from '../../system/units.ts';
import { changesTable } from '../changes.ts';
import { formatTime, joinParts } from '../page/format.ts';
import { type Content, type Html, html, render } from '../page/html.ts';
import { cellText, type Table } from '../page/table.ts';
import { needAttention, problemsTable } from './health.ts';
import { type OverviewRow, overviewRow, overviewTable } from './overview.ts';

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
  /** The hosts that need attention. */
  troubled: Health[];
  changed: ChangedHost[];
  /** Lines about the hosts that are new, or whose state is not fully known. */
  notices: string[];
  overview: Table;
}

/** Keeps the mail readable when an upgrade changes hundreds of packages. */
const MOST_CHANGES = 40;
const MOST_LINES = 20;

/** The hosts that need attention, what arrived in the store after `since`, and then every host. */
export function fleetDigest(store: Store, since: Date, limits: HealthLimits = {}): Digest {
  const silentAfterMs = limits.silentAfter;
  const damaged: string[] = [];
  const hosts = listHosts(store, damaged);
  const rows: OverviewRow[] = [];
  const changed: ChangedHost[] = [];
  const isRecent = ({ received }: Version): boolean => new Date(received) >= since;
  for (const health of assessFleet(store, hosts, limits, damaged).sort(byUrgency)) {
    const { host, label } = health;
    try {
      const history = new HostHistory(store, host);
      const changes = recentChanges(history, isRecent);
      rows.push(overviewRow(health, history.read(latestVersion(host)), silentAfterMs));
      if (changes.length > 0) changed.push({ label, changes });
    } catch (error) {
      if (!isDamage(error)) throw error;
      warn(`${error.message}. ${error.hint}`);
      damaged.push(label);
    }
  }
  changed.sort((a, b) => Number(b.changes.some(isUrgent)) - Number(a.changes.some(isUrgent)));
  const added = rows.filter(
    ({ host }) => host.versions.some(({ number }) => number === 1) && host.versions.every(isRecent),
  );
  const others = {
    new: added.length,
    stale: rows.filter(({ state }) => state === 'stale').length,
    silent: rows.filter(({ host, state }) => state === 'silent' && !arrivedLately(host, silentAfterMs)).length,
    incomplete: rows.filter(({ host }) => !host.stale && latestVersion(host).no_longer_seen).length,
    damaged: damaged.length,
  };
  const isPartial =
    others.incomplete + others.damaged > 0 || rows.some(({ host }) => latestVersion(host).not_seen?.length);
  // The mail's subject counts non-reporting hosts by their state, so they are left out of this count.
  const faulty = rows.filter(({ problems }) => problems.some(({ id }) => id !== 'no-report' && id !== 'not-seen'));
  const behind = rows.filter(({ bundles }) => bundles.some((bundle) => bundle.behind)).map(({ label }) => label);
  const counts = joinParts(
    [
      faulty.length > 0 && needAttention(faulty.length),
      changed.length > 0
        ? `${formatCount(changed.length)} changed`
        : `no changes${isPartial ? ' in what was seen' : ''}`,
      ...Object.entries(others).map(([word, count]) => count > 0 && `${formatCount(count)} ${word}`),
    ],
    ', ',
  );
  const news: DigestContent = {
    headline: `${plural(hosts.length, 'host')}: ${counts} since ${formatTime(since.toISOString())} UTC`,
    troubled: rows.filter(({ problems }) => problems.length > 0),
    changed,
    notices: [
      ...stateNotices(rows),
      ...describeUnchecked(rows),
      ...(behind.length > 0 ? [`Behind the newest bundle: ${listNames(behind, 30)}`] : []),
      ...damaged.map((label) => `${label} is left out, since its files in the store are damaged`),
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
function recentChanges(history: HostHistory, isRecent: (version: Version) => boolean): Change[] {
  const { versions } = history.host;
  const first = versions.findIndex(isRecent);
  history.upgrade(first < 0 ? versions.length - 1 : first);
  const changesIn = (version: Version, place: number): Change[] =>
    (version.changed && isRecent(version) && history.difference(place)?.changes) || [];
  return urgentFirst(versions.flatMap(changesIn));
}

/** A line for each host that reports, but not in full or with a wrong clock. Hosts that never show the same sections share one line. */
function stateNotices(rows: readonly OverviewRow[]): string[] {
  const byGaps = new Map<string, string[]>();
  const lines: string[] = [];
  for (const { host, label, state, stateText } of rows) {
    const { not_seen = [], wrong_clock } = latestVersion(host);
    if (state === 'stale' || state === 'silent') continue;
    if (state !== 'ok' || wrong_clock) lines.push(`${label} is ${stateText}`);
    else if (not_seen.length > 0) byGaps.set(listNames(not_seen), [...(byGaps.get(listNames(not_seen)) ?? []), label]);
  }
  return [...lines, ...[...byGaps].map(([sections, labels]) => `Not seen on ${listNames(labels)}: ${sections}`)];
}

function remainder({ changes }: ChangedHost): string {
  const more = changes.length - MOST_CHANGES;
  return more > 0 ? `… and ${formatCount(more)} more, which \`brig diff\` shows.` : '';
}

function textBody({ headline, troubled, changed, notices, overview }: DigestContent): string {
  const hosts = changed.map((host) => {
    const lines = [...formatChanges(host.changes.slice(0, MOST_CHANGES), MOST_LINES), remainder(host)].filter(Boolean);
    return [oneLine(`${host.label}: ${summarizeChanges(host.changes)}`), ...lines.map((line) => `  ${line}`)].join(
      '\n',
    );
  });
  const table = formatTable([
    overview.columns.map(({ label }) => label),
    ...overview.rows.map((row) => row.map(cellText)),
  ]);
  const problems = formatProblems(troubled).map((line) => `  ${oneLine(line)}`);
  const attention = problems.length > 0 && ['Need attention', ...problems].join('\n');
  return printable(
    `${joinParts([headline, attention, notices.map(oneLine).join('\n'), ...hosts, `All hosts\n${table}`], '\n\n')}\n`,
  );
}

/** Mail programs drop style sheets, so the little style that there is goes on the elements. */
function htmlBody({ headline, troubled, changed, notices, overview }: DigestContent): string {
  const hosts = changed.map(
    (
      host,
    ): Content => html`<h2 style="font-size:16px;margin:20px 0 4px">${host.label}: ${summarizeChanges(host.changes)}</h2>
${mailTable(changesTable(host.changes.slice(0, MOST_CHANGES), MOST_LINES))}${remainder(host) && html`<p>${remainder(host)}</p>`}\n`,
  );
  const attention =
    troubled.length > 0 &&
    html`<h2 style="font-size:16px;margin:20px 0 4px">Need attention</h2>
${mailTable(problemsTable(troubled, true))}\n`;
  return render(html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>${headline}</title></head>
<body style="font:14px/1.4 system-ui,sans-serif">
<h1 style="font-size:19px">${headline}</h1>
${attention}${notices.map((notice) => html`<p>${notice}</p>\n`)}${hosts}
<h2 style="font-size:16px;margin:20px 0 4px">All hosts</h2>
${mailTable(overview)}
</body></html>
`);
}

function mailTable({ columns, rows }: Table): Html {
  const head = columns.map(({ label }) => html`<th align="left">${label}</th>`);
  const cellHtml = (text: string): Html =>
    html`<td>${text.includes('\n') ? html`<pre style="margin:0">${text}</pre>` : text}</td>`;
  const body = rows.map((row) => html`<tr valign="top">${row.map(cellText).map(cellHtml)}</tr>\n`);
  return html`<table cellpadding="5" rules="rows" style="border-collapse:collapse;border-color:#ccd;font-size:13px">
<tr>${head}</tr>\n${body}</table>`;
}
