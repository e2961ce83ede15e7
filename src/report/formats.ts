import { csvRow } from '../system/csv.ts';
import { BrigError } from '../system/errors.ts';
import { printable } from '../system/output.ts';
import type { Report, ReportTable } from './model.ts';
import { cellText, type Figures, type Table } from './page/table.ts';

export type Format = 'html' | 'markdown' | 'csv' | 'json';

const JSON_FORMAT = 1;

/** The report as the text of a file. `tableName` narrows every format but HTML to one table. */
export function formatReport(report: Report, format: Format, tableName?: string): string {
  const chosen = tableName === undefined ? undefined : findTable(report, tableName);
  if (format === 'html') return report.page();
  if (format === 'csv') return csv(chosen?.figures ?? report.mainFigures);
  if (format === 'markdown') return chosen ? `${markdownTable(chosen.table)}\n` : markdown(report);
  const { kind, title, answer, cautions } = report;
  const tables = Object.fromEntries((chosen ? [chosen] : report.tables).map(({ name, figures }) => [name, figures]));
  return `${JSON.stringify({ format: JSON_FORMAT, kind, title, answer, cautions, tables }, null, 2)}\n`;
}

function findTable({ tables }: Report, name: string): ReportTable {
  const found = tables.find((table) => table.name === name.toLowerCase());
  if (found) return found;
  const hint = `Its tables are: ${tables.map((table) => table.name).join(', ')}.`;
  throw new BrigError('USAGE', `this report has no table "${name}"`, hint);
}

function csv(records: readonly Figures[]): string {
  const keys = [...new Set(records.flatMap((record) => Object.keys(record)))];
  const rows = records.map((record) => keys.map((key) => (Object.hasOwn(record, key) ? record[key] : undefined)));
  return records.length > 0 ? [keys, ...rows].map(csvRow).join('') : '';
}

function markdown({ title, answer, cautions, tables }: Report): string {
  const blocks = [
    `# ${markdownText(title)}`,
    ...answer.map(markdownParagraph),
    ...cautions.map((caution) => `> ${markdownParagraph(caution)}`),
    ...tables
      .filter(({ table }) => table.rows.length > 0)
      .map((table) => `## ${markdownText(table.title)}\n\n${markdownTable(table.table)}`),
  ];
  return `${blocks.join('\n\n')}\n`;
}

function markdownTable({ columns, rows }: Table): string {
  const lines = [
    columns.map(({ label }) => markdownText(label)),
    columns.map(({ numeric }) => (numeric ? '---:' : '---')),
    ...rows.map((row) => row.map((cell) => markdownText(cellText(cell)))),
  ];
  return lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** An underscore inside a word means nothing to Markdown, so names such as `tcp_rmem` stay easy to read and grep. */
function markdownText(text: string): string {
  return printable(text.replace(/\s+/g, ' ').trim())
    .replace(/[\\`*[\]|~$]|(?<![a-z\d])_|_(?![a-z\d])/gi, '\\$&')
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;');
}

/** A sentence may begin with a name that looks like the start of a list or a heading. */
function markdownParagraph(text: string): string {
  return markdownText(text).replace(/^(\d*)([#+.)-])(?=[\s#])/, '$1\\$2');
}
