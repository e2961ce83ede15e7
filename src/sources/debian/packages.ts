// Looks up source and binary packages in the lists that apt downloaded.
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { compareDebianVersions } from '../../system/package-versions.ts';
import { parseParagraphs, wordsOf } from './mirrors.ts';
import { parseRelations } from './relations.ts';

export interface PackageFile {
  name: string;
  sha256: string;
  size: number;
}

/** One version of a source package. */
export interface SourcePackage {
  name: string;
  /** With Debian's epoch and revision. */
  version: string;
  homepage: string | undefined;
  /** Upstream's main archive, its further archives, and then Debian's changes. */
  files: PackageFile[];
  binaries: string[];
  /** Each requirement is a list of alternatives. */
  buildDepends: string[][];
  /** What only the binary packages with no compiled code need. */
  portableBuildDepends: string[][];
}

export interface BinaryPackage {
  name: string;
  version: string;
  source: string;
  section: string;
  /** Every Debian system has the package. */
  isBase: boolean;
  /** The package has no compiled code. */
  isPortable: boolean;
  description: string | undefined;
  depends: string[][];
  /** Undefined if only the source package's list of binaries names the package. */
  file: PackageFile | undefined;
}

export interface PackageIndex {
  architecture: string;
  /** The versions of a source package, the preferred one first. */
  sources(name: string): SourcePackage[];
  /** The binary package of this name, or else a package that provides the name. */
  binary(name: string): BinaryPackage | undefined;
  sourceNames(): string[];
}

type Fields = Map<string, string>;

interface List {
  text: string;
  /** Where the paragraphs of each package start. */
  starts: Map<string, number[]>;
  /** Packages from a list of a lower rank are preferred. */
  rank: number;
}

/** Whether the file holds Debian's changes: an archive of the `debian` folder, or in source format 1.0 a diff. */
export function isPackaging({ name }: PackageFile): boolean {
  return /\.debian\.tar\.\w+$|\.diff\.gz$/.test(name);
}

/** The sub-folder into which a further upstream archive is unpacked. */
export function componentOf({ name }: PackageFile): string | undefined {
  return /\.orig-([\w-]+)\.tar\.\w+$/.exec(name)?.[1];
}

export function toSourcePackage(fields: Fields, architecture: string = 'amd64'): SourcePackage {
  const order = (file: PackageFile): number => (isPackaging(file) ? 2 : componentOf(file) ? 1 : 0);
  const files = (fields.get('checksums-sha256') ?? '')
    .split('\n')
    .map(wordsOf)
    .map(([sha256 = '', size, name = '']) => ({ name: basename(name), sha256, size: Number(size) }))
    .filter(({ name }) => /\.tar\.\w+$|\.diff\.gz$/.test(name));
  const buildDepends = ['build-depends', 'build-depends-arch'].map((name) => fields.get(name) ?? '').join();
  return {
    name: fields.get('package') ?? '',
    version: fields.get('version') ?? '',
    homepage: fields.get('homepage'),
    files: files.sort((a, b) => order(a) - order(b)),
    binaries: wordsOf(fields.get('binary')?.replaceAll(',', ' ')),
    buildDepends: parseRelations(buildDepends, architecture),
    portableBuildDepends: parseRelations(fields.get('build-depends-indep') ?? '', architecture),
  };
}

function toBinaryPackage(fields: Fields, architecture: string): BinaryPackage {
  const get = (name: string): string => fields.get(name) ?? '';
  return {
    name: get('package'),
    version: get('version'),
    source: wordsOf(get('source'))[0] ?? get('package'),
    section: basename(get('section')),
    isBase: get('essential') === 'yes' || get('priority') === 'required',
    isPortable: get('architecture') === 'all',
    description: get('description').split('\n')[0] || undefined,
    depends: parseRelations(`${get('pre-depends')},${get('depends')}`, architecture),
    file: { name: basename(get('filename')), sha256: get('sha256'), size: Number(get('size')) },
  };
}

/** `folder` holds apt's lists. `release` is the suite or code name whose packages are preferred. */
export function readIndex(folder: string, release: string | undefined, architecture: string): PackageIndex {
  const names = readdirSync(folder).sort();
  const load = (ending: string): List[] =>
    names
      .filter((name) => name.endsWith(ending))
      .map((name) => readList(join(folder, name), rankOf(folder, names, name, release)));
  const [sourceLists, binaryLists] = [load('_Sources'), load('_Packages')];
  const sources = remembered((name) =>
    paragraphsOf(sourceLists, name)
      // Such an entry is an old version, kept only because another package was built with it.
      .filter((fields) => fields.get('extra-source-only') !== 'yes')
      .map((fields) => toSourcePackage(fields, architecture))
      .filter(({ files: [main] }) => main && !isPackaging(main)),
  );
  const [providers, makers] = [ownersBy('Provides', binaryLists), ownersBy('Binary', sourceLists)];
  const binary = remembered((name): BinaryPackage | undefined => {
    const [fields] = [name, providers(name) ?? ''].flatMap((each) => paragraphsOf(binaryLists, each));
    if (fields) return toBinaryPackage(fields, architecture);
    const source = binaryLists.length === 0 && makers(name);
    if (!source) return undefined;
    const known = Object.entries({ package: name, source });
    return { ...toBinaryPackage(new Map(known), architecture), file: undefined };
  });
  return { architecture, sources, binary, sourceNames: () => sourceLists.flatMap(({ starts }) => [...starts.keys()]) };
}

function remembered<T>(find: (name: string) => T): (name: string) => T {
  const known = new Map<string, T>();
  return (name) => {
    if (!known.has(name)) known.set(name, find(name));
    return known.get(name) as T;
  };
}

/** A list has tens of thousands of paragraphs, so only those that are asked for are parsed. */
function readList(path: string, rank: number): List {
  const text = `\n\n${readFileSync(path, 'latin1')}\n\n`;
  const starts = new Map<string, number[]>();
  for (const { 1: name = '', index } of text.matchAll(/\nPackage: *(\S+)/g)) {
    starts.set(name, [...(starts.get(name) ?? []), text.lastIndexOf('\n\n', index)]);
  }
  return { text, starts, rank };
}

/** Prefers the distribution to a vendor, the wanted release to others, and regular suites to backports. */
function rankOf(folder: string, names: string[], list: string, release: string | undefined): number {
  const file = names.findLast((name) => /Release$/.test(name) && list.startsWith(name.replace(/(In)?Release$/, '')));
  const header = file ? readFileSync(join(folder, file), 'latin1').slice(0, 4096) : '';
  const suites = [...header.matchAll(/^(?:Suite|Codename): *(\S+)/gm)].map(([, name = '']) => name);
  const isWanted = suites.some((suite) => `${suite}-`.startsWith(`${release}-`));
  const isVendor = !/^Origin: *(Debian|Ubuntu|Devuan|Raspbian|Kali)\b/m.test(header);
  return 4 * Number(isVendor) + 2 * Number(!isWanted) + Number(/^NotAutomatic: *yes/m.test(header));
}

function paragraphsOf(lists: List[], name: string): Fields[] {
  const found = lists.flatMap(({ text, starts, rank }) =>
    (starts.get(name) ?? []).flatMap((start) => {
      const paragraph = Buffer.from(text.slice(start + 2, text.indexOf('\n\n', start + 2)), 'latin1').toString();
      return parseParagraphs(paragraph).map((fields) => ({ fields, rank, version: fields.get('version') ?? '' }));
    }),
  );
  found.sort((a, b) => a.rank - b.rank || compareDebianVersions(b.version, a.version));
  return found.map(({ fields }) => fields);
}

/** Returns a function that finds the first package that has a name in this field. The table is built on first use. */
function ownersBy(field: string, lists: List[]): (name: string) => string | undefined {
  const table = remembered(() => {
    const owners = new Map<string, string>();
    for (const { text } of lists.toSorted((a, b) => a.rank - b.rank)) {
      for (const { 1: value = '', index } of text.matchAll(RegExp(`\n${field}:(.*(?:\n .*)*)`, 'g'))) {
        const [, owner = ''] = /\nPackage: *(\S+)/.exec(text.slice(text.lastIndexOf('\n\n', index))) ?? [];
        for (const [name = ''] of value.split(',').map(wordsOf)) if (!owners.has(name)) owners.set(name, owner);
      }
    }
    return owners;
  });
  return (name) => table('').get(name);
}
