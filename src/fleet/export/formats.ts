// Each format writes either every value of the inventories, or the table that a map gives.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { csvRow } from '../../system/csv.ts';
import { replaceFile } from '../../system/files.ts';
import { safeFor, writeAll } from '../../system/output.ts';
import { ROOT_NAME, textOf } from './expression.ts';
import type { Source } from './sources.ts';
import { type HostValues, hostStatements, VALUE_COLUMNS, valueStatements } from './sql.ts';
import type { KeyedTable, Row, Table, Value } from './table.ts';
import { leavesOf, pathOf, treeOf } from './tree.ts';
import { XML_DECLARATION, xmlOf } from './xml.ts';

export type FormatName = 'xml' | 'csv' | 'sql' | 'json';

interface Format {
  everything(sources: readonly Source[], tableName: string): Iterable<string>;
  /** Only `sql` needs, and is given, a table with a key. */
  table(table: Table): Iterable<string>;
}

export const FORMATS: Record<FormatName, Format> = {
  xml: {
    *everything(sources) {
      // One file gives just the document that a query sees.
      const wrapped = sources.length > 1 || sources.some(({ identity }) => identity);
      let opening = `${XML_DECLARATION}${wrapped ? '<inventories>\n' : ''}`;
      for (const { name, read } of sources) {
        const { root } = treeOf(ROOT_NAME, read());
        yield opening + (wrapped ? xmlOf(root, '  ', name) : xmlOf(root));
        opening = '';
      }
      if (wrapped) yield '</inventories>\n';
    },
    table: (table) => [XML_DECLARATION + xmlOf(treeOf('hosts', { host: recordsOf(table) }).root)],
  },
  csv: {
    *everything(sources) {
      let heading = csvRow(VALUE_COLUMNS);
      for (const { uuid, source, values } of valuesOf(sources)) {
        yield heading + values.map((pair) => csvRow([uuid, source, ...pair])).join('');
        heading = '';
      }
    },
    table: ({ columns, rows }) => [
      csvRow(columns.map(({ name }) => name)),
      ...rows.map(({ values }) => csvRow(values)),
    ],
  },
  sql: {
    everything: (sources, tableName) => valueStatements(tableName, valuesOf(sources)),
    table: (table) => hostStatements(table as KeyedTable),
  },
  json: {
    *everything(sources) {
      for (const [index, { read }] of sources.entries()) yield `${index === 0 ? '[' : ','}\n${JSON.stringify(read())}`;
      yield '\n]\n';
    },
    table: (table) => [`${JSON.stringify(recordsOf(table), null, 2)}\n`],
  },
};

function recordsOf({ columns, rows }: Table): Record<string, Value | undefined>[] {
  const recordOf = ({ values }: Row): Record<string, Value | undefined> =>
    Object.fromEntries(columns.map(({ name }, index) => [name, values[index]]));
  return rows.map(recordOf);
}

function* valuesOf(sources: readonly Source[]): Generator<HostValues> {
  for (const { name, identity, read } of sources) {
    const inventory = read();
    const values = Array.from(leavesOf(treeOf(ROOT_NAME, inventory).root), (leaf): [string, Value] => [
      pathOf(leaf),
      typeof leaf.data === 'number' ? leaf.data : textOf(leaf.data),
    ]);
    yield { uuid: identity ?? inventory.uuid, source: name, values };
  }
}

/** Writes to standard output, or to a file that appears whole or not at all. */
export async function writePieces(pieces: Iterable<string>, output: string | undefined): Promise<void> {
  if (output === undefined || output === '-') {
    for (const piece of pieces) writeAll(1, piece);
    return;
  }
  await replaceFile(output, async (temporary) => {
    const descriptor = openSync(temporary, 'w');
    try {
      for (const piece of pieces) {
        writeFileSync(descriptor, safeFor(descriptor, piece));
        // Return to the event loop, so that Ctrl-C is handled.
        await nextTurn();
      }
    } finally {
      closeSync(descriptor);
    }
  });
}
