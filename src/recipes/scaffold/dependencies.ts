// Finds in a source's build files the tools that its build runs and the libraries that it asks for.
import type { Catalogue } from '../catalogue.ts';
import type { BuildGuess } from './build.ts';
import { NOT_BUILT, readBuildFiles, type SourceTree } from './tree.ts';

export interface Dependencies {
  /** Programs that the building machine must have. */
  tools: string[];
  /** Names of recipes. */
  depends: string[];
  buildDepends: string[];
  /** Dependencies that are written as comments, each with the reason. */
  suggestions?: [name: string, reason: string][];
}

/** The programs that a build's steps run. Those that Brig has a recipe for become build dependencies. */
export function toolsOfBuild(
  tree: SourceTree,
  { system, before = [], steps = [] }: Pick<BuildGuess, 'system' | 'before' | 'steps'>,
  buildFiles: string,
  catalogue: Catalogue,
): Omit<Dependencies, 'depends'> {
  const commands = [...before, ...steps, system].join('\n');
  const runs = (program: string): boolean => RegExp(`(^|[\\s(;&])${program}(?=\\s|$)`).test(commands);
  const configure = tree.read('configure');
  const regenerates = runs('autoreconf');
  const needed: [program: string, recipe: string, isUsed: boolean][] = [
    ['autoreconf', 'autoconf', regenerates],
    ['automake', 'automake', regenerates],
    ['libtoolize', 'libtool', regenerates && /LT_INIT|A[CM]_PROG_LIBTOOL/.test(buildFiles)],
    ['cmake', 'cmake', runs('cmake')],
    ['meson', 'meson', runs('meson')],
    ['ninja', 'ninja', runs('meson') || runs('ninja')],
    [
      'pkg-config',
      'pkgconf',
      /PKG_(CHECK|PROG|INSTALLDIR)|pkg.?config(?![\w/])|\bdependency\s*\(/i.test(buildFiles + commands),
    ],
  ];
  const used = needed.filter(([, , isUsed]) => isUsed);
  const hasRecipe = ([, recipe]: (typeof needed)[number]): boolean =>
    catalogue.definitions.some(({ name }) => name === recipe);
  // CMake looks for a C++ compiler unless the project lists its languages, and old libtool always does.
  const checksCPlusPlus =
    /AC_PROG_CXX|\$[({]CXX[)}]/.test(buildFiles) ||
    (runs('make') && tree.files.some((file) => /\.(cc|cpp|cxx|C)$/.test(file) && !NOT_BUILT.test(file))) ||
    (!regenerates && configure.includes('C++ preprocessor')) ||
    (runs('cmake') && !/\bproject\s*\([^)]*\b(C|NONE)\b(?![^)]*CXX)/i.test(buildFiles));
  const compiles =
    /autotools|cmake|meson|configure/.test(commands) || tree.files.some((file) => file.endsWith('.c') && runs('make'));
  return {
    tools: [
      ...(compiles || runs('g?cc') ? ['cc'] : []),
      ...(checksCPlusPlus || runs('[gc]\\+\\+') ? ['c++'] : []),
      ...['make', 'perl'].filter(runs),
      ...used.filter((each) => !hasRecipe(each)).map(([program]) => program),
    ],
    buildDepends: used.filter(hasRecipe).map(([, recipe]) => recipe),
  };
}

/** Each way in which build files name libraries. The group `names` holds one or more, and `rest` may make them optional. */
const LIBRARY_CHECKS = [
  /PKG_CHECK_MODULES\(\s*\[?\w+\]?\s*,\s*\[?(?<names>[^\],)]+)/g,
  /AC_CHECK_LIB\(\s*\[?(?<names>[\w+.-]+)/g,
  /AC_SEARCH_LIBS\(\s*\[?\w+\]?\s*,\s*\[?(?<names>[\w+.-]+)/g,
  /\bfind_package\s*\(\s*(?<names>[\w+.-]+)(?<cmake>[^)]*)/gi,
  /\bpkg_(?:check_modules|search_module)\s*\(\s*\w+(?<cmake>(?:\s+[A-Z_]{5,})*)\s+(?<names>[^),]+)\)/g,
  /\b(?:dependency|find_library)\s*\(\s*'(?<names>[\w+.-]+)'(?<meson>[^)]*)/g,
  /(?:pkg-config|PKG_CONFIG[)}])(?:\s+--[\w-]+)+(?<names>(?: +[a-z][\w+.-]*)+)/g,
  /(?<=[\s="'])-l(?<names>[A-Za-z][\w+.-]*)/g,
];

/** They come with the C library or the compiler, belong to another operating system, or are not libraries. */
const NOT_DEPENDENCIES =
  /^(c|m|dl|rt|pthreads?|threads|util|resolv|nsl|socket|gen|inet|network|intl|iconv|gcc\w*|stdc\+\+\w*|c\+\+|atomic|execinfo|kvm|compat|crypt|gcov|ws2_32|wsock32|iphlpapi|winmm|mingw\w*|\w+32|pkgconfig|git|doxygen|python\w*|perl|openmp|gettext|gtest|flex|bison|fl|l|y|d?malloc|efence|bsd-compat|sun|ucb|posix\d?|[a-z])$/;

/** Libraries whose recipe has another name, even without `lib` in front. */
const RECIPE_NAMES: Record<string, string> = {
  z: 'zlib',
  ssl: 'openssl',
  crypto: 'openssl',
  lzma: 'xz',
  bz2: 'bzip2',
  curses: 'ncurses',
  ncursesw: 'ncurses',
  tinfo: 'ncurses',
  termcap: 'ncurses',
  history: 'readline',
  xml: 'libxml2',
};

function recipeForLibrary(library: string, { definitions }: Catalogue): string | undefined {
  const stem = library.replace(/^lib/, '');
  const names = [stem, stem.replace(/[-_].*/, '')].flatMap((each) => [each, `lib${each}`, RECIPE_NAMES[each]]);
  return names
    .map((wanted) => definitions.find(({ name, on }) => [name, ...on.linux.provides].includes(wanted ?? '')))
    .find(Boolean)?.name;
}

/** The dependencies that the build files of the package `own` ask for. */
export function suggestDependencies(own: string, tree: SourceTree, catalogue: Catalogue): Omit<Dependencies, 'tools'> {
  const text = readBuildFiles(tree);
  const isRequired = new Map<string, boolean>();
  for (const { groups: { names = '', cmake, meson = '' } = {} } of LIBRARY_CHECKS.flatMap((check) => [
    ...text.matchAll(check),
  ])) {
    const required = cmake === undefined ? !/required\s*:(?!\s*true)/.test(meson) : cmake.includes('REQUIRED');
    for (const [name] of names.toLowerCase().matchAll(/(?<![\w$.{(-])[a-z][\w+.-]*/g)) {
      isRequired.set(name, required || !!isRequired.get(name));
    }
  }
  const isOwn = (name: string): boolean =>
    [own, `lib${own}`, own.replace(/^lib/, '')].includes(name) ||
    RegExp(`lib${name.replace(/[.+]/g, '\\$&')}\\.(a|la|so)\\s*[:=]`).test(text);
  const libraries = [...isRequired.keys()]
    .filter((name) => !NOT_DEPENDENCIES.test(name) || name === 'z')
    .filter((name) => !isOwn(name));
  const [depends, suggestions] = [new Set<string>(), new Map<string, string>()];
  for (const library of libraries) {
    const recipe = recipeForLibrary(library, catalogue);
    if (recipe === own) continue;
    if (recipe && isRequired.get(library)) depends.add(recipe);
    else if (recipe) suggestions.set(recipe, 'optional');
    else suggestions.set(library, `no recipe; try \`brig recipe new debian:lib${library.replace(/^lib/, '')}-dev\``);
  }
  const generators: [recipe: string, source: RegExp][] = [
    ['flex', /\.ll?$/],
    [catalogue.definitions.some(({ name }) => name === 'bison') ? 'bison' : 'byacc', /\.yy?$/],
  ];
  const isNotGenerated = (file: string): boolean =>
    !['.c', '.cc', '.tab.c', '.yy.c'].some((ending) => tree.files.includes(file.replace(/\.\w+$/, ending)));
  const buildDepends = generators
    .filter(([, source]) =>
      tree.files.some((file) => source.test(file) && !NOT_BUILT.test(file) && isNotGenerated(file)),
    )
    .map(([recipe]) => recipe);
  if (/PKG_CHECK|pkg-config|pkg_(check|search)_module|\bdependency\s*\(/.test(text)) buildDepends.push('pkgconf');
  return {
    depends: [...depends],
    buildDepends: buildDepends.filter((recipe) => recipe !== own),
    suggestions: [...suggestions].filter(([name]) => !depends.has(name)),
  };
}
