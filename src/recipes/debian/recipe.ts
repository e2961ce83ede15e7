// Writes the recipe of one Debian source package.

import { basename } from 'node:path';
import { upstreamVersion } from '../../sources/debian/fetch.ts';
import { isPackaging } from '../../sources/debian/packages.ts';
import { shellQuote } from '../../system/process.ts';
import type { Catalogue } from '../catalogue.ts';
import { knownCpe } from '../cpe.ts';
import { isReadyMadeName } from '../model.ts';
import { guessBuild } from '../scaffold/build.ts';
import { type Dependencies, toolsOfBuild } from '../scaffold/dependencies.ts';
import { guessLicence } from '../scaffold/licence.ts';
import type { Scaffold } from '../scaffold/scaffold.ts';
import { fileTest, interpreterOf, libraryTest, programTest, smokeTestOf } from '../scaffold/smoke-test.ts';
import { NOT_BUILT, type SourceTree } from '../scaffold/tree.ts';
import type { Member, OmissionReason } from './closure.ts';
import { collectList, isCompiled, isCopyOfSource, LIBRARY, PROGRAM, type ShippedFile } from './contents.ts';
import { buildDependsOf } from './needs.ts';
import { readyMadeFor } from './ready-made.ts';
import { DOCUMENTATION_PROGRAMS, INTERPRETERS, SIGNS_OF_USE } from './roles.ts';
import type { Rules } from './rules.ts';
import { type DebianBuild, translateRules } from './steps.ts';
import type { Unpacked } from './unpack.ts';
import { buildScripts, exceedsBasePerl, namePattern, type Usage } from './usage.ts';

/** A source package that has been downloaded and read. */
export interface Inspected extends Unpacked {
  rules: Rules;
  usage: Usage;
  suite: string | undefined;
  /** The mirror does not serve it in the release that was wanted. */
  isFromOtherRelease: boolean;
  /** For a source from another release: the source packages that it links there, and which of them this release lacks. */
  linked: string[];
  absent: string[];
  /** A newer version that the mirror lists, but does not serve whole. */
  skipped: string | undefined;
}

/** Every Debian system has these, so a script that needs another one is worth a choice. */
const BASIC_INTERPRETERS = ['sh', 'dash', 'bash', 'perl', 'awk', 'sed'];

const NO_BUILD: Omit<DebianBuild, 'installs'> = { system: 'script', steps: ['true'] };

const OMISSIONS: Record<OmissionReason, string | undefined> = {
  asked: 'as you asked',
  unused: undefined,
  service: "which is one of the system's own services",
  large: 'which would bring in a lot more',
  unserved: "whose source apt's mirror does not serve",
};

export function writeRecipe(
  member: Member,
  inspected: Inspected,
  contents: ShippedFile[],
  catalogue: Catalogue,
): Scaffold {
  const { source, binaries, omitted } = member;
  const { tree, rules, usage, resources, patches, patched, suite } = inspected;
  const { files, leftOut } = chooseFiles(member, contents);
  const libraries = omitted.map(({ need }) => need).filter(({ kind }) => kind === 'library');
  const switchesFor = (system: string): [string, string[]] => [
    system,
    libraries.flatMap((need) => usage.switches(need)[system] ?? []),
  ];
  const { installs, ...translated } = translateRules({
    tree,
    rules,
    patched,
    omitted: libraries.length > 0 ? RegExp(libraries.map(namePattern).join('|'), 'i') : undefined,
    switches: Object.fromEntries(['autotools', 'cmake', 'meson'].map(switchesFor)),
  });
  const guess = guessBuild(tree);
  // Debian's rules say nothing of use if they install nothing, and build nothing that could be collected.
  const isOfNoUse =
    !installs && (files.length === 0 || (translated.steps?.join() === 'true' && files.some(isCompiled)));
  const isGuessed = guess.system === 'python' ? /pybuild/.test(rules.options) : isOfNoUse;
  const isCopied = isCopyOfSource(files, tree);
  const steps = isCopied ? NO_BUILD : isGuessed ? guess : translated;
  const buildFiles = isCopied ? '' : usage.buildFiles;
  const needs = member.needs.filter(({ need }) => !isCopied || need.kind !== 'tool');
  const packaging = [
    ...tree.files.filter((file) => /^debian\/[^/]*(install|manpages)$/.test(file)).map(tree.read),
    ...rules.install,
  ];
  const build = {
    ...steps,
    before: [...removalSteps(files, tree), ...ownPathSteps(member, files, tree), ...(steps.before ?? [])],
    collect: collectList(files, tree, packaging.join('\n'), !isCopied && (installs || isGuessed)),
    stubs: DOCUMENTATION_PROGRAMS.filter((program) =>
      RegExp(`\\b(${SIGNS_OF_USE[program] ?? program})\\b`, 'i').test(buildFiles),
    ),
    lenient: true,
  };
  const pinned = { debian: source.name, version: source.version, suite };
  const lacksPatches = source.files.some((file) => isPackaging(file) && !resources.some((each) => each.file === file));
  return {
    name: source.name,
    version: upstreamVersion(source.version),
    description: binaries[0]?.description,
    license: licenceOf(tree),
    homepage: source.homepage,
    cpe: catalogue.definitions.find(({ name }) => name === source.name)?.on.linux.cpe ?? knownCpe(source.name),
    provides: files.filter(({ path }) => PROGRAM.test(path)).map(({ path }) => basename(path)),
    source: { ...pinned, sha256: source.files[0]?.sha256 ?? '' },
    resources: resources.map(({ file, path }) => ({ path, ...pinned, sha256: file.sha256 })),
    sourcePatches: patches,
    build,
    ...dependenciesOf({ ...member, needs }, tree, buildFiles, files, toolsOfBuild(tree, build, buildFiles, catalogue)),
    suggestions: omitted
      .filter(({ need, reason }) => need.kind === 'library' && !need.isLinked && reason !== 'asked')
      .map(({ need }) => [need.source, `Debian's build has it; if this one fails, try --with ${need.source}`]),
    test: testOf(files) ?? smokeTestOf(tree, source.name),
    warnings: [
      lacksPatches && "apt's mirror does not serve Debian's patches for it, so it lacks them, security fixes included.",
      inspected.isFromOtherRelease &&
        `It is taken from ${suite}, since apt's mirror does not serve this release's source.`,
      inspected.skipped &&
        `It is ${source.version}, and lacks the fixes of ${inspected.skipped}, which may be a security update. apt's mirror lists that, but does not serve it.`,
      inspected.absent.length > 0 && `It is built without ${inspected.absent.join(', ')}, which this release lacks.`,
      ...needs
        .filter(({ need, recipe }) => need.kind === 'library' && isReadyMadeName(recipe))
        .map(
          ({ need, recipe }) =>
            `It is built on the ready-made ${recipe}, whose version may differ from Debian's ${need.source}.`,
        ),
      isGuessed && !isCopied && guess.warning,
      leftOut.length > 0 && `These scripts are left out, since they need an interpreter: ${leftOut.join(', ')}.`,
      ...omitted.filter(({ need }) => !isCopied || need.kind !== 'tool').map(describeOmission),
    ].filter((warning) => typeof warning === 'string'),
  };
}

function describeOmission({ need, reason }: Member['omitted'][number]): string | undefined {
  const [why, name] = [OMISSIONS[reason], need.binaries[0]?.name];
  if (!why || (need.kind === 'library' && !need.isLinked && !['large', 'unserved'].includes(reason))) return undefined;
  const remedy = ['service', 'large'].includes(reason)
    ? ` To keep it, give \`brig recipe new\` --with ${need.source}.`
    : '';
  if (need.kind === 'library') return `It is built without ${need.source}, ${why}.${remedy}`;
  const user = need.kind === 'tool' ? "Debian's build" : 'It';
  return `${user} may run ${name}. That is left out.${remedy}`;
}

/** Puts the package's main file first, and leaves out helper scripts that would tie it to Python or the like. */
function chooseFiles(
  { source, binaries, omitted }: Member,
  all: ShippedFile[],
): { files: ShippedFile[]; leftOut: string[] } {
  const names = [binaries[0]?.name, source.name];
  const rank = (file: ShippedFile): number => {
    if (file.path.startsWith('share/man/')) return 7;
    if (!PROGRAM.test(file.path)) return /^lib\/[^/]*\.so$/.test(file.path) ? 3 : LIBRARY.test(file.path) ? 5 : 6;
    if (names.includes(basename(file.path))) return 0;
    return binaries.some(({ name }) => name.endsWith('-dev')) ? 4 : file.interpreter || file.target ? 2 : 1;
  };
  const sorted = all.toSorted((a, b) => rank(a) - rank(b));
  const main = sorted[0] && sorted.find(({ path }) => path === (sorted[0]?.target ?? sorted[0]?.path));
  const allowed = [undefined, main?.interpreter, ...BASIC_INTERPRETERS];
  const dropped = sorted.filter((file) => PROGRAM.test(file.path) && !allowed.includes(file.interpreter));
  // A plugin for a library that is left out is not built.
  const patterns = omitted
    .filter(({ need }) => need.kind === 'library')
    .map(({ need }) => RegExp(namePattern(need), 'i'));
  const isForOmitted = (file: ShippedFile): boolean =>
    file !== sorted[0] && !PROGRAM.test(file.path) && isCompiled(file) && patterns.some((each) => each.test(file.path));
  return {
    files: sorted.filter((file) => !dropped.includes(file) && !isForOmitted(file)),
    leftOut: dropped.map(({ path }) => basename(path)),
  };
}

/** Some archives hold what their author compiled, which make would take to be up to date. */
function removalSteps(files: ShippedFile[], tree: SourceTree): string[] {
  const names = new Set(files.map(({ path }) => basename(path)));
  const compiled = tree.files
    .filter((file) => !NOT_BUILT.test(file) && (names.has(basename(file)) || /\.(o|a|so)$/.test(file)))
    .filter((file) => /^(.ELF|!<arch>\n)/s.test(tree.read(file)));
  return compiled.length > 0 ? [`rm -f ${compiled.map((file) => shellQuote(`./${file}`)).join(' ')}`] : [];
}

/** Some programs have the paths of their own files, such as /usr/share/NAME, written into their source. */
function ownPathSteps({ source }: Member, files: ShippedFile[], tree: SourceTree): string[] {
  const names = [source.name, ...files.filter(({ path }) => PROGRAM.test(path)).map(({ path }) => basename(path))];
  const owned = files.flatMap(({ original }) => {
    const [path, name = ''] = /^\/(?:etc|usr\/(?:share|lib|libexec|s?bin))\/([\w.+-]+)(?=\/|$)/.exec(original) ?? [];
    return path && names.some((each) => name.startsWith(each)) ? [path] : [];
  });
  const code = tree.files.filter(
    (file) =>
      !/(^|\/)(debian\/patches|docs?|man|tests?|po)\/|[Mm]akefile|configure|\.(\d\w*|md|txt|html|pod|spec|service|init)$|(^|\/)[A-Z]+[a-z]*(Log)?$/.test(
        file,
      ),
  );
  const patternOf = (paths: string[]): string =>
    `(["' =:])(/usr)?(${paths.map((path) => path.replace(/^\/usr/, '').replace(/[.+]/g, '[$&]')).join('|')})([^[:alnum:]_.-]|$)`;
  const isIn = (path: string, file: string): boolean =>
    [...`"' =:`].some((mark) => tree.read(file).includes(mark + path));
  const used = [...new Set(owned)].filter((path) => code.some((file) => isIn(path, file)));
  const holders = code.filter(
    (file) =>
      (!file.startsWith('debian/') || tree.read(file).startsWith('#!')) &&
      !/^debian\/(rules|.*(inst|rm|config))$/.test(file) &&
      !tree.read(file).includes('\0') &&
      used.some((path) => isIn(path, file)),
  );
  if (holders.length === 0) return [];
  const edit = `s#${patternOf(used).replace('"', '\\"')}#\\1$PREFIX\\3\\4#g`;
  return [`sed -E -i.old "${edit}" ${holders.map(shellQuote).join(' ')}`];
}

function dependenciesOf(
  { source, binaries, needs }: Member,
  tree: SourceTree,
  buildFiles: string,
  files: ShippedFile[],
  { tools, buildDepends }: Omit<Dependencies, 'depends'>,
): Dependencies & Pick<Scaffold, 'ranges'> {
  const linked = binaries.flatMap(({ depends }) => depends.flat());
  const compilers = [...(linked.includes('libc6') ? ['cc'] : []), ...(linked.includes('libstdc++6') ? ['c++'] : [])];
  const scripts = files.filter(({ path }) => /^(s?bin|libexec)\//.test(path)).flatMap((file) => file.interpreter ?? []);
  // Debian's builds always have Perl and Bash, so no package declares them.
  const declared = INTERPRETERS.filter(([packages]) =>
    buildDependsOf(source, binaries).some(([name = '']) => packages.test(name)),
  );
  const helpers = buildScripts(tree, buildFiles);
  const forBuild = ['perl', 'bash', ...declared.map(([, program]) => program)].filter((program) =>
    RegExp(`\\b${program.replace(/3$/, '3?')}\\b`, 'i').test([buildFiles, ...helpers.map(interpreterOf)].join(' ')),
  );
  // A minimal Debian has perl-base, which lacks most of Perl's own modules.
  const needsAllOfPerl = linked.includes('perl') && !linked.includes('libc6');
  const buildsWithAllOfPerl = forBuild.includes('perl') && helpers.some(exceedsBasePerl);
  const recipesOf = (isTool: boolean): string[] =>
    needs
      .filter(({ need }) => (need.kind === 'tool') === isTool)
      .flatMap(({ need, recipe }) => (isReadyMadeName(recipe) ? Object.keys(readyMadeFor(need)) : recipe));
  // A ready-made library brings its own programs, such as protoc, and these must be of its version.
  const toolRecipes = recipesOf(true).filter((name) => !isReadyMadeName(name) || !recipesOf(false).includes(name));
  return {
    tools: [...new Set([...compilers, ...tools, ...forBuild, ...scripts])].filter(
      (tool) =>
        ![
          'sh',
          'dash',
          'awk',
          'sed',
          ...(needsAllOfPerl || (buildsWithAllOfPerl && !scripts.includes('perl')) ? ['perl'] : []),
        ].includes(tool),
    ),
    depends: [...recipesOf(false), ...(needsAllOfPerl ? ['perl'] : [])],
    buildDepends: [...buildDepends, ...toolRecipes, ...(buildsWithAllOfPerl ? ['perl'] : [])],
    ranges: Object.assign(
      {},
      ...needs.filter(({ recipe }) => isReadyMadeName(recipe)).map(({ need }) => readyMadeFor(need)),
    ),
  };
}

function testOf(files: ShippedFile[]): string | undefined {
  const [main] = files;
  if (!main) return undefined;
  const name = basename(main.path);
  if (LIBRARY.test(main.path) && /\.(so|a)$/.test(name)) return libraryTest([name.replace(/^lib|\.\w+$/g, '')]);
  const module = /^lib\/perl5\/([\w/]+)\.pm$/.exec(
    files
      .map(({ path }) => path)
      .filter((path) => path.endsWith('.pm'))
      .sort((a, b) => a.length - b.length)[0] ?? '',
  )?.[1];
  if (!PROGRAM.test(main.path) && module) return `perl -m${module.replaceAll('/', '::')} -e 1`;
  if (!PROGRAM.test(main.path)) return fileTest(main.path);
  const program = files.find(({ path }) => path === main.target) ?? main;
  const manual = files.find(
    ({ path }) => path.startsWith('share/man/') && basename(path).replace(/\.\w+$/, '') === name,
  );
  const text = [manual, program].map((file) => file?.content.toString('latin1') ?? '').join('\n');
  return programTest({ name, interpreter: program.interpreter, text });
}

/** The licence that debian/copyright gives for `Files: *`, in SPDX's spelling, or else that of the licence files. */
function licenceOf(tree: SourceTree): string | undefined {
  const [, name = ''] = /^Files:\s*\*\s*$(?:\n.+)*?\nLicense: *(\S+) *$/im.exec(tree.read('debian/copyright')) ?? [];
  const [, family, major, minor = '.0', later] = /^([AL]?GPL)-(\d)(\.\d)?(\+)?$/.exec(name) ?? [];
  if (family) return `${family}-${major}${minor}-${later ? 'or-later' : 'only'}`;
  const known = ['MIT', 'ISC', 'Zlib', 'Apache-2.0', 'MPL-2.0', 'BSD-2-Clause', 'BSD-3-Clause', 'BSD-4-Clause'];
  return known.find((id) => id.toLowerCase() === name.toLowerCase().replace('expat', 'mit')) ?? guessLicence(tree);
}
