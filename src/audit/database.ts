// Reads what an OSV database covers, and how old it is. Matching is left to osv-scanner.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { readArchive } from '../archive/formats.ts';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { withProgress } from '../system/progress.ts';

/** Later releases of osv-scanner use the second layout. */
export const LAYOUTS: readonly string[] = ['osv-scanner', 'osv-scalibr'];

export interface Database {
  ecosystem: string;
  file: string;
  advisories: number;
  /** When the newest advisory was changed. A file's own time says only when it was copied. */
  newest: string | null;
  /** The ecosystems that its advisories name, such as `Debian:12`. */
  covers: Set<string>;
}

/** The all.zip of each ecosystem in `folder`. */
export function findDatabases(folder: string): Map<string, string> {
  const files = new Map<string, string>();
  for (const parent of [folder, ...LAYOUTS.map((layout) => join(folder, layout))]) {
    for (const ecosystem of statOf(parent)?.isDirectory() ? readdirSync(parent) : []) {
      const file = join(parent, ecosystem, 'all.zip');
      if (statOf(file)?.isFile()) files.set(ecosystem, file);
    }
  }
  if (files.size > 0) return files;
  const hint =
    'Put the all.zip of each ecosystem there, as osv-scanner/PyPI/all.zip. `brig manual audit` says where to get them.';
  throw new BrigError('NO_FILE', `${folder}: ${statOf(folder) ? 'holds no OSV database' : 'no such folder'}`, hint);
}

export function readDatabase(ecosystem: string, file: string): Promise<Database> {
  return withProgress(`Reading the advisories for ${ecosystem}`, async () => {
    const database: Database = { ecosystem, file, advisories: 0, newest: null, covers: new Set() };
    for await (const { path, content } of readArchive(file, file)) {
      if (!path.endsWith('.json')) continue;
      const chunks: Buffer[] = [];
      for await (const chunk of content) chunks.push(Buffer.from(chunk));
      const { modified, affected } = parseAdvisory(Buffer.concat(chunks).toString(), `${file}: ${path}`);
      database.advisories++;
      if (Date.parse(modified) > Date.parse(database.newest ?? '1970')) database.newest = modified;
      for (const each of affected)
        if (typeof each?.package?.ecosystem === 'string') database.covers.add(each.package.ecosystem);
    }
    return database;
  });
}

/** osv-scanner skips an advisory that it can't read, and the package would then look clean. */
function parseAdvisory(
  text: string,
  subject: string,
): { modified: string; affected: { package?: { ecosystem?: unknown } }[] } {
  try {
    const { modified, affected } = JSON.parse(text);
    return { modified: String(modified), affected: Array.isArray(affected) ? affected : [] };
  } catch {
    throw new BrigError('SYNTAX', `${subject}: not valid JSON`, 'Download the database again.');
  }
}

/** The ecosystems to ask for a release. Red Hat has an ecosystem for each repository, and Ubuntu has one for Pro. */
export function ecosystemsFor({ ecosystem, covers }: Database, release: string | undefined): string[] {
  if (release === undefined) return covers.size > 0 ? [ecosystem] : [];
  const wanted = `${ecosystem}:${release}:`;
  const found = [...covers].filter((each) =>
    `${each.replace(':Pro:', ':').replace(/(:enterprise_linux:\d+)\.\d+/, '$1')}:`.startsWith(wanted),
  );
  // An advisory that names no release is for all of them.
  return found.length === 0 && covers.has(ecosystem) ? [`${ecosystem}:${release}`] : found.sort();
}
