// Works out how an unpacked tree is built, from its files alone. Nothing in it is run.
import { lstatSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { statOf } from '../../system/files.ts';
import type { BuildSystemName } from '../model.ts';

export interface SourceTree {
  /** The paths of the regular files, relative to the top of the tree. */
  files: string[];
  /** Returns an empty string for a missing file. */
  read(file: string): string;
  modifiedMs(file: string): number;
  isExecutable(file: string): boolean;
}

export interface BuildGuess {
  system: BuildSystemName;
  tools: string[];
  before?: string[];
  steps?: string[];
  /** What the user should check. */
  warning?: string;
}

const LARGEST_BUILD_FILE = 16 * 2 ** 20;
const MAKEFILES = ['GNUmakefile', 'makefile', 'Makefile'];
const STAGE = '$DESTDIR$PREFIX';
/** If the staging folder is passed as the prefix, it ends up in the targets of symbolic links. This removes it. */
const UNSTAGE_LINKS = `find "${STAGE}" -type l | while read -r link; do to=$(readlink "$link"); ln -sfn "\${to#"$DESTDIR"}" "$link"; done`;

export function readTree(folder: string): SourceTree {
  const list = (path: string): string[] =>
    readdirSync(join(folder, path), { withFileTypes: true }).flatMap((entry) => {
      // Skip names that are not UTF-8: they can't be opened through a string, and no build file has one.
      if (entry.name.includes('\ufffd')) return [];
      if (entry.isDirectory()) return list(`${path}${entry.name}/`);
      return entry.isFile() ? `${path}${entry.name}` : [];
    });
  const files = list('').sort();
  const known = new Set(files);
  const isReadable = (file: string): boolean =>
    known.has(file) && lstatSync(join(folder, file)).size < LARGEST_BUILD_FILE;
  return {
    files,
    read: (file) => (isReadable(file) ? readFileSync(join(folder, file), 'utf8') : ''),
    modifiedMs: (file) => statOf(join(folder, file))?.mtimeMs ?? 0,
    isExecutable: (file) => ((statOf(join(folder, file))?.mode ?? 0) & 0o100) !== 0,
  };
}

/** The first rule whose file is at the top of the tree is used. Rules that need the fewest tools come first. */
const RULES: [files: string[], guess: (tree: SourceTree, file: string) => BuildGuess][] = [
  [['configure'], (tree) => ({ system: 'autotools', tools: compilers(tree, 'make'), before: fixAutotools(tree) })],
  [['CMakeLists.txt'], (tree) => ({ system: 'cmake', tools: compilers(tree, 'cmake', 'make') })],
  [['configure.ac', 'configure.in'], guessAutoreconf],
  [MAKEFILES, guessMake],
  [
    ['meson.build'],
    (tree) =>
      script(compilers(tree, 'meson', 'ninja'), [
        'meson setup _build --prefix="$PREFIX" --libdir=lib --buildtype=release --wrap-mode=nodownload',
        'ninja -C _build -j"$JOBS" install',
      ]),
  ],
  [
    ['Cargo.toml'],
    () => ({
      ...script(['cargo', 'cc'], [`cargo install --offline --no-track --path . --root "${STAGE}"`]),
      warning: 'A build has no network, so the source must carry its crates: see `cargo vendor`.',
    }),
  ],
  [
    ['go.mod'],
    () => ({
      ...script(['go'], [`GOBIN="${STAGE}/bin" go install ./...`]),
      warning: 'A build has no network, so the source must carry its modules: see `go mod vendor`.',
    }),
  ],
  [
    ['Makefile.PL'],
    () =>
      script(['perl', 'make'], ['perl Makefile.PL INSTALL_BASE="$PREFIX"', 'make', 'make install DESTDIR="$DESTDIR"']),
  ],
];

export function guessBuild(tree: SourceTree): BuildGuess {
  for (const [files, guess] of RULES) {
    const file = files.find((name) => tree.files.includes(name));
    if (file) return guess(tree, file);
  }
  return {
    ...script(compilers(tree), ['echo "Write the steps of this recipe" >&2; exit 1']),
    warning: `No build system was recognised. Write the steps, which must install under ${STAGE}.`,
  };
}

function script(tools: string[], steps: string[]): BuildGuess {
  return { system: 'script', tools, steps };
}

function compilers({ files }: SourceTree, ...others: string[]): string[] {
  const count = (ending: RegExp): number => files.filter((file) => ending.test(file)).length;
  const [c, cPlusPlus] = [count(/\.c$/), count(/\.(cc|cpp|cxx)$/)];
  // Many C packages have a C++ example or fuzzer that they don't build, so a few C++ files don't count.
  return [...(c + cPlusPlus > 0 ? ['cc'] : []), ...(cPlusPlus * 2 > c ? ['c++'] : []), ...others];
}

/** A tree that was repacked or zipped may have lost its execute permissions, or the order of its timestamps. */
function fixAutotools(tree: SourceTree): string[] {
  const newest = (pattern: RegExp): number =>
    tree.files.filter((file) => pattern.test(file)).reduce((time, file) => Math.max(time, tree.modifiedMs(file)), 0);
  const isOlder = (file: string, than: number): boolean => tree.files.includes(file) && tree.modifiedMs(file) < than;
  const inputs = newest(/^(configure\.(ac|in)|m4\/.*\.m4)$/);
  const isStale =
    isOlder('aclocal.m4', inputs) ||
    ['configure', 'Makefile.in'].some((file) => isOlder(file, Math.max(inputs, newest(/^aclocal\.m4$/)))) ||
    tree.files.some((file) => file.endsWith('.am') && isOlder(file.replace(/am$/, 'in'), tree.modifiedMs(file)));
  return [
    ...(isStale && tree.files.includes('Makefile.am') ? ['find . -type f -exec touch -r configure {} +'] : []),
    ...(tree.isExecutable('configure')
      ? []
      : [`find . -type f \\( -name configure -o -name '*[.-]sh' \\) -exec chmod +x {} +`]),
  ];
}

function guessAutoreconf(tree: SourceTree, file: string): BuildGuess {
  const needs = {
    automake: /AM_INIT_AUTOMAKE/,
    libtoolize: /LT_INIT|A[CM]_PROG_LIBTOOL/,
    autopoint: /AM_GNU_GETTEXT_VERSION/,
  };
  const tools = Object.entries(needs).flatMap(([tool, macro]) => (macro.test(tree.read(file)) ? tool : []));
  return {
    system: 'autotools',
    tools: compilers(tree, 'make', 'autoreconf', ...tools),
    before: ['autoreconf -fi'],
    warning: 'It has no configure script, so the offline machine needs autoconf. A release archive usually has one.',
  };
}

/** Most makefiles support PREFIX and DESTDIR. For the rest, the variables that hold install folders are overridden. */
function guessMake(tree: SourceTree, file: string): BuildGuess {
  const tools = compilers(tree, 'make');
  const parts = tree.files.filter((name) => /(^|\/)(GNUm|m|M)akefile[\w.]*$|\.(mk|make?)$/.test(name));
  const included = parts.filter((name) => /^[^/]*\.(mk|make?)$|^Makefile\.(inc|conf\w*)$/.test(name));
  const [own = '', all = ''] = [[file, ...included], parts].map((names) => names.map(tree.read).join('\n'));
  const prefixes = [...all.matchAll(/\$[({](PREFIX|prefix)[)}]/g)].map(([, name]) => [name, '']);
  const folders: Record<string, string> = { ...Object.fromEntries(prefixes), ...fixedFolders(own) };
  const names = Object.keys(folders);
  if (names.length === 0 || !/^(?:[\w./-]+ +)*install(?: +[\w./-]+)* *:/m.test(all)) return buildAndCopy(tools);
  const stages = /\$[({]DESTDIR[)}]/.test(all) && !/^DESTDIR\s*[:?]?=[ \t]*[^\s#]/m.test(own);
  if (stages && names.every((name) => /^(PREFIX|prefix)$/.test(name))) return { system: 'make', tools };
  const under = (root: string): string => names.map((name) => `${name}="${root}${folders[name]}"`).join(' ');
  return script(tools, [
    `make ${under('$PREFIX')}`,
    `mkdir -p "${STAGE}/bin" "${STAGE}/lib" "${STAGE}/include"`,
    ...(stages
      ? [`MAKEFLAGS= make install ${under('$PREFIX')} DESTDIR="$DESTDIR"`]
      : [`env -u DESTDIR MAKEFLAGS= make install ${under(STAGE)}`, UNSTAGE_LINKS]),
  ]);
}

function buildAndCopy(tools: string[]): BuildGuess {
  const copyPrograms = `find . -type f -perm -u+x -newer .unbuilt ! -name '*.so*' -exec cp {} "${STAGE}/bin" \\;`;
  return {
    ...script(tools, ['touch .unbuilt && sleep 1', 'make', `mkdir -p "${STAGE}/bin"`, copyPrograms]),
    warning: 'Its makefile has no way to install under a prefix, so the steps copy each program that it builds.',
  };
}

/** Maps each variable that is set to a folder under /usr or /usr/local to the rest of its path, such as `/bin`. */
function fixedFolders(makefile: string): Record<string, string> {
  const assignment =
    /^(\w+)[ \t]*[:?]?=[ \t]*(?:\$[({]DESTDIR[)}])?\/usr(?:\/local)?(\/s?bin|\/(?:lib|include|share|man|games)[\w/.-]*)?\/?[ \t]*$/gm;
  return Object.fromEntries([...makefile.matchAll(assignment)].map(([, name = '', rest = '']) => [name, rest]));
}
