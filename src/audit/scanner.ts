// Drives osv-scanner, offline. Its own list format is used, since from CycloneDX it ignores a purl's release and source.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { BrigError } from '../system/errors.ts';
import { statOf, withScratchFolder } from '../system/files.ts';
import { defaultPrefix } from '../system/locations.ts';
import { describeEnding, run } from '../system/process.ts';
import { withProgress } from '../system/progress.ts';
import { which } from '../system/which.ts';
import { type Database, LAYOUTS } from './database.ts';
import { type Advisory, SCANNER_FAILED } from './model.ts';

interface Named {
  name: string;
  version: string;
}

interface Reported {
  package: Named;
  groups?: { ids: string[]; aliases?: string[]; max_severity?: string }[];
  vulnerabilities?: {
    id: string;
    summary?: string;
    affected?: {
      package?: { name: string; ecosystem: string };
      ranges?: { type: string; events?: { fixed?: string }[] }[];
    }[];
  }[];
}

export function findScanner(): string {
  const program = which('osv-scanner', `${process.env.PATH ?? ''}:${join(defaultPrefix(), 'bin')}`);
  if (program) return program;
  const hint = 'Install version 2 or later. `configure conda:osv-scanner` does that, and a bundle can carry it in.';
  throw new BrigError('NO_PROGRAM', 'osv-scanner: not found, and brig audit needs it', hint);
}

export function keyOf({ name, version }: Named): string {
  return `${name} ${version}`;
}

/**
 * The advisories of each package that the scanner checked, by `keyOf`, or why it checked none. One run takes one
 * ecosystem, because the scanner merges packages of one name across some ecosystems, and crashes on others.
 */
export function scan(
  program: string,
  database: Database,
  ecosystem: string,
  packages: readonly Named[],
): Promise<Map<string, Advisory[]> | string> {
  return withScratchFolder(tmpdir(), async (folder) => {
    for (const layout of LAYOUTS) {
      mkdirSync(join(folder, layout, database.ecosystem), { recursive: true });
      symlinkSync(resolve(database.file), join(folder, layout, database.ecosystem, 'all.zip'));
    }
    const listed = packages.map((each) => ({ package: { ...each, ecosystem } }));
    writeFileSync(join(folder, 'list.json'), JSON.stringify({ results: [{ packages: listed }] }));
    const args = [
      'scan',
      'source',
      '--offline',
      '--all-packages',
      '--all-vulns',
      '--format=json',
      '--output=found.json',
      '--lockfile=osv-scanner:list.json',
    ];
    const env = { ...process.env, OSV_SCANNER_LOCAL_DB_CACHE_DIRECTORY: folder };
    const outcome = await withProgress(`Looking up packages of ${ecosystem}`, () =>
      run(program, args, { cwd: folder, env }),
    );
    // Exit code 1 means that the scanner found vulnerabilities.
    if ((outcome.exitCode !== 0 && outcome.exitCode !== 1) || !statOf(join(folder, 'found.json'))) {
      const lines = outcome.stderr.split('\n').filter(Boolean);
      return `${SCANNER_FAILED}: ${lines.find((line) => line.startsWith('panic')) ?? lines.at(-1) ?? describeEnding(outcome)}`;
    }
    const { results } = JSON.parse(readFileSync(join(folder, 'found.json'), 'utf8')) as {
      results?: { packages: Reported[] }[];
    };
    const reported = (results ?? []).flatMap((result) => result.packages);
    return new Map(reported.map((each) => [keyOf(each.package), advisoriesOf(each, ecosystem)]));
  });
}

/** The scanner groups the advisories that are about one flaw. */
function advisoriesOf(
  { package: { name }, groups = [], vulnerabilities = [] }: Reported,
  ecosystem: string,
): Advisory[] {
  return groups.map(({ ids: [id = '', ...others], aliases = [], max_severity }) => {
    const records = vulnerabilities.filter((each) => each.id === id || others.includes(each.id));
    const ranges = records
      .flatMap(({ affected = [] }) => affected)
      .flatMap(
        (each) => (each.package?.name === name && ecosystem.startsWith(each.package.ecosystem) && each.ranges) || [],
      );
    const fixed = ranges.flatMap(({ type, events = [] }) =>
      type === 'GIT' ? [] : events.flatMap((event) => event.fixed ?? []),
    );
    return {
      id,
      aliases: [...new Set([...aliases, ...others])].filter((alias) => alias !== id),
      summary: records.find(({ summary }) => summary)?.summary ?? null,
      severity: max_severity ? Number(max_severity) : null,
      fixed: [...new Set(fixed)],
    };
  });
}
