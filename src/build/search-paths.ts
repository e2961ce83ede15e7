// The variables by which a build finds what other packages have installed.
import { join } from 'node:path';

export interface Prefixes {
  /** Those whose headers and libraries the build may use. The first is the one that it installs in. */
  libraries: readonly string[];
  /** Those of its build dependencies, whose programs it may run. */
  tools: readonly string[];
}

function under(prefixes: readonly string[], ...folders: string[]): string[] {
  return prefixes.flatMap((prefix) => folders.map((folder) => join(prefix, folder)));
}

export function programFolders(prefixes: readonly string[]): string[] {
  return under(prefixes, 'bin', 'sbin');
}

export function searchVariables({ libraries, tools }: Prefixes): Record<string, string> {
  const [includes, libs] = [under(libraries, 'include'), under(libraries, 'lib')];
  return {
    CPPFLAGS: includes.map((folder) => `-I${folder}`).join(' '),
    LDFLAGS: libs.map((folder) => `-L${folder} -Wl,-rpath,${folder}`).join(' '),
    // The same again, for builds that ignore those two.
    CPATH: includes.join(':'),
    LIBRARY_PATH: libs.join(':'),
    LD_RUN_PATH: libs.join(':'),
    PKG_CONFIG_PATH: under(libraries, 'lib/pkgconfig', 'share/pkgconfig').join(':'),
    CMAKE_PREFIX_PATH: libraries.join(':'),
    ACLOCAL_PATH: under([...tools, ...libraries], 'share/aclocal').join(':'),
  };
}
