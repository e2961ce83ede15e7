// Reads this machine's package database, to learn which files belong to a tool and what else it needs.
import { readdirSync, readFileSync } from 'node:fs';
import { statOf } from '../../system/files.ts';
import { run } from '../../system/process.ts';
import { which } from '../../system/which.ts';

export interface SystemPackage {
  name: string;
  /** The Debian source package that this package was built from. */
  source?: string;
  /** Other names by which the package satisfies a dependency. */
  provides: string[];
  /** Each dependency, as a list of alternatives. */
  needs: string[][];
  /** The package's paths, each between two line breaks, since one search of this text is much faster than a list. */
  files: string;
}

export interface PackageDatabase {
  /** Changes whenever a package is installed or removed. */
  stamp: string;
  read(): Promise<SystemPackage[]>;
}

const [DPKG, APK] = ['/var/lib/dpkg', '/lib/apk/db/installed'];
const RPM_FILES = ['/usr/lib/sysimage/rpm', '/var/lib/rpm'].flatMap((folder) =>
  ['rpmdb.sqlite', 'Packages.db', 'Packages'].map((name) => `${folder}/${name}`),
);
const RPM_FORMAT = 'P:%{NAME}\\n[D:%{REQUIRENAME}\\n][p:%{PROVIDENAME}\\n][F:%{FILENAMES}\\n]\\n';

/** Undefined on a system that has none of dpkg, apk and rpm. */
export function findPackageDatabase(): PackageDatabase | undefined {
  const readers: [string, () => Promise<SystemPackage[]>][] = [
    [`${DPKG}/status`, async () => readDpkg()],
    [APK, async () => parseApk(readFileSync(APK, 'utf8'))],
    ...(which('rpm') ? RPM_FILES : []).map((path): (typeof readers)[number] => [path, readRpm]),
  ];
  for (const [path, read] of readers) {
    const status = statOf(path);
    if (!status?.size) continue;
    let packages: Promise<SystemPackage[]> | undefined;
    return { stamp: `${status.size}-${Math.round(status.mtimeMs)}`, read: () => (packages ??= read()) };
  }
  return undefined;
}

function paragraphs(text: string): string[] {
  return text.split(/\n\n+/).filter((paragraph) => paragraph.trim() !== '');
}

function values(paragraph: string, key: string): string[] {
  return [...paragraph.matchAll(new RegExp(`^${key}: ?(.*)`, 'gm'))].map((match) => match[1] ?? '');
}

function readDpkg(): SystemPackage[] {
  const lists = new Set(readdirSync(`${DPKG}/info`));
  return parseDpkg(readFileSync(`${DPKG}/status`, 'utf8'), (name, architecture) => {
    const list = [`${name}:${architecture}.list`, `${name}.list`].find((file) => lists.has(file));
    return list ? readFileSync(`${DPKG}/info/${list}`, 'utf8') : '';
  });
}

export function parseDpkg(status: string, listOf: (name: string, architecture: string) => string): SystemPackage[] {
  const names = (text: string): string[] => text.split('|').flatMap((item) => /[^\s:(]+/.exec(item) ?? []);
  const installed = paragraphs(status).filter((paragraph) => /^Status: \w+ ok installed$/m.test(paragraph));
  return installed.map((paragraph) => {
    const first = (key: string): string => values(paragraph, key)[0] ?? '';
    const items = (key: string): string[][] => first(key).split(',').filter(Boolean).map(names);
    const name = first('Package');
    return {
      name,
      source: names(first('Source'))[0] ?? name,
      provides: items('Provides').flat(),
      needs: [...items('Depends'), ...items('Pre-Depends')],
      files: `\n${listOf(name, first('Architecture'))}`,
    };
  });
}

export function parseApk(text: string): SystemPackage[] {
  return paragraphs(text).map((paragraph) => {
    const names = (key: string): string[] =>
      values(paragraph, key).flatMap((line) => line.split(' ').flatMap((word) => /^[^!<>=~][^<>=~]*/.exec(word) ?? []));
    let folder = '';
    // Each F line names a folder, and the R lines after it are its files.
    const files = paragraph.split('\n').flatMap((line) => {
      if (line.startsWith('F:')) folder = line.slice(2);
      return line.startsWith('R:') ? `/${folder}/${line.slice(2)}\n` : [];
    });
    const needs = names('D').map((name) => [name]);
    return { name: names('P')[0] ?? '', provides: names('p'), needs, files: `\n${files.join('')}` };
  });
}

async function readRpm(): Promise<SystemPackage[]> {
  return parseRpm((await run('rpm', ['-qa', '--queryformat', RPM_FORMAT])).stdout);
}

export function parseRpm(text: string): SystemPackage[] {
  return paragraphs(text).map((paragraph) => ({
    name: values(paragraph, 'P')[0] ?? '',
    provides: values(paragraph, 'p'),
    needs: values(paragraph, 'D').map((name) => [name]),
    files: `\n${values(paragraph, 'F').join('\n')}\n`,
  }));
}

/** A package may list /bin/x where the file is /usr/bin/x, or the other way round. */
export function ownerOf(packages: readonly SystemPackage[], path: string): SystemPackage | undefined {
  const lines = [path, path.replace(/^\/usr\//, '/'), `/usr${path}`].map((spelling) => `\n${spelling}\n`);
  for (const line of new Set(lines)) {
    const owner = packages.find(({ files }) => files.includes(line));
    if (owner) return owner;
  }
  return undefined;
}

/** The packages that have a path which ends like this. */
export function ownersOfEnding(packages: readonly SystemPackage[], ending: string): SystemPackage[] {
  return packages.filter(({ files }) => files.includes(`${ending}\n`));
}

/** `roots` and their transitive dependencies. The dependencies of the packages in `leaves` are not followed. */
export function withNeeds(
  packages: readonly SystemPackage[],
  roots: Iterable<SystemPackage>,
  leaves: ReadonlySet<SystemPackage>,
): Set<SystemPackage> {
  const byName = new Map<string, SystemPackage[]>();
  for (const each of packages) byName.set(each.name, [...(byName.get(each.name) ?? []), each]);
  for (const each of packages) for (const name of each.provides) if (!byName.has(name)) byName.set(name, [each]);
  const chosen = new Set(roots);
  for (const each of chosen) {
    for (const alternatives of leaves.has(each) ? [] : each.needs) {
      for (const provider of alternatives.map((name) => byName.get(name)).find(Boolean) ?? []) chosen.add(provider);
    }
  }
  return chosen;
}
