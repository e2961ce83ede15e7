// What will make a host lose packets, for its own page and for benchmark reports.
import { captureFindings } from '../../inventory/capture/findings.ts';
import type { Inventory } from '../../inventory/model.ts';
import { html } from '../page/html.ts';
import type { Section } from '../page/layout.ts';
import { type Table, tableHtml, tableOf } from '../page/table.ts';

export const FINDINGS_TITLE = 'What will cost packets';

export function findingsTable(inventory: Inventory): Table {
  return tableOf(captureFindings(inventory), [
    { label: 'Where', cell: ({ subject }) => subject },
    { label: 'Problem', cell: ({ problem }) => problem },
    { label: 'Command', cell: ({ command }) => command && { text: command, html: html`<code>${command}</code>` } },
  ]);
}

/** Undefined when there is nothing to point out. */
export function findingsSection(inventory: Inventory): Section | undefined {
  const table = findingsTable(inventory);
  if (table.rows.length === 0) return undefined;
  const isNamed = inventory.capture?.interfaces?.every(({ name }) => name !== undefined) ?? true;
  const note = [
    'These apply to live capture. Run the commands as root; they last until the next boot.',
    isNamed ? '' : ' This inventory has no interface names, so replace INTERFACE with the name.',
  ];
  return { id: 'capture-findings', title: FINDINGS_TITLE, note, body: tableHtml(table) };
}
