import { BrigError } from '../../system/errors.ts';
import { oneLine } from '../../system/printable.ts';
import { warn } from '../../system/progress.ts';
import { readText } from '../../system/text.ts';
import { FORMATS, type FormatName, writePieces } from './formats.ts';
import { type ColumnMap, DEFAULT_MAP, isSqlName, parseMap } from './map.ts';
import type { Written } from './mysql.ts';
import type { Source } from './sources.ts';
import { type KeyedTable, keyedTable, type Table, tableOf } from './table.ts';

export interface TableOptions {
  /** The path of a map file. */
  map?: string | undefined;
  table?: string | undefined;
  key?: string | undefined;
}

export async function exportText(
  sources: readonly Source[],
  format: FormatName,
  options: TableOptions & { output?: string | undefined },
): Promise<void> {
  const { everything, table } = FORMATS[format];
  if (options.map === undefined) {
    return writePieces(everything(sources, checkTableName(options.table ?? 'host_values')), options.output);
  }
  const map = readMap(options.map);
  const rows = format === 'sql' ? databaseTable(map, sources, options) : tableOf(map, sources);
  await writePieces(table(withWarningsShown(rows)), options.output);
}

export async function exportToMysql(
  sources: readonly Source[],
  url: string,
  options: TableOptions & { ca?: string | undefined },
): Promise<Written> {
  const [{ parseDatabase }, { writeTable }] = await Promise.all([import('./database.ts'), import('./mysql.ts')]);
  const database = parseDatabase(url, options.ca);
  const map = options.map === undefined ? parseMap(DEFAULT_MAP, 'the default map') : readMap(options.map);
  // A table that Brig 0.1.0 made from its default map lacks this column, and the database user may not be allowed to
  // add it.
  const optionalColumns = options.map === undefined ? ['owner_serial_number'] : [];
  return writeTable(withWarningsShown(databaseTable(map, sources, options)), database, optionalColumns);
}

function readMap(path: string): ColumnMap {
  return parseMap(readText(path), path);
}

function databaseTable(map: ColumnMap, sources: readonly Source[], { table, key }: TableOptions): KeyedTable {
  const name = checkTableName(table ?? map.table ?? 'hosts');
  return keyedTable(tableOf(map, sources), name, key ?? map.key);
}

function checkTableName(name: string): string {
  if (isSqlName(name)) return name;
  throw new BrigError('USAGE', `"${name}" can't name a table`, 'Use up to 64 letters, digits and underscores.');
}

function withWarningsShown<T extends Table>(table: T): T {
  for (const warning of table.warnings) warn(oneLine(warning));
  return table;
}
