// The clean environment of builds, probes and smoke tests.
import { mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { compilerAmong, describeCompiler, ZIG } from '../recipes/compilers.ts';
import { isReadyMadeName } from '../recipes/model.ts';
import { statOf } from '../system/files.ts';
import { SYSTEM_PATH, which } from '../system/which.ts';
import { type Decision, takesPart, withDepends } from './decide.ts';
import { JOBSERVER_FLAGS } from './jobs/jobserver.ts';
import type { Mount } from './sandbox/namespaces.ts';
import { condaOf, programFolders, searchVariables } from './search-paths.ts';
import { sourceVariables } from './source-variables.ts';
import { gccToolchain } from './toolchain/gcc/wrappers.ts';
import { findTool, otherCompilerNames } from './toolchain/host.ts';
import type { Toolchain } from './toolchain/model.ts';
import { wrapPortableCompiler } from './toolchain/portable.ts';
import { runtimePaths } from './toolchain/runtime.ts';
import { COMPILER_NAMES, wrapHostCompiler, wrapMake, wrapRustc } from './toolchain/wrappers.ts';
import { zigToolchain } from './toolchain/zig/wrappers.ts';
import { type PackageBuild, prefixOf, scratchOf, targetOf } from './workspace.ts';

/** These variables select among the machine's toolchains, and do not change how a package is built. */
const PASSED_ON = ['RUSTUP_HOME', 'RUSTUP_TOOLCHAIN', 'PYENV_VERSION', 'DEVELOPER_DIR'];

/** The timestamp given to builds and to prebuilt files: 1980, the earliest that a zip file can hold. */
export const FIXED_TIME = 315_532_800;

/** The PATH of the machine's own programs. The prefix's folders are left out, though env.sh may have added them. */
export function hostPath(prefix: string): string {
  const system = SYSTEM_PATH.split(':');
  const own = [join(prefix, 'bin'), join(prefix, 'sbin')];
  const users = (process.env.PATH ?? '').split(':').filter((folder) => isAbsolute(folder) && !own.includes(folder));
  return [...new Set([...users, ...system])].join(':');
}

export function hostEnvironment(prefix: string, passEnv: readonly string[] = []): Record<string, string> {
  const passed = [...PASSED_ON, ...passEnv].flatMap((name) => (process.env[name] ? [[name, process.env[name]]] : []));
  return {
    PATH: hostPath(prefix),
    LC_ALL: 'C',
    TZ: 'UTC',
    RUSTUP_HOME: rustupHome(prefix),
    ...Object.fromEntries(passed),
  };
}

/** Rustup's cargo and rustc are shims that look for their toolchain under HOME, and a build has a HOME of its own. */
function rustupHome(prefix: string): string {
  const usual = join(homedir(), '.rustup');
  const cargo = which('cargo', hostPath(prefix));
  const besideCargo = cargo ? ['.rustup', 'rustup'].map((name) => join(cargo, '../../..', name)) : [];
  return [usual, ...besideCargo].find(statOf) ?? usual;
}

export function portableCompilerOf(build: PackageBuild, target: string = targetOf(build)): Decision | undefined {
  return compilerAmong(build.decision.tools.filter(takesPart), target, build.workspace.plan.builtOn);
}

/** Such as `gcc 12.2.0`. Undefined for a build that uses no compiler. */
export function compilerOf(build: PackageBuild): string | undefined {
  const { decision, shared } = build;
  const portable = portableCompilerOf(build)?.recipe;
  if (portable) return describeCompiler(portable);
  return decision.recipe.tools.some((tool) => COMPILER_NAMES.includes(tool)) ? shared.toolchain.compiler : undefined;
}

/** Writes the build's wrappers, and returns the variables of its steps or of its smoke test. */
export function prepareEnvironment(build: PackageBuild, stage: 'build' | 'test'): Record<string, string> {
  const { decision, workspace, shared } = build;
  const [{ plan }, { recipe }] = [workspace, decision];
  const prefixesOf = (decisions: Decision[], withConda: boolean = false): Mount[] => {
    const used = withDepends(decisions).filter(takesPart);
    const readyMade = used.filter((each) => withConda && isReadyMadeName(each.recipe.name));
    const all = [
      ...used.map((each) => prefixOf(build, each)),
      ...readyMade.map((each) => condaOf(prefixOf(build, each))),
    ];
    return [...new Map(all.map((each) => [each.path, each])).values()];
  };
  // A smoke test must pass without the build dependencies, except those that replace the machine's own tools.
  const usable = decision.tools.filter((tool) => stage === 'build' || plan.substitutes.includes(tool.recipe.name));
  const [libraries, tools] = [prefixesOf([decision], true), prefixesOf(usable)];
  const [own, host] = [programFolders(libraries), build.hostPath];
  // In a cross build the prefix's programs can't run, but its scripts, such as pcap-config, can.
  const rest = targetOf(build) === plan.builtOn ? [...own, host] : [host, ...own];
  const search = searchVariables({ libraries, tools }, targetOf(build));
  const env = {
    ...hostEnvironment(workspace.prefix),
    PATH: [scratchOf(build, 'wrappers').path, ...programFolders(tools), ...rest].join(':'),
    // The user's home may be read-only, and the system's temporary folder tiny or noexec.
    HOME: scratchOf(build, 'home').path,
    TMPDIR: scratchOf(build, 'tmp').path,
    PREFIX: prefixOf(build, decision).path,
    ...(stage === 'build' && { DESTDIR: scratchOf(build, 'stage').path }),
    BRIG_TARGET: targetOf(build),
    JOBS: String(shared.jobs),
    ...search,
    CONFIG_SITE: '/dev/null',
    CARGO_BUILD_JOBS: String(shared.jobs),
    CARGO_MAKEFLAGS: JOBSERVER_FLAGS,
    CARGO_NET_OFFLINE: 'true',
    GIT_CEILING_DIRECTORIES: scratchOf(build).path,
    SOURCE_DATE_EPOCH: String(FIXED_TIME),
    ...writeWrappers(
      build,
      libraries.map(({ path }) => path),
      tools,
    ),
  };
  // The machine's own libraries are of no use to the portable compiler, unless the plan takes a library from the
  // machine.
  const usesHost = withDepends([decision]).some(({ action }) => action === 'host');
  const confined = portableCompilerOf(build) && !usesHost && { PKG_CONFIG_LIBDIR: search.PKG_CONFIG_PATH ?? '' };
  const ofSource = stage === 'build' && sourceVariables(recipe, scratchOf(build).path, env);
  const passed = [...(shared.passEnv ?? []), ...recipe.build.passEnv];
  return withOwnVariables(withPassed({ ...env, ...confined, ...ofSource }, passed), recipe.build.env);
}

/** Returns the variables that go with the wrappers. */
function writeWrappers(
  build: PackageBuild,
  prefixes: readonly string[],
  tools: readonly Mount[],
): Record<string, string> {
  const { decision, workspace, shared, seal } = build;
  const wrappers = scratchOf(build, 'wrappers');
  mkdirSync(wrappers.folder, { recursive: true });
  const isShown = (path: string | undefined): path is string => !!path && (seal?.shows(path) ?? true);
  const programOf = (tool: Decision): string => join(prefixOf(build, tool).path, 'bin', tool.recipe.name);
  const ownMake = decision.tools.find((tool) => tool.recipe.name === 'make' && takesPart(tool));
  const { gnuMake, usesLld } = shared.toolchain;
  if (ownMake) wrapMake(wrappers, programOf(ownMake));
  else if (isShown(gnuMake)) wrapMake(wrappers, gnuMake);
  const [target, forOthers] = [targetOf(build), !!workspace.audit];
  const carriedRust = tools.find(({ folder }) => statOf(join(folder, 'bin/rustc')));
  const rustc = carriedRust ? join(carriedRust.path, 'bin/rustc') : [findTool('rustc', build.hostPath)].find(isShown);
  const ofRust = forOthers && rustc ? wrapRustc(wrappers, rustc) : {};
  const portable = portableCompilerOf(build);
  if (!portable) {
    for (const name of [...COMPILER_NAMES, ...(forOthers ? otherCompilerNames(build.hostPath, target) : [])]) {
      if (isShown(findTool(name, build.hostPath))) wrapHostCompiler(wrappers, name, { target, usesLld, forOthers });
    }
    return ofRust;
  }
  const linked = withDepends([decision]).flatMap(({ recipe }) => recipe.conda?.packages ?? []);
  const toolchainFor = (to: string): Toolchain => {
    const prefix = prefixOf(build, portableCompilerOf(build, to) ?? portable);
    if (portable.recipe.name !== ZIG) return gccToolchain(wrappers, condaOf(prefix), to, linked);
    return zigToolchain(wrappers, prefix.path, workspace.compilerCache.path, to);
  };
  const variables = wrapPortableCompiler(wrappers, {
    ...{ toolchainFor, target, prefixes, builtOn: workspace.plan.builtOn, runtime: runtimePaths(build).building },
  });
  return { ...ofRust, ...variables };
}

/**
 * Adds the user's variables of these names. Where Brig sets the same search path or flags, Brig's values come first.
 */
function withPassed(env: Record<string, string>, names: readonly string[] = []): Record<string, string> {
  const passed = names.flatMap((name) => {
    const [ours, theirs] = [env[name], process.env[name]];
    if (theirs === undefined) return [];
    const separator = name.endsWith('PATH') ? ':' : name.endsWith('FLAGS') ? ' ' : undefined;
    return [[name, ours && separator ? [ours, theirs].join(separator) : theirs]];
  });
  return { ...env, ...Object.fromEntries(passed) };
}

/** The variables that the user has set, that a compiler may need, and that builds do not get. */
export function withheldVariables(passEnv: readonly string[] = []): string[] {
  const common = ['LD_LIBRARY_PATH', 'COMPILER_PATH', 'GCC_EXEC_PREFIX', 'SDKROOT', 'LM_LICENSE_FILE'];
  return common.filter((name) => process.env[name] && !passEnv.includes(name));
}

/** Adds a recipe's variables, whose values may use those of `env`. */
function withOwnVariables(env: Record<string, string>, own: Record<string, string>): Record<string, string> {
  const known = new Map(Object.entries(env));
  const expand = (value: string): string =>
    value.replace(/\$(\w+)|\$\{(\w+)\}/g, (whole, bare, braced) => known.get(bare ?? braced) ?? whole);
  return { ...env, ...Object.fromEntries(Object.entries(own).map(([name, value]) => [name, expand(value)])) };
}
