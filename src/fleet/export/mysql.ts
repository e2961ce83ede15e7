// Writes one row for each host, with prepared statements, in one transaction.
import type { Connection, ResultSetHeader, RowDataPacket } from 'mysql2/promise';
import { BrigError, errorCode, errorMessage } from '../../system/errors.ts';
import { notice, warn } from '../../system/progress.ts';
import { connect, type Database } from './database.ts';
import { columnDefinition, createHostTable, quoteName } from './sql.ts';
import type { Column, KeyedTable } from './table.ts';

export interface Written {
  table: string;
  inserted: number;
  updated: number;
}

/** The `optionalColumns` are left out if the table lacks them and the user may not add them. */
export async function writeTable(
  table: KeyedTable,
  database: Database,
  optionalColumns: readonly string[],
): Promise<Written> {
  const connection = await connect(database);
  try {
    // Strict, so that a value that doesn't fit its column is an error, and is not cut short.
    await connection.query("SET SESSION sql_mode = 'ANSI_QUOTES,STRICT_ALL_TABLES'");
    // Changing a table ends any transaction, so the table is changed first.
    const skipped = await prepareTable(connection, table, optionalColumns);
    await connection.beginTransaction();
    const written = await writeRows(connection, withoutColumns(table, skipped));
    await connection.commit();
    await connection.end();
    return written;
  } catch (error) {
    // The server rolls back when the connection ends.
    connection.destroy();
    if (error instanceof BrigError) throw error;
    throw new BrigError('NETWORK', `${database.address}: ${errorMessage(error)}`, 'No row was changed.');
  }
}

function withoutColumns(table: KeyedTable, skipped: readonly Column[]): KeyedTable {
  const kept = <T>(cells: T[]): T[] => cells.filter((_, index) => !skipped.includes(table.columns[index] as Column));
  return {
    ...table,
    columns: kept(table.columns),
    rows: table.rows.map((row) => ({ ...row, values: kept(row.values) })),
  };
}

/** Creates the table, or adds the columns that it lacks. Returns the optional columns that could not be added. */
async function prepareTable(connection: Connection, table: KeyedTable, optional: readonly string[]): Promise<Column[]> {
  const present = await columnsOf(connection, table.name);
  if (!present) {
    await connection.query(createHostTable(table));
    return [];
  }
  const missing = table.columns.filter(({ name }) => !present.includes(name.toLowerCase()));
  const [key] = table.columns;
  if (key && missing.includes(key)) {
    throw new BrigError(
      'USAGE',
      `the table ${table.name} has no column "${key.name}" to tell hosts apart by`,
      'Name a mapped column that does with --key, or another table with --table.',
    );
  }
  await warnIfNotTransactional(connection, table.name);
  if (missing.length === 0) return [];
  const additions = missing.map((column) => `ADD COLUMN ${columnDefinition(column)}`);
  try {
    await connection.query(`ALTER TABLE ${quoteName(table.name)} ${additions.join(', ')}`);
  } catch (error) {
    const isDenied = errorCode(error) === 'ER_TABLEACCESS_DENIED_ERROR';
    if (isDenied && missing.every(({ name }) => optional.includes(name))) return missing;
    throw error;
  }
  notice(`Added to the table ${table.name}: ${missing.map(({ name }) => name).join(', ')}`);
  return [];
}

/** The table's column names, in lower case. Undefined if there is no such table. */
async function columnsOf(connection: Connection, name: string): Promise<string[] | undefined> {
  try {
    const [, fields] = await connection.query(`SELECT * FROM ${quoteName(name)} LIMIT 0`);
    return fields.map((field) => field.name.toLowerCase());
  } catch (error) {
    if (errorCode(error) === 'ER_NO_SUCH_TABLE') return undefined;
    throw error;
  }
}

async function warnIfNotTransactional(connection: Connection, name: string): Promise<void> {
  const [[found]] = await connection.execute<RowDataPacket[]>(
    `SELECT engine AS kind FROM information_schema.tables JOIN information_schema.engines USING (engine)
     WHERE table_schema = DATABASE() AND table_name = ? AND transactions = 'NO'`,
    [name],
  );
  if (found)
    warn(`the table ${name} is ${found.kind}, which has no transactions, so a failure may leave it half written`);
}

/** Updates first and inserts otherwise, which also works where the key has no unique index. */
async function writeRows(connection: Connection, { name, columns, rows }: KeyedTable): Promise<Written> {
  const names = columns.map((column) => quoteName(column.name));
  const update = `UPDATE ${quoteName(name)} SET ${names.map((each) => `${each} = ?`).join(', ')} WHERE ${names[0]} = ?`;
  const insert = `INSERT INTO ${quoteName(name)} (${names.join(', ')}) VALUES (${names.map(() => '?').join(', ')})`;
  const written = { table: name, inserted: 0, updated: 0 };
  for (const { source, values } of rows) {
    // As text, a number goes into a text column with the digits that it has here.
    const parameters = values.map((value) => (value === null ? null : String(value)));
    try {
      const [{ affectedRows }] = await connection.execute<ResultSetHeader>(update, [
        ...parameters,
        parameters[0] ?? null,
      ]);
      if (affectedRows === 0) await connection.execute(insert, parameters);
      written[affectedRows === 0 ? 'inserted' : 'updated']++;
    } catch (error) {
      throw new Error(`the row of ${source}: ${errorMessage(error)}`);
    }
  }
  return written;
}
