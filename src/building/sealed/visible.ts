// Chooses the files of this machine that a sealed build may see.
import { type Dirent, readdirSync, realpathSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { UTILITIES } from '../../check/utilities.ts';
import { readFileNeeds } from '../../executable/needs.ts';
import type { Recipe } from '../../recipes/model.ts';
import { statOf } from '../../system/files.ts';
import { which } from '../../system/which.ts';
import { findTool } from '../toolchain/host.ts';
import { libraryFinder } from '../toolchain/libraries.ts';
import { COMPILER_NAMES } from '../toolchain/wrappers.ts';
import { FileSet } from './file-set.ts';
import { ownerOf, ownersOfEnding, type SystemPackage, withNeeds } from './system-packages.ts';
import { addUtilities } from './utilities.ts';

/**
 * What one build is allowed, beyond the utilities. The record is plain JSON, and identifies the build's sealed root.
 */
export interface Allowance {
  /** The names of programs. */
  tools: string[];
  /** The packages that are taken from this machine, and not built. */
  hostPackages: Pick<Recipe, 'name' | 'host'>[];
  /** More files and folders. */
  files: string[];
  /** Where the tools are looked for, and where rustup keeps its toolchains. */
  path: string;
  rustupHome: string;
}

export interface Visible {
  set: FileSet;
  /** The names of the shared libraries that come with the host packages. */
  hostLibraries: string[];
}

const UNUSED = /^\/usr\/share\/(doc|man|info|locale|lintian|bug)\/|^\/(dev|proc|sys|run|tmp|boot|home|root)\//;
const C_LIBRARY_FILES = ['/usr/include/stdio.h', '/usr/include/linux/version.h'];
/** The packages that have these libraries are shown to every build, since all programs load them. */
const RUNTIME_LIBRARIES = ['libc.so.6', 'libstdc++.so.6'];
const BINUTILS = ['as', 'ld', 'ar', 'ranlib', 'nm', 'strip'];
/** A probe runs these programs to look for a package. They are no part of that package. */
const PROBE_TOOLS = ['pkg-config', 'pkgconf', ...COMPILER_NAMES];
/** A program in `bin` under one of these folders shares the folder with unrelated software. */
const SHARED_FOLDERS = ['/', '/usr', '/usr/local', '/opt', tmpdir(), homedir(), join(homedir(), '.local')];
const NOT_SEARCHED = new Set(['site-packages', 'node_modules', 'share', 'src', 'test', 'include', 'doc']);
const SEARCH_DEPTH = 5;

export async function chooseVisible(allowance: Allowance, packages: readonly SystemPackage[]): Promise<Visible> {
  const findLibrary = await libraryFinder();
  const set = new FileSet(findLibrary);
  set.add('/etc/ld.so.cache');
  for (const path of allowance.files) set.addTree(path);

  const hasCompiler = allowance.tools.some((tool) => COMPILER_NAMES.includes(tool));
  const tools = new Set([...allowance.tools, ...(hasCompiler ? BINUTILS : [])]);
  const runtime = RUNTIME_LIBRARIES.flatMap((name) => findLibrary(name) ?? []);
  const ofTools = new Set(runtime.flatMap((path) => set.add(path).flatMap((each) => ownerOf(packages, each) ?? [])));
  for (const tool of tools) {
    // A wrapper such as ccache runs the next program of its name on PATH, so all programs of that name are shown.
    for (const path of allowance.path.split(':').flatMap((folder) => findTool(tool, folder) ?? [])) {
      const owners = addProgram(set, path, packages, allowance);
      for (const owner of owners) ofTools.add(owner);
      // Even a packaged script may lack its interpreter, since no Debian package has to declare bash.
      const { interpreter } = readFileNeeds(path);
      if (interpreter && !UTILITIES.includes(basename(interpreter))) tools.add(interpreter);
    }
  }
  // The C library's package for developers needs other packages, such as libcrypt's, that are not standard.
  const cLibrary = new Set(C_LIBRARY_FILES.flatMap((path) => ownerOf(packages, path) ?? []));
  if (hasCompiler) for (const owner of cLibrary) ofTools.add(owner);
  for (const owner of partsOfLanguages(tools, packages)) ofTools.add(owner);
  const ofHosts = allowance.hostPackages.flatMap((each) => addHostPackage(set, each, packages, allowance));
  for (const { files } of withNeeds(packages, [...ofTools, ...ofHosts], cLibrary)) {
    for (const path of files.split('\n')) if (path.length > 2 && !UNUSED.test(path)) set.add(path);
  }
  addAlternatives(set);
  // Add the utilities last, since a tool's packages may bring this machine's own awk or sh.
  addUtilities(set, allowance.tools);
  const named = allowance.hostPackages.flatMap(({ host }) => host?.files ?? []).flatMap((path) => binariesIn(path));
  const owned = [...withNeeds(packages, ofHosts, cLibrary)].flatMap(({ files }) => files.split('\n'));
  const hostLibraries = [...owned, ...named].map((path) => basename(path)).filter((name) => /\.so(\.|$)/.test(name));
  return { set, hostLibraries };
}

/** Debian's python3 program is in a package that lacks most of the standard library, and Perl's headers include crypt.h. */
function partsOfLanguages(tools: ReadonlySet<string>, packages: readonly SystemPackage[]): SystemPackage[] {
  const compilesPerl = tools.has('perl') && COMPILER_NAMES.some((name) => tools.has(name));
  return [
    ...(tools.has('python3') ? packages.filter(({ name }) => name === 'python3') : []),
    ...(compilesPerl ? ownersOfEnding(packages, '/usr/include/crypt.h') : []),
  ];
}

/**
 * Returns the system's packages that the program is part of. If there are none, adds the program's installation folder
 * instead.
 */
function addProgram(
  set: FileSet,
  path: string,
  packages: readonly SystemPackage[],
  { rustupHome }: Allowance,
): SystemPackage[] {
  const chain = set.add(path);
  const real = chain.at(-1);
  if (!real) return [];
  if (/^(cargo|rustc|rustup)$/.test(basename(real)) && statOf(rustupHome)) addInstallation(set, rustupHome);
  if (ownerOf(packages, real)) return chain.flatMap((link) => ownerOf(packages, link) ?? []);
  set.addLibrariesOf(real);
  const [bin, top] = [dirname(real), dirname(dirname(real))];
  // Cargo's folder holds the crates that this user has downloaded, which a build must not find.
  const isOwnFolder = !SHARED_FOLDERS.includes(top) && !statOf(join(bin, 'rustup'));
  if (isOwnFolder && /^(s?bin|shims|libexec)$/.test(basename(bin))) addInstallation(set, top, basename(bin));
  return [];
}

/** Shows a folder such as /usr/local/go, without the other programs in `except`. */
function addInstallation(set: FileSet, top: string, except?: string): void {
  for (const { name } of entriesOf(top)) if (name !== except && name !== '.git') set.addTree(join(top, name));
  for (const path of binariesIn(top)) set.addLibrariesOf(path);
}

function binariesIn(path: string, depth: number = SEARCH_DEPTH): string[] {
  if (!statOf(path)?.isDirectory()) return [path];
  return entriesOf(path).flatMap((entry) => {
    const inner = join(path, entry.name);
    if (entry.isDirectory()) return depth > 0 && !NOT_SEARCHED.has(entry.name) ? binariesIn(inner, depth - 1) : [];
    return /\.so(\.|$)/.test(entry.name) || basename(path) === 'bin' ? inner : [];
  });
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

/** Finds a host package by its name, and by the programs, headers, pkg-config files and paths that its probe names. */
function addHostPackage(
  set: FileSet,
  { name, host }: Allowance['hostPackages'][number],
  packages: readonly SystemPackage[],
  allowance: Allowance,
): SystemPackage[] {
  for (const path of host?.files ?? []) set.addTree(path);
  const probe = host?.run ?? '';
  const matches = (pattern: RegExp): string[] => [...probe.matchAll(pattern)].map((match) => match[1] ?? '');
  const bare = name.replace(/^lib/, '');
  const programs = [name, ...matches(/(?:^|[|;&(`])\s*(?:(?:command -v|which) +)?([\w./+-]+)/gm)]
    .filter((word) => !PROBE_TOOLS.includes(word) && !UTILITIES.includes(word))
    .flatMap((word) => which(word, allowance.path) ?? []);
  const modules = [name, bare, ...matches(/pkg-?conf\w*(?: +-\S+)* +([\w.+-]+)/g)];
  const endings = [
    ...modules.map((module) => `/pkgconfig/${module}.pc`),
    ...[bare, ...matches(/ -l([\w+-]+)/g)].map((library) => `/lib${library}.so`),
    ...matches(/include *<([^>]+)>/g).map((header) => `/include/${header}`),
  ];
  const paths = matches(/(?:^|\s)(\/[\w./+-]+)/g).filter((path) => statOf(path)?.isFile());
  return [
    ...[...programs, ...paths].flatMap((path) => addProgram(set, path, packages, allowance)),
    ...endings.flatMap((ending) => ownersOfEnding(packages, ending)),
  ];
}

/** Links such as /usr/bin/yacc belong to no package. Each link is added if its target is in the set. */
function addAlternatives(set: FileSet): void {
  for (const entry of entriesOf('/etc/alternatives')) {
    const link = `/usr/bin/${entry.name}`;
    if (!UTILITIES.includes(entry.name) && statOf(link) && set.files.has(realpathSync(link))) set.add(link);
  }
}
