// Checks that everything a finished package needs at run time is in the bundle, or among the bundle's requirements.

import { basename, isAbsolute, join, relative } from 'node:path';
import { headersOf, toolsOf } from '../../check/needs.ts';
import { UTILITIES } from '../../check/utilities.ts';
import { readFileNeeds } from '../../executable/needs.ts';
import type { InstalledFile } from '../../prefix/receipts.ts';
import { isPlaceholder } from '../../prefix/relocation/placeholder.ts';
import { surveyTree } from '../../prefix/relocation/survey.ts';
import { systemOf } from '../../recipes/model.ts';
import { compareDotted } from '../../system/dotted.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { takesPart, withDepends } from '../decide.ts';
import { compilerOf, portableCompilerOf } from '../environment.ts';
import { keeperOf } from '../keepers.ts';
import type { RuntimeNeeds } from '../model.ts';
import { libraryName } from '../steps/missing.ts';
import { findProvider } from '../steps/remedy.ts';
import { interpretersOfModules } from '../systems/interpreters.ts';
import { isStandardLibrary } from '../toolchain/libraries.ts';
import { processorNeeds } from '../toolchain/processor-marks.ts';
import { type PackageBuild, prefixOf, scratchOf, targetOf } from '../workspace.ts';
import { includesKernelHeaders } from './kernel-headers.ts';

/** Scripts in these folders are documentation, though some are marked executable. */
const DOCUMENTATION = /(^|\/)(docs?|examples?)\//;
const EXAMPLES = 3;

/** By library or interpreter, the files that need it. */
type Users = Map<string, string[]>;

export async function auditBuild(
  build: PackageBuild,
  staged: string,
  files: readonly InstalledFile[],
): Promise<RuntimeNeeds> {
  const { recipe, isTool } = build.decision;
  const [target, { prefix }] = [targetOf(build), build.workspace];
  const [libraries, interpreters]: [Users, Users] = [new Map(), new Map()];
  const note = (users: Users, thing: string, path: string): void =>
    void users.set(thing, [...(users.get(thing) ?? []), path]);
  const versions: string[] = [];
  for (const file of files) {
    if (file.type !== 'file' || DOCUMENTATION.test(file.path)) continue;
    const { binary, interpreter } = readFileNeeds(join(staged, file.path));
    if (interpreter && file.mode & 0o111) note(interpreters, interpreter, file.path);
    if (binary && !target.includes(binary.arch) && target !== build.workspace.plan.builtOn)
      throw wrongProcessor(build, file.path);
    if (!binary || !target.includes(binary.arch)) continue;
    for (const library of binary.libraries) note(libraries, library, file.path);
    if (binary.oldestSystem && systemOf(target) === 'linux') versions.push(binary.oldestSystem);
  }
  const carried = new Set([...files.map(({ path }) => path), ...filesOfDepends(build)]);
  const carriedNames = new Set([...carried].map((path) => basename(path)));
  for (const library of libraries.keys()) {
    if (isPath(library) ? isCarried(build, library, carried) : carriedNames.has(basename(library)))
      libraries.delete(library);
  }
  for (const interpreter of interpreters.keys())
    if (isCarried(build, interpreter, carried)) interpreters.delete(interpreter);
  // A tool's scripts run on the building machine, where the tool's test and the builds that use the tool exercise them.
  if (!isTool) refuseUndeclared(build, libraries, interpreters);
  const ofModules = (await interpretersOfModules(staged, files)).filter((name) => !isCarried(build, name, carried));
  const compiles = !!headersOf(toolsOf(recipe), false).length || build.decision.tools.length > 0;
  const regular = files.flatMap(({ type, path }) => (type === 'file' ? path : []));
  const ownCompiler = portableCompilerOf(build) ? undefined : compilerOf(build);
  return {
    glibc: versions.sort(compareDotted).at(-1) ?? null,
    libraries: [...libraries.keys()].sort(),
    interpreters: [...new Set([...interpreters.keys(), ...ofModules])].filter((path) => !isUtility(path)).sort(),
    processor: processorNeeds(staged, isTool ? [] : regular, scratchOf(build, 'wrappers').folder, target, ownCompiler),
    kernelHeaders: recipe.kernelHeaders ?? (compiles && includesKernelHeaders(scratchOf(build, 'src').folder)),
    ...(isTool || !isPlaceholder(prefix) ? { unrelocatable: [], padded: [] } : await surveyTree(staged, prefix)),
  };
}

function filesOfDepends(build: PackageBuild): string[] {
  const depends = withDepends(build.decision.depends).filter(takesPart);
  const builds = depends.map(
    ({ recipe: { name }, key, isTool }) =>
      keeperOf({ isTool }, build.workspace).read({ name, key }) ?? build.workspace.readyMade?.builds.get(name),
  );
  return builds.flatMap((kept) => kept?.files.map(({ path }) => path) ?? []);
}

/**
 * The loader opens a library that is named by a path directly. It searches for other libraries, and for macOS's
 * `@rpath/NAME`.
 */
function isPath(library: string): boolean {
  return library.includes('/') && !/^[@$]/.test(library);
}

/** `file` is a path, or the name of a program. */
function isCarried(build: PackageBuild, file: string, carried: ReadonlySet<string>): boolean {
  if (!isAbsolute(file)) return ['bin', 'sbin', 'conda/bin'].some((folder) => carried.has(`${folder}/${file}`));
  return withDepends([build.decision]).some((each) => carried.has(relative(prefixOf(build, each).path, file)));
}

function isUtility(interpreter: string): boolean {
  return UTILITIES.includes(interpreter.replace(/^(\/usr)?\/bin\//, ''));
}

function refuseUndeclared(build: PackageBuild, libraries: Users, interpreters: Users): void {
  const { decision, seal, shared } = build;
  const { name, version, file } = decision.recipe;
  const related = withDepends([decision]);
  const fromHost = related.filter(({ action }) => action === 'host').map(({ recipe }) => recipe);
  const declared = [
    ...related.flatMap(({ recipe }) => toolsOf(recipe)),
    ...fromHost.flatMap((each) => [each.name, ...each.provides]),
  ];
  const isDeclared = (interpreter: string): boolean =>
    (declared.includes(interpreter) || declared.includes(basename(interpreter).replace(/(?<=\d)\.[\d.]+$/, ''))) &&
    (!isAbsolute(interpreter) || !!statOf(interpreter));
  // Unless the build was sealed, Brig can't tell which libraries come with a host package.
  const isOfHost = (library: string): boolean => seal?.hostLibraries.includes(basename(library)) ?? fromHost.length > 0;
  // A manylinux wheel may take zlib from the machine, as Python itself does.
  const isOfPython = (library: string): boolean => library === 'libz.so.1' && 'python' in decision.recipe.build.vendor;
  const lacking = [
    ...[...libraries]
      .filter(([library]) => !isStandardLibrary(library, targetOf(build)) && !isOfHost(library) && !isOfPython(library))
      .map(([library, users]) => {
        if (isPath(library) && (!isAbsolute(library) || library.startsWith(build.workspace.work.path))) {
          const remedy = `its path in the build was recorded, so link it with -Wl,-soname,${basename(library)}`;
          return { what: `the library ${library}`, users, remedy };
        }
        const provider = findProvider({ kind: 'library', name: libraryName(library) }, shared.knownRecipes ?? []);
        const remedy = provider
          ? `add ${provider.name} = "*" under [depends]`
          : 'write a recipe for it, and add that under [depends]';
        return { what: `the library ${library}`, users, remedy };
      }),
    ...[...interpreters]
      .filter(([path]) => !isUtility(path) && !isDeclared(path))
      .map(([path, users]) => {
        const tool = basename(path);
        const remedy = declared.includes(tool)
          ? `change the #! line to /usr/bin/env ${tool}`
          : `add "${tool}" to tools, or remove each script with after = ['cd "$DESTDIR$PREFIX" && rm ${users.join(' ')}']`;
        return { what: `the interpreter ${path}`, users, remedy };
      }),
  ];
  if (lacking.length === 0) return;
  const lines = lacking.map(
    ({ what, users }) =>
      `  - ${what}, for ${users.slice(0, EXAMPLES).join(', ')}${users.length > EXAMPLES ? ', ...' : ''}`,
  );
  throw new BrigError(
    'UNDECLARED',
    [`${name} ${version}: needs what the bundle neither carries nor requires:`, ...lines].join('\n'),
    lacking.map(({ what, remedy }) => `For ${what}, in ${file.path}: ${remedy}.`).join('\n'),
  );
}

function wrongProcessor(build: PackageBuild, path: string): BrigError {
  const { name, file } = build.decision.recipe;
  const hint = `Make its build use $CC, or add [cross] with supported = false to ${file.path}.`;
  return new BrigError('FAILED', `${name}: ${path} is not built for ${targetOf(build)}`, hint);
}
