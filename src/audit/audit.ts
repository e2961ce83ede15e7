// Looks components up, and accounts for each one: it is vulnerable, clean, or not checked for a stated reason.
import { type Database, ecosystemsFor, findDatabases, readDatabase } from './database.ts';
import type { Advisory, Audit, Component, Lookup } from './model.ts';
import { findScanner, keyOf, scan } from './scanner.ts';

const DAY_MS = 86_400_000;

export async function audit(subject: string, components: readonly Component[], folder: string): Promise<Audit> {
  const [files, program] = [findDatabases(folder), findScanner()];
  const result: Audit = { subject, databases: [], checked: 0, vulnerable: [], unchecked: [] };
  const groups = new Map<string, (Component & { lookup: Lookup })[]>();
  for (const { lookup, ...listed } of components) {
    if (typeof lookup === 'string') result.unchecked.push({ ...listed, reason: lookup });
    else
      (groups.get(labelOf(lookup)) ?? groups.set(labelOf(lookup), []).get(labelOf(lookup)))?.push({
        ...listed,
        lookup,
      });
  }
  // With nothing to look up, the age of the databases that are present is still worth reporting.
  const used = [...files].filter(
    ([name]) => groups.size === 0 || [...groups.values()].some(([first]) => first?.lookup.ecosystem === name),
  );
  const databases = new Map<string, Database>();
  for (const [name, file] of used) databases.set(name, await readDatabase(name, file));
  for (const [label, group] of groups) {
    const lookups = group.map(({ lookup }) => lookup);
    const found = await lookUp(program, databases.get(lookups[0]?.ecosystem ?? ''), lookups);
    for (const [index, { lookup, ...listed }] of group.entries()) {
      const advisories = found[index] ?? [];
      if (typeof advisories === 'string') result.unchecked.push({ ...listed, reason: advisories });
      else result.checked++;
      if (typeof advisories !== 'string' && advisories.length > 0)
        result.vulnerable.push({ ...listed, ecosystem: label, advisories });
    }
  }
  result.databases = [...databases.values()].map(({ ecosystem, advisories, newest }) => {
    const age = newest ? Math.max(0, Math.floor((Date.now() - Date.parse(newest)) / DAY_MS)) : null;
    return { ecosystem, advisories, newest, age_days: age };
  });
  const worstOf = ({ advisories }: Audit['vulnerable'][number]): number => advisories[0]?.severity ?? 0;
  result.vulnerable.sort((a, b) => worstOf(b) - worstOf(a) || a.name.localeCompare(b.name));
  return result;
}

function labelOf({ ecosystem, release }: Lookup): string {
  return release ? `${ecosystem}:${release}` : ecosystem;
}

/** For each lookup of one ecosystem and release, its advisories, the worst first; or why it was not checked. */
async function lookUp(
  program: string,
  database: Database | undefined,
  lookups: readonly Lookup[],
): Promise<(Advisory[] | string)[]> {
  const [first] = lookups as [Lookup];
  const ecosystems = database ? ecosystemsFor(database, first.release) : [];
  if (!database || ecosystems.length === 0)
    return lookups.map(() => `the database has no advisories for ${labelOf(first)}`);
  const names = [...new Map(lookups.flatMap((lookup) => lookup.names).map((each) => [keyOf(each), each])).values()];
  const answers: Map<string, Advisory[]>[] = [];
  for (const ecosystem of ecosystems) {
    const answer = await scan(program, database, ecosystem, names);
    if (typeof answer === 'string') return lookups.map(() => answer);
    answers.push(answer);
  }
  return lookups.map((lookup) => {
    const lists = answers.flatMap((answer) => lookup.names.map((each) => answer.get(keyOf(each))));
    if (lists.includes(undefined)) return 'osv-scanner passed over it';
    const distinct = new Map(lists.flatMap((list) => list ?? []).map((advisory) => [advisory.id, advisory]));
    return [...distinct.values()].sort((a, b) => (b.severity ?? 0) - (a.severity ?? 0));
  });
}
