// The differences between two inventories, as a table. This also runs in the browser, so it imports nothing from Node.
import { type Change, isUrgent } from '../fleet/compare/diff.ts';
import { formatLines, subjectOf, valuesOf } from '../fleet/compare/wording.ts';
import { type Content, html } from './page/html.ts';
import { badge, type Tone } from './page/parts.ts';
import { type Cell, type Table, tableOf } from './page/table.ts';

const TONES: Record<Change['kind'], Tone> = { added: 'good', removed: 'quiet', changed: 'warn' };

/** How many changed lines of a file a page shows. `brig diff` shows them all. */
const MOST_LINES = 200;

const LINE_TONES: Record<string, Tone> = { '+': 'good', '-': 'bad' };

export function linesHtml(lines: string | undefined, limit: number): Content {
  const rows = formatLines(lines, limit).map(
    (line) => html`<span class="${LINE_TONES[line.charAt(0)] ?? 'quiet'}">${line}\n</span>`,
  );
  return rows.length > 0 && html`<pre class="lines">${rows}</pre>`;
}

function linesCell({ lines }: Change, limit: number): Cell {
  return { text: formatLines(lines, limit).join('\n'), html: linesHtml(lines, limit) };
}

/** From one version of a host to the next. */
export function changesTable(changes: readonly Change[], mostLines: number = MOST_LINES): Table {
  return tableOf(changes, [
    { label: 'Change', cell: kindCell },
    { label: 'Section', cell: ({ section }) => section },
    { label: 'What', cell: subjectCell },
    { label: 'Before', cell: (change) => valuesOf(change)[0] },
    { label: 'After', cell: (change) => valuesOf(change)[1] },
    { label: 'Lines', cell: (change) => linesCell(change, mostLines) },
  ]);
}

function subjectCell(change: Change): Cell {
  if (change.section !== 'events') return subjectOf(change);
  const text = change.item.slice(0, 19).replace('T', ' ');
  return { text, html: html`<time>${text}</time>` };
}

function kindCell(change: Change): Cell {
  const { section, kind } = change;
  if (section === 'events') return { text: 'event', html: badge('event', 'quiet') };
  const [text, tone] = isUrgent(change)
    ? ([kind === 'added' ? 'new' : 'stopped', 'bad'] as const)
    : [kind, TONES[kind]];
  return { text, html: badge(text, tone) };
}

/** Compares two different hosts, so the columns are named after them and not "before" and "after". */
export function sideBySideTable(changes: readonly Change[], [left, right]: readonly [string, string]): Table {
  const side = (value: string | null): Cell =>
    value === null ? { text: 'absent', html: html`<span class="quiet">absent</span>` } : value || 'present';
  return tableOf(changes, [
    { label: 'Section', cell: ({ section }) => section },
    { label: 'What', cell: subjectOf },
    { label: left, cell: (change) => side(valuesOf(change)[0]) },
    { label: right, cell: (change) => side(valuesOf(change)[1]) },
    { label: 'Lines', cell: (change) => linesCell(change, MOST_LINES) },
  ]);
}
