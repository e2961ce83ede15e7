// The folders of a prefix in which programs look for what packages have installed. Builds and env.sh both use them.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { statOf } from '../system/files.ts';

/** Red Hat's builds and OpenSSL use lib64. Debian's Meson and CMake use a folder that is named after the target. */
export const LIBRARY_FOLDERS: readonly string[] = ['lib', 'lib64', 'lib/*-linux-*', 'local/lib'];
export const HEADER_FOLDERS: readonly string[] = ['include', 'include/*-linux-*', 'local/include'];

function inLibraryFolders(...folders: string[]): string[] {
  return folders.flatMap((folder) => LIBRARY_FOLDERS.map((library) => `${library}/${folder}`));
}

interface SearchPath {
  /** Listed even if they don't exist, since a later install may make them. */
  always?: readonly string[];
  /** Listed if they exist. A `*` matches any part of a name. */
  folders: readonly string[];
  /** What must follow if the variable was not set, so that the system's own folders are still searched. */
  fallback?: string;
}

export const SEARCH_PATHS: Record<string, SearchPath> = {
  // Debian's and Fedora's pip put local/ under the prefix that they are given.
  PATH: { always: ['bin', 'sbin'], folders: ['local/bin', 'local/sbin', 'games'] },
  MANPATH: { always: ['share/man'], folders: ['man', 'local/man', 'local/share/man', 'conda/share/man'], fallback: '' },
  INFOPATH: { folders: ['share/info', 'info'], fallback: '' },
  PKG_CONFIG_PATH: {
    always: ['lib/pkgconfig', 'share/pkgconfig'],
    folders: [...inLibraryFolders('pkgconfig').slice(1), 'libdata/pkgconfig'],
  },
  ACLOCAL_PATH: { folders: ['share/aclocal'] },
  PYTHONPATH: {
    // The python build system links `modules` in a virtual environment. Before 0.3.0 it used lib/python-packages.
    folders: [
      ...inLibraryFolders('python*/site-packages', 'python*/dist-packages'),
      ...['lib/python-packages/*', 'lib/venvs/*/modules'],
    ],
  },
  PERL5LIB: {
    folders: [
      ...inLibraryFolders('perl5', 'perl5/site_perl', 'perl5/vendor_perl', 'perl5/5*', 'perl/5*'),
      ...['share/perl5', 'share/perl5/5*', 'share/perl/5*'],
    ],
  },
  GI_TYPELIB_PATH: { folders: inLibraryFolders('girepository-1.0') },
};

/** The folders under `root` that match a pattern, as paths from `root`, in a fixed order. */
export function matchFolders(root: string, patterns: readonly string[]): string[] {
  const isFolder = (path: string): boolean => !!statOf(join(root, path))?.isDirectory();
  const descend = (parents: string[], part: string): string[] => {
    const matcher = new RegExp(`^${part.replaceAll('.', '\\.').replaceAll('*', '.*')}$`);
    const namesIn = (parent: string): string[] =>
      part.includes('*') ? readdirSync(join(root, parent)).filter((name) => matcher.test(name)) : [part];
    return parents
      .flatMap((parent) =>
        namesIn(parent)
          .sort()
          .map((name) => join(parent, name)),
      )
      .filter(isFolder);
  };
  return isFolder('') ? patterns.flatMap((pattern) => pattern.split('/').reduce(descend, [''])) : [];
}

/**
 * Lines of sh that put the folders of $BRIG_PREFIX at the front of each variable. The lines search for the folders each
 * time they run.
 */
export function searchPathScript(): string {
  const calls = Object.entries(SEARCH_PATHS).map(([name, { always = [], folders, fallback }]) => {
    const fixed = always.map((folder) => `$BRIG_PREFIX/${folder}`).join(':');
    const rest = fallback === undefined ? `\${${name}:+:$${name}}` : `:\${${name}-${fallback}}`;
    return `brig_search ${name} "${fixed}" "${rest}" '${folders.join(' ')}'`;
  });
  // The patterns are expanded by a new sh, because zsh treats a pattern with no match as an error.
  return `brig_search() {
  set -- "$1" "$2$(/bin/sh -c 'cd "$0" && for f in $1; do [ ! -d "$f" ] || printf ":%s" "$0/$f"; done' "$BRIG_PREFIX" "$4")" "$3"
  [ -z "$2" ] || export "$1=\${2#:}$3"
}
${calls.join('\n')}
unset -f brig_search`;
}
