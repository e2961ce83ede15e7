// A table, described once and drawn as HTML, Markdown or CSV.
import type { Cell as Value } from '../../system/csv.ts';
import { type Content, type Html, html } from './html.ts';

/** Text, optionally with HTML to show on a page and a number to sort by. */
export type Cell = string | { text: string; html?: Content; order?: number };

export interface Column<Row> {
  label: string;
  cell: (row: Row) => Cell | null | undefined;
  numeric?: boolean;
  /** Shown even if no row has anything in it. */
  always?: boolean;
}

export interface Table {
  columns: { label: string; numeric: boolean }[];
  rows: Cell[][];
}

/** A flat record of exact values, for CSV. */
export type Figures = Record<string, Value>;

/** Past this many rows a table gets a search box. */
const SEARCHABLE_FROM = 15;

export function tableOf<Row>(rows: readonly Row[], columns: readonly Column<Row>[]): Table {
  const filled = columns
    .map((column) => ({ ...column, cells: rows.map((row) => column.cell(row) ?? '') }))
    .filter(({ always, cells }) => always || cells.some((cell) => cellText(cell) !== ''));
  return {
    columns: filled.map(({ label, numeric = false }) => ({ label, numeric })),
    rows: rows.map((_, index) => filled.map(({ cells }) => cells[index] ?? '')),
  };
}

export function textTable(labels: readonly string[], rows: Cell[][]): Table {
  return { columns: labels.map((label) => ({ label, numeric: false })), rows };
}

export function cellText(cell: Cell): string {
  return typeof cell === 'string' ? cell : cell.text;
}

/** A formatted number that sorts by its value. */
export function figure(value: number | null | undefined, format: (value: number) => string): Cell {
  return value === null || value === undefined ? '' : { text: format(value), order: value };
}

export function tableHtml({ columns, rows }: Table, searchable: boolean = rows.length >= SEARCHABLE_FROM): Html {
  const head = columns.map(({ label, numeric }) => html`<th scope="col"${numeric && NUMBER}>${label}</th>`);
  const body = rows.map((row) => html`<tr>${row.map((cell, index) => cellHtml(cell, columns[index]?.numeric))}</tr>\n`);
  return html`<div class="table"${searchable && html` data-searchable`}><table><thead><tr>${head}</tr></thead>
<tbody>${body}</tbody></table></div>`;
}

const NUMBER = html` class="number"`;

function cellHtml(cell: Cell, numeric: boolean | undefined): Html {
  if (typeof cell === 'string') return html`<td${numeric && NUMBER}>${cell}</td>`;
  const order = cell.order !== undefined && html` data-order="${cell.order}"`;
  return html`<td${numeric && NUMBER}${order}>${cell.html || cell.text}</td>`;
}
