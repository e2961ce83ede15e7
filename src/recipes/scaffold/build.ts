// Works out how an unpacked tree is built, from its files alone. Nothing in it is run.
import { basename, dirname } from 'node:path';
import type { BuildSystemName } from '../model.ts';
import { guessCargo } from './cargo.ts';
import { guessGo } from './go.ts';
import { rustFolderOf } from './python.ts';
import { NOT_BUILT, readBuildFiles, type SourceTree } from './tree.ts';

export interface BuildGuess {
  system: BuildSystemName;
  tools: string[];
  folder?: string | undefined;
  args?: string[];
  before?: string[];
  steps?: string[];
  env?: Record<string, string>;
  vendor?: Record<string, string>;
  python?: string | undefined;
  requirements?: string[];
  importable?: false | undefined;
  collect?: string[];
  stubs?: string[];
  lenient?: boolean;
  /** What the user should check. */
  warning?: string;
}

const MAKEFILES = ['GNUmakefile', 'makefile', 'Makefile'];
const STAGE = '$DESTDIR$PREFIX';
/** If the staging folder is passed as the prefix, it ends up in the targets of symbolic links. This removes it. */
const UNSTAGE_LINKS = `find "${STAGE}" -type l | while read -r link; do to=$(readlink "$link"); ln -sfn "\${to#"$DESTDIR"}" "$link"; done`;

/** The first rule whose file is at the top of the tree is used. Rules that need the fewest tools come first. */
const RULES: [files: string[], guess: (tree: SourceTree, file: string) => BuildGuess | undefined][] = [
  [['configure'], (tree) => ({ system: 'autotools', tools: compilers(tree, 'make'), before: fixAutotools(tree) })],
  [['CMakeLists.txt'], (tree) => ({ system: 'cmake', tools: compilers(tree, 'cmake', 'make') })],
  [['configure.ac', 'configure.in'], guessAutoreconf],
  [['pyproject.toml'], (tree) => (rustFolderOf(tree) ? { system: 'python', tools: [] } : undefined)],
  [['Cargo.toml'], guessCargo],
  [['go.mod'], guessGo],
  [
    ['pyproject.toml', 'setup.py'],
    (tree) => (isPython(tree) ? { system: 'python', tools: compilers(tree) } : undefined),
  ],
  [
    ['Makefile.PL', 'Build.PL'],
    (tree) => ({ system: 'perl', tools: tree.files.some((file) => file.endsWith('.xs')) ? ['cc'] : [] }),
  ],
  [MAKEFILES, guessMake],
  [['meson.build'], (tree) => ({ system: 'meson', tools: compilers(tree) })],
  [['requirements.txt'], () => ({ system: 'python', tools: [] })],
];

/** Projects in other languages may have a pyproject.toml only for the settings of a tool. */
function isPython({ files, read }: SourceTree): boolean {
  return files.includes('setup.py') || /^\[(project|build-system|tool\.poetry)\]/m.test(read('pyproject.toml'));
}

export function guessBuild(tree: SourceTree): BuildGuess {
  if (tree.files.some((file) => /^([^/]+\.dist-info\/)?WHEEL$/.test(file))) return { system: 'python', tools: [] };
  for (const [files, guess] of RULES) {
    const file = files.find((name) => tree.files.includes(name));
    const found = file && guess(tree, file);
    if (found) return { ...found, vendor: vendorOf(tree, found.system) };
  }
  return {
    ...script(compilers(tree), ['echo "Write the steps of this recipe" >&2; exit 1']),
    warning: `No build system was recognised. Write the steps, which must install under ${STAGE}.`,
  };
}

/** Where a build of another system calls cargo or go, the folder of the lock file whose dependencies it needs. */
function vendorOf(tree: SourceTree, system: BuildSystemName): Record<string, string> {
  const rust = system === 'python' && rustFolderOf(tree);
  if (rust) return { cargo: rust };
  const locks = Object.entries({ cargo: 'Cargo.lock', go: 'go.sum' }).filter(([tool]) => tool !== system);
  return Object.fromEntries(
    locks.flatMap(([tool, lock]) => {
      const [file] = tree.files
        .filter((each) => basename(each) === lock && !NOT_BUILT.test(each))
        .sort((a, b) => a.length - b.length);
      return file && RegExp(`(\\b${tool}|[({]${tool.toUpperCase()}[)}]) +(build|install)`).test(readBuildFiles(tree))
        ? [[tool, dirname(file)]]
        : [];
    }),
  );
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
    warning: 'It has no configure script, so its build needs autoconf. A release archive usually has one.',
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
