// Turns the commands of debian/rules into a recipe's build, which needs no debhelper and installs under any prefix.
import { posix } from 'node:path';
import { shellQuote } from '../../system/process.ts';
import type { BuildGuess } from '../scaffold/build.ts';
import type { SourceTree } from '../scaffold/tree.ts';
import { autoreconfSteps } from './autoreconf.ts';
import { DOCUMENTATION_PROGRAMS } from './roles.ts';
import type { Rules } from './rules.ts';

export interface Translation {
  tree: SourceTree;
  rules: Rules;
  /** The files that Debian's patches change. */
  patched: string[];
  /** Matches the arguments that turn on a library which is left out. */
  omitted: RegExp | undefined;
  /** The arguments that turn those libraries off, by build system. */
  switches: Record<string, string[]>;
}

export interface DebianBuild extends Pick<BuildGuess, 'system' | 'args' | 'before' | 'steps' | 'env'> {
  /** Whether it has an install step. */
  installs: boolean;
}

type System = 'autotools' | 'cmake' | 'make' | 'meson' | 'perl' | 'none';

/** One call of a debhelper program. */
interface Call {
  system: System;
  folder: string;
  buildFolder: string | undefined;
  /** As the shell reads them, with their quotes. */
  args: string[];
}

const WORD = /(?:\$\([^()]*\)|`[^`]*`|"(?:[^"\\]|\\.)*"|'[^']*'|\\.|[^\s;&|<>()"'`\\])+/g;
const CALL = RegExp(String.raw`\bdh_(autoreconf|auto_\w+)((?:\s+${WORD.source})*)`, 'g');
/** What stands for a variable of make's. make expands those inside single quotes too, and the shell does not. */
const MAKE_VARIABLE = /\$(CFLAGS|CXXFLAGS|CPPFLAGS|LDFLAGS|PWD|PREFIX|SOURCE_DATE_EPOCH)\b/g;
const BUILD_FOLDER = 'brig-build';
const STAGE = 'DESTDIR="$DESTDIR"';
const MAKE_PREFIX = 'PREFIX="$PREFIX" prefix="$PREFIX"';

/** debhelper's name for each build system, and the files by which it is detected, in debhelper's order. */
const SYSTEMS: [System, debhelper: RegExp, files: string[]][] = [
  ['autotools', /^autoconf/, ['configure', 'configure.ac', 'configure.in']],
  ['perl', /^perl/, ['Makefile.PL', 'Build.PL']],
  ['make', /^makefile/, ['GNUmakefile', 'makefile', 'Makefile']],
  ['cmake', /^cmake/, ['CMakeLists.txt']],
  ['meson', /^meson/, ['meson.build']],
];

const USUAL_SWITCHES: [flag: string, sign: RegExp][] = [
  ['--disable-nls', /USE_NLS|AM_GNU_GETTEXT/],
  // With this flag, the config.status of Automake 1.10.2 runs a `shift` that fails in dash.
  ['--disable-dependency-tracking', /^(?!.*"\$AMDEP_TRUE" != x"" \|\| #).*(AM_INIT_AUTOMAKE|am__dep)/s],
];

/** Arguments that choose Debian's folders, machine, compiler or documentation. */
const DEBIAN_ARGUMENT =
  /^(--(build|host|target|parallel|(exec[-_])?prefix|(s?bin|lib|libexec|sysconf|localstate|runstate|data|dataroot|man|info|doc|include)dir|enable-(nls|werror|maintainer-mode|static-\w+))|--(enable|with)-[\w-]*(doc|docs|documentation|tests?|man|manpages?|man-pages|introspection|vala)|-D(CMAKE_(INSTALL_\w+|BUILD_TYPE|SKIP\w*RPATH)|[\w-]*(docs?|docs-build|man|tests?|testing|introspection|vapi))|-j\d*|CC|CXX|DESTDIR|PREFIX|prefix)(=|$)/i;
const BUILDS =
  /(^|[\s;&(/])(make|cc|gcc|g\+\+|c\+\+|cmake|meson|ninja|[Cc]onfigure(\.sh)?|autoreconf|scons)(?=[\s;)]|$)/;
const NOT_BUILDING = RegExp(
  [
    String.raw`^(\w+=\S*\s+)*(dh|dh_\w+|dpkg\S*|quilt|dpatch|debconf\S*|po2debconf|echo|true|:|${DOCUMENTATION_PROGRAMS.join('|')})(\s[^;&>]*)?$`,
    String.raw`\bmake(?!.*\sall(\s|$))\s(.*\s)?(check|test|\w*clean|docs?|html|pdf|info|man|-f\s*\S*debian/rules)(\s|$)`,
    String.raw`^touch\s\S*stamp\S*$|/usr/share/misc/config|debian/rules`,
  ].join('|'),
);

/** Changes Debian's install folders and machine names in a command to Brig's. */
function toPrefix(text: string): string {
  return text
    .replace(/(--(?:build|host|target|prefix|\w+dir)) +(?=[\w/$])/g, '$1=')
    .replace(/(lib|include)\/\w+-linux-gnu\b/g, '$1')
    .replace(/\b\w+-linux-gnu-/g, '')
    .replace(/(?<=^|\s)\w+=(["']?)\w+-linux-gnu\1(?=\s|$)/g, '')
    .replace(/=(["']?)\/usr(?:\/local)?\/?(?=["'\s]|$)/g, '=$1$PREFIX')
    .replace(
      /((?<!inc\w*)(?:dir|path|root)=["']?)(?:\/usr(?:\/local)?)?(\/(?:etc|share|s?bin|lib|man))/gi,
      '$1$PREFIX$2',
    )
    .replace(/"(?:[^"\\]|\\.)*"|\\.|'[^']*'/g, (quoted) =>
      quoted.startsWith("'") ? quoted.replace(MAKE_VARIABLE, `'"$&"'`) : quoted,
    );
}

function unquote(word: string): string {
  return word.replace(/"((?:[^"\\]|\\.)*)"|'([^']*)'|\\(.)/g, (_, double, single, escaped) =>
    double === undefined ? (single ?? escaped) : double.replace(/\\(["\\$])/g, '$1'),
  );
}

/** Removes the compiler's `-D` and `-l` flags that turn on a library which is left out. */
function withoutOmitted(text: string, { omitted }: Translation): string {
  return text.replace(/(?<=^|[\s"'=])-[Dl]([\w.+-]+)(=1)?(?=$|[\s"';)])/g, (flag, name: string) =>
    omitted?.test(name) && !/(^|_)(NO|WITHOUT|DISABLE)/.test(name) ? '' : flag,
  );
}

/** The variables of the build, without those that turn on a library which is left out. */
function translateEnvironment(translation: Translation): Record<string, string> {
  const entries = Object.entries(translation.rules.env)
    .filter(([name, value]) => toPrefix(`${name}=${value}`) !== '')
    .filter(([name, value]) => keptArguments([shellQuote(`${name}=${value}`)], translation).length > 0)
    .map(([name, value]) => [name, withoutOmitted(toPrefix(`${name}=${value}`).slice(name.length + 1), translation)]);
  return Object.fromEntries(entries);
}

function keptArguments(words: string[], { omitted }: Translation): string[] {
  const turnsOn = (word: string): boolean => !/^--(disable|without)|=(no|off|false|disabled|0)$/i.test(word);
  const isOmitted = (word: string): boolean => /^-|=/.test(word) && !!omitted?.test(word.split('=')[0] ?? '');
  return words.filter((word) => {
    const plain = unquote(word);
    return !(turnsOn(plain) && (DEBIAN_ARGUMENT.test(plain) || isOmitted(plain)));
  });
}

function parseCall(text: string, translation: Translation): Call {
  const [own = '', rest = ''] = `${text} `.split(/\s--\s(.*)/s);
  const option = (short: string, long: string): string | undefined => {
    const pattern = RegExp(String.raw`(?:^|\s|-O)(?:-${short}\s*|--${long}(?:=|\s+))([^\s-]\S*)`);
    const value = (pattern.exec(own) ?? pattern.exec(translation.rules.options))?.[1];
    return value && unquote(value).replace(/^\$PWD\/?/, './');
  };
  const folder = posix.normalize(`${option('D', 'sourcedir(?:ectory)?') ?? '.'}/.`);
  const named = option('S', 'buildsystem');
  const has = (file: string): boolean => translation.tree.files.includes(posix.join(folder, file));
  const [system = 'none'] = SYSTEMS.find(([, name, files]) => (named ? name.test(named) : files.some(has))) ?? [];
  const args = keptArguments(rest.match(WORD) ?? [], translation);
  return { system, folder, buildFolder: option('B', 'builddir(?:ectory)?'), args };
}

function configureArguments({ system, folder, args }: Call, { tree, switches }: Translation): string[] {
  const configure = ['configure', 'configure.ac'].map((file) => tree.read(posix.join(folder, file))).join();
  const usual = USUAL_SWITCHES.filter(([, sign]) => system === 'autotools' && sign.test(configure)).map(
    ([flag]) => flag,
  );
  return [...new Set([...args, ...usual, ...(switches[system] ?? [])])];
}

/** The command that stands for dh_auto_configure, dh_auto_build or dh_auto_install. */
function commandFor(program: string, call: Call, translation: Translation): string {
  const { system, folder } = call;
  const args = program === 'auto_configure' ? configureArguments(call, translation) : call.args;
  const commands: Record<System, (string | undefined)[]> = {
    autotools: ['./configure --prefix="$PREFIX"', 'make', `make -j1 install ${STAGE}`],
    cmake: [
      `cmake -S . -B ${BUILD_FOLDER} -DCMAKE_BUILD_TYPE=Release -DCMAKE_INSTALL_PREFIX="$PREFIX" -DCMAKE_INSTALL_LIBDIR=lib`,
      `make -C ${BUILD_FOLDER}`,
      `make -j1 -C ${BUILD_FOLDER} install ${STAGE}`,
    ],
    make: [undefined, `make ${MAKE_PREFIX}`, `make -j1 install ${MAKE_PREFIX} ${STAGE}`],
    meson: [
      `meson setup ${BUILD_FOLDER} --prefix="$PREFIX" --libdir=lib --buildtype=release --wrap-mode=nodownload`,
      `ninja -C ${BUILD_FOLDER} -j"$JOBS"`,
      `ninja -C ${BUILD_FOLDER} install`,
    ],
    perl: ['perl Makefile.PL INSTALL_BASE="$PREFIX"', 'make', `make -j1 install ${STAGE}`],
    none: [],
  };
  const command = commands[system][['auto_configure', 'auto_build', 'auto_install'].indexOf(program)];
  if (!command) return ':';
  const whole = [command, ...args].join(' ');
  // In a sub-folder $PWD is no longer the top of the tree.
  return folder === '.' ? whole : `(cd ${shellQuote(folder)} && ${whole.replaceAll('$PWD', '$OLDPWD')})`;
}

/** A `configure` that debian/rules runs by itself gets the same changes as one that debhelper runs. */
function adaptConfigure(line: string, translation: Translation): string {
  const direct = RegExp(String.raw`((?:^|[\s;&(])(?:\$PWD|\.\.?)[\w/.]*/configure)((?:\s+${WORD.source})*)`, 'g');
  return line.replace(direct, (_, program: string, rest: string) => {
    const args = keptArguments(rest.match(WORD) ?? [], translation);
    const takesPrefix =
      /prefix/.test(rest) || /--prefix|AC_INIT/.test(['configure', 'configure.ac'].map(translation.tree.read).join());
    const call: Call = { system: 'autotools', folder: '.', buildFolder: undefined, args };
    return [program, ...(takesPrefix ? ['--prefix="$PREFIX"'] : []), ...configureArguments(call, translation)].join(
      ' ',
    );
  });
}

/** Whether `make install` exists and supports DESTDIR. One that doesn't could write outside the staging folder. */
function canInstall({ system, folder }: Call, { tree }: Translation): boolean {
  if (system !== 'make' && system !== 'autotools') return system !== 'none';
  const parts = tree.files.filter((file) => /(^|\/)(GNUm|m|M)akefile[\w.]*$|\.(mk|make?)$/.test(file));
  const text = parts.map(tree.read).join('\n');
  if (system === 'autotools' && parts.includes(posix.join(folder, 'Makefile.am'))) return true;
  return /\$[({]DESTDIR[)}]/.test(text) && /^(?:[\w./-]+ +)*install(?: +[\w./-]+)* *:/m.test(text);
}

export function translateRules(translation: Translation): DebianBuild {
  const { rules, tree, patched } = translation;
  const callsIn = (lines: string[]): [program: string, call: Call][] =>
    lines.flatMap((line) =>
      [...withoutOmitted(toPrefix(line), translation).matchAll(CALL)].map(
        ([, name = '', rest = '']): [string, Call] => [name, parseCall(rest, translation)],
      ),
    );
  const calls = callsIn(rules.build).filter(([program]) => program !== 'autoreconf');
  const main = calls[0]?.[1] ?? parseCall('', translation);
  // Some packages are built in several variants, each in its own folder. Only the first is built here.
  const isOtherVariant = ({ buildFolder }: Call): boolean =>
    !!buildFolder && !!main.buildFolder && buildFolder !== main.buildFolder;
  const translate = (line: string): string =>
    adaptConfigure(withoutOmitted(toPrefix(line), translation).replace(/^[\s;]+/, ''), translation)
      .replace(CALL, (_, program: string, rest: string) => {
        const call = parseCall(rest, translation);
        return isOtherVariant(call) ? ':' : commandFor(program, call, translation);
      })
      .replace(
        /\b(?:dh_\w+|autoreconf|aclocal|autoconf|autoheader|automake|libtoolize)(?=[\s;]|$)[^;&|)]*|(?:sh )?\.\/(?:autogen|bootstrap)[^;&|)]*/g,
        ': ',
      )
      .replace(/^(?:\w+=\S*\s+)+(?=\(cd )/, (variables) => `export ${variables}&& `)
      .trim();
  const toSteps = (commands: string[]): string[] =>
    [...new Set(commands.map(translate).filter((line) => line && !NOT_BUILDING.test(line)))]
      // Other commands mostly prepare documentation. If one that matters fails, so does the build after it.
      .map((line) => (BUILDS.test(line) ? line : `${line.replace(/[\s;]+$/, '')} || true`));
  const regenerates = Math.max(
    0,
    rules.build.findIndex((line) => /autoreconf\b/.test(line)),
  );
  const steps = toSteps(rules.build.slice(regenerates));
  const configures = steps.some((step) => step.includes('/configure'));
  const before = [
    ...toSteps(rules.build.slice(0, regenerates)),
    ...(configures ? autoreconfSteps(tree, main.folder, patched) : []),
  ];

  const installer = callsIn(rules.install).find(([program]) => program === 'auto_install')?.[1];
  const isInstalled =
    !!installer ||
    ['cmake', 'meson'].includes(main.system) ||
    rules.install.some((line) => /\bmake\b.*\sinstall\b/.test(line));
  const install = { ...main, args: (installer?.args ?? []).filter((word) => !word.includes('debian/')) };
  const installs = isInstalled && steps.length > 0 && canInstall(main, translation);
  const all = [...steps, ...(installs ? [commandFor('auto_install', install, translation)] : [])];

  const plain = (program: string): string =>
    commandFor(
      program,
      { ...main, args: program === 'auto_configure' || main.system === 'make' ? main.args : [] },
      translation,
    );
  const usual = ['auto_configure', 'auto_build', 'auto_install'].map(plain).filter((command) => command !== ':');
  const args = configureArguments(main, translation);
  const isUsual = all.join('\n') === usual.join('\n') && main.folder === '.' && !/\$(?!PREFIX|PWD)|`/.test(args.join());
  const env = translateEnvironment(translation);
  if (main.system !== 'none' && isUsual) return { system: main.system, args: args.map(unquote), before, env, installs };
  return { system: 'script', before, env, steps: all.length > 0 ? all : ['true'], installs };
}
