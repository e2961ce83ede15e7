// The differences between two inventories, as a table. This also runs in the browser, so it imports nothing from Node.
import { type Change, isUrgent } from '../fleet/compare/diff.ts';
import { subjectOf, valuesOf } from '../fleet/compare/wording.ts';
import { html } from './page/html.ts';
import { badge, type Tone } from './page/parts.ts';
import { type Cell, type Table, tableOf } from './page/table.ts';

const TONES: Record<Change['kind'], Tone> = { added: 'good', removed: 'quiet', changed: 'warn' };

/** From one version of a host to the next. */
export function changesTable(changes: readonly Change[]): Table {
  return tableOf(changes, [
    { label: 'Change', cell: kindCell },
    { label: 'Section', cell: ({ section }) => section },
    { label: 'What', cell: subjectOf },
    { label: 'Before', cell: (change) => valuesOf(change)[0] },
    { label: 'After', cell: (change) => valuesOf(change)[1] },
  ]);
}

function kindCell(change: Change): Cell {
  const [text, tone] = isUrgent(change) ? (['new', 'bad'] as const) : [change.kind, TONES[change.kind]];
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
  ]);
}
