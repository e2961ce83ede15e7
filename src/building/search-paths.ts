// The variables by which a build finds what other packages have installed.

import { join } from 'node:path';
import { CONDA_FOLDER } from '../conda/model.ts';
import { HEADER_FOLDERS, LIBRARY_FOLDERS, matchFolders, SEARCH_PATHS } from '../prefix/search-folders.ts';
import type { Mount } from './sandbox/namespaces.ts';

export interface Prefixes {
  /** The prefixes whose headers and libraries the build may use. The build installs into the first. */
  libraries: readonly Mount[];
  /** The prefixes of the build dependencies, whose programs the build may run. */
  tools: readonly Mount[];
}

/** The folder of a prefix's ready-made packages, which is laid out as a prefix is. */
export function condaOf({ folder, path, layers = [] }: Mount): Mount {
  const inside = (root: string): string => join(root, CONDA_FOLDER);
  return { folder: inside(folder), path: inside(path), layers: layers.map(inside) };
}

/** The folders `always`, and those that match a pattern, as the build sees them. */
function under(prefixes: readonly Mount[], always: readonly string[], patterns: readonly string[] = []): string[] {
  const paths = prefixes.flatMap(({ folder, path, layers = [] }) => {
    const matches = (pattern: string): string[] =>
      [folder, ...layers].flatMap((each) => matchFolders(each, [pattern])).sort();
    return [...always, ...patterns.flatMap(matches)].map((each) => join(path, each));
  });
  return [...new Set(paths)];
}

/** What env.sh would add to a variable. */
function foldersOf(variable: string, prefixes: readonly Mount[]): string[] {
  const { always = [], folders = [] } = SEARCH_PATHS[variable] ?? {};
  return under(prefixes, always, folders);
}

export function programFolders(prefixes: readonly Mount[]): string[] {
  return foldersOf('PATH', prefixes);
}

export function searchVariables({ libraries, tools }: Prefixes, target: string): Record<string, string> {
  const [includes, libs] = [under(libraries, ['include'], HEADER_FOLDERS), under(libraries, ['lib'], LIBRARY_FOLDERS)];
  // The package may put its own libraries in lib64, which does not exist until it is installed.
  const own = target.startsWith('linux') ? under(libraries.slice(0, 1), ['lib64']) : [];
  // CMake searches these folders only on the systems that use them.
  const forCmake = ['local', ...LIBRARY_FOLDERS.slice(1).map((folder) => `${folder}/cmake`)];
  // A ready-made Python or Perl finds its own modules, and those modules would not suit another interpreter.
  const built = [...libraries, ...tools].filter(({ path }) => !libraries.some((each) => condaOf(each).path === path));
  const modules = Object.entries({ PYTHONPATH: built, PERL5LIB: built, GI_TYPELIB_PATH: [...libraries, ...tools] })
    .map(([variable, prefixes]) => [variable, foldersOf(variable, prefixes).join(':')])
    .filter(([, value]) => value);
  return {
    CPPFLAGS: includes.map((folder) => `-I${folder}`).join(' '),
    LDFLAGS: libs.map((folder) => `-L${folder} -Wl,-rpath,${folder}`).join(' '),
    // The same folders again, for builds that ignore CPPFLAGS and LDFLAGS.
    CPATH: includes.join(':'),
    LIBRARY_PATH: libs.join(':'),
    LD_RUN_PATH: [...new Set([...libs, ...own])].join(':'),
    PKG_CONFIG_PATH: foldersOf('PKG_CONFIG_PATH', libraries).join(':'),
    CMAKE_PREFIX_PATH: under(libraries, [''], forCmake).join(':'),
    CMAKE_LIBRARY_PATH: libs.join(':'),
    CMAKE_INCLUDE_PATH: includes.join(':'),
    ACLOCAL_PATH: under([...tools, ...libraries], ['share/aclocal'], [`${CONDA_FOLDER}/share/aclocal`]).join(':'),
    ...Object.fromEntries(modules),
  };
}
