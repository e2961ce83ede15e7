// Reads a few versions from rpm's SQLite database, since starting rpm takes longer than the rest of a default run.
import { statOf } from '../../system/files.ts';

/** The part of Bun's SQLite module that is used. */
interface Sqlite {
  Database: new (
    name: string,
    flags: number,
  ) => { query(sql: string): { values(...args: string[]): [string, Uint8Array][] }; close(): void };
}

const DATABASES = ['/var/lib/rpm/rpmdb.sqlite', '/usr/lib/sysimage/rpm/rpmdb.sqlite'];
const [OPEN_READONLY, OPEN_URI] = [0x1, 0x40];
const VERSION_TAG = 1001;

/** Lines of `NAME VERSION`. Undefined under Node, and for the other formats of database, such as that of RHEL 8. */
export function queryRpmDatabase(names: readonly string[]): string | undefined {
  const path = DATABASES.find((candidate) => statOf(candidate));
  if (!path || !('bun' in process.versions)) return undefined;
  try {
    const { Database } = process.getBuiltinModule('bun:sqlite') as Sqlite;
    // With `immutable`, SQLite takes no lock and creates no file beside the database.
    const database = new Database(`file:${path}?immutable=1`, OPEN_READONLY | OPEN_URI);
    const sql = `SELECT key, substr(blob, 1, 8192) FROM Name JOIN Packages USING (hnum) WHERE key IN (${names.map(() => '?')})`;
    const rows = database.query(sql).values(...names);
    database.close();
    return rows.map(([name, header]) => `${name} ${versionIn(Buffer.from(header))}\n`).join('');
  } catch {
    return undefined;
  }
}

/** A header has a count and a size, then for each entry its tag, type, offset and count, and then the values. */
function versionIn(header: Buffer): string {
  const values = 8 + header.readUInt32BE(0) * 16;
  let entry = 8;
  while (header.readUInt32BE(entry) !== VERSION_TAG) entry += 16;
  const start = values + header.readUInt32BE(entry + 8);
  return header.toString('utf8', start, header.indexOf(0, start));
}
