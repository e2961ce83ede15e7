// Hosts' problems and bundles, for the site and the mail.
import { type Health, summarizeHealth } from '../../fleet/health/assess.ts';
import { describeBundles, nameAndDate } from '../../fleet/health/peers.ts';
import { PROBLEM_NAMES, type Problem } from '../../fleet/health/problems.ts';
import { formatCount } from '../../system/units.ts';
import { type Content, html } from '../page/html.ts';
import { badge } from '../page/parts.ts';
import { type Cell, type Table, tableOf } from '../page/table.ts';
import { hostLink } from './paths.ts';

export function needAttention(count: number): string {
  return `${formatCount(count)} ${count === 1 ? 'needs' : 'need'} attention`;
}

/** A row for each problem. */
export function problemsTable(hosts: readonly Health[], withHost: boolean): Table {
  const rows = hosts.flatMap((health) => health.problems.map((problem): [Health, Problem] => [health, problem]));
  return tableOf(rows, [
    { label: 'Host', cell: ([{ host, label }]) => (withHost ? { text: label, html: hostLink(host, label) } : '') },
    { label: 'Problem', cell: ([, { id }]) => ({ text: PROBLEM_NAMES[id], html: badge(PROBLEM_NAMES[id], 'bad') }) },
    { label: 'Why', cell: ([, { problem }]) => problem },
    { label: 'What to do', cell: ([, { action }]) => ({ text: action, html: withCommands(action) }) },
  ]);
}

function withCommands(text: string): Content {
  return text.split('`').map((part, index) => (index % 2 ? html`<code>${part}</code>` : part));
}

export function healthCell(health: Health): Cell {
  const text = summarizeHealth(health);
  if (health.problems.length === 0) return { text, html: badge(text, text === 'ok' ? 'good' : 'quiet'), order: 0 };
  const badges = text.split(', ').map((name, index) => [index > 0 && ' ', badge(name, 'bad')]);
  return { text, html: badges, order: -health.problems.length };
}

export function bundlesCell({ bundles }: Pick<Health, 'bundles'>): Cell {
  return {
    text: describeBundles(bundles),
    html: bundles.map((bundle) => {
      const [name, time] = nameAndDate(bundle);
      const date = time && html` <time title="${time}">${time.slice(0, 10)}</time>`;
      return html`<div>${name}${date}${bundle.behind && [' ', badge('behind', 'warn')]}</div>`;
    }),
    order: (bundles[0] && Date.parse(nameAndDate(bundles[0])[1])) || undefined,
  };
}
