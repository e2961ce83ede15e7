// Works out from Debian's index what a source package may need. Its source is not read here.
import type { BinaryPackage, PackageIndex, SourcePackage } from '../../sources/debian/packages.ts';
import { BUILD_SYSTEM_PACKAGES, DOCUMENTATION_AND_TESTS, INTERPRETERS, PACKAGING, TOOLCHAIN } from './roles.ts';

export interface Need {
  /** The name of the source package. */
  source: string;
  binaries: BinaryPackage[];
  /** A tool is run by the build, and a program by the installed package. */
  kind: 'library' | 'tool' | 'program';
  /** Debian's own build of the package links or loads it. */
  isLinked: boolean;
}

const DEVELOPMENT = /-dev$/;
const MODULE = /^lib.*-perl$|^python3-/;

function isSharedLibrary({ name, section, isPortable }: BinaryPackage): boolean {
  return (
    !isPortable && /^(lib|zlib)/.test(name) && !/-(dev|bin|utils|tools|modules|perl)$/.test(name) && section !== 'utils'
  );
}

function isIgnored({ name, source }: BinaryPackage): boolean {
  const patterns = [PACKAGING, DOCUMENTATION_AND_TESTS, BUILD_SYSTEM_PACKAGES, ...INTERPRETERS.map(([each]) => each)];
  return TOOLCHAIN.test(source) || patterns.some((pattern) => pattern.test(name));
}

/** The first alternative of each requirement that the index has. */
function choose(requirements: string[][], index: PackageIndex): BinaryPackage[] {
  return requirements
    .filter(([first = '']) => !PACKAGING.test(first))
    .flatMap((names) => names.map((name) => index.binary(name)).find(Boolean) ?? []);
}

/** Adds the binary packages of the same source that these depend on. */
export function withSiblings(binaries: BinaryPackage[], index: PackageIndex): BinaryPackage[] {
  const all = new Map(binaries.map((binary) => [binary.name, binary]));
  for (const { source, depends } of all.values()) {
    for (const other of choose(depends, index)) if (other.source === source) all.set(other.name, other);
  }
  return [...all.values()];
}

/** The packages with the headers of a shared library. Those that the build names are preferred. */
function headersOf(library: BinaryPackage, named: BinaryPackage[], index: PackageIndex): BinaryPackage[] {
  const goesWith = (each: BinaryPackage): boolean =>
    DEVELOPMENT.test(each.name) && withSiblings([each], index).some(({ name }) => name === library.name);
  const all = (index.sources(library.source)[0]?.binaries ?? []).flatMap((name) => index.binary(name) ?? []);
  const preferred = named.filter(goesWith);
  const bySize = (each: BinaryPackage): number => withSiblings([each], index).length;
  return preferred.length > 0
    ? preferred
    : all
        .filter(goesWith)
        .sort((a, b) => bySize(a) - bySize(b))
        .slice(0, 1);
}

export function buildDependsOf(source: SourcePackage, wanted: BinaryPackage[]): string[][] {
  return [...source.buildDepends, ...(wanted.every(({ isPortable }) => isPortable) ? source.portableBuildDepends : [])];
}

/** The source packages whose libraries these binary packages link. */
export function linkedBy(binaries: BinaryPackage[], index: PackageIndex): string[] {
  const needed = choose(
    binaries.flatMap(({ depends }) => depends),
    index,
  );
  return needed.filter(isSharedLibrary).map(({ source }) => source);
}

/**
 * What it takes to build and run the binary packages `wanted` of a source package. If that source is from another
 * release than the index, `linked` lists the libraries that it links in that release.
 */
export function needsOf(
  source: SourcePackage,
  wanted: BinaryPackage[],
  index: PackageIndex,
  linked: readonly string[] = [],
): Need[] {
  const needs = new Map<string, Need>();
  const add = (binaries: BinaryPackage[], kind: Need['kind'], isLinked: boolean): void => {
    const [first] = binaries;
    if (!first || first.source === source.name || isIgnored(first)) return;
    const key = `${kind} ${first.source}`;
    const earlier = needs.get(key);
    // Of a source that is linked anyway, the parts that only other binary packages use are not wanted.
    if (earlier?.isLinked && !isLinked) return;
    const all = withSiblings([...(earlier?.binaries ?? []), ...binaries], index);
    needs.set(key, { source: first.source, binaries: all, kind, isLinked });
  };
  const forBuild = choose(buildDependsOf(source, wanted), index);
  for (const binary of choose(
    wanted.flatMap(({ depends }) => depends),
    index,
  )) {
    if (isSharedLibrary(binary)) add([binary, ...headersOf(binary, forBuild, index)], 'library', true);
    else if (MODULE.test(binary.name)) add([binary], 'library', true);
    else if (DEVELOPMENT.test(binary.name)) add([binary], 'library', false);
    else if (!binary.isBase) add([binary], 'program', false);
  }
  for (const binary of forBuild.filter(({ name, isBase }) => !isBase && !MODULE.test(name))) {
    const isLibrary = DEVELOPMENT.test(binary.name) && binary.name !== 'xutils-dev';
    // With no list of binary packages, nothing shows which libraries are linked.
    add([binary], isLibrary ? 'library' : 'tool', isLibrary && (!binary.file || linked.includes(binary.source)));
  }
  // A library may be linked though only another library's headers bring it in.
  for (const name of linked.filter((each) => !needs.has(`library ${each}`))) {
    const binaries = (index.sources(name)[0]?.binaries ?? []).flatMap((each) => index.binary(each) ?? []);
    const library = binaries.find(isSharedLibrary);
    if (library) add([library, ...headersOf(library, forBuild, index)], 'library', true);
  }
  return [...needs.values()];
}
