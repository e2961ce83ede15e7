// Applies a recipe's overrides for one variant. Tables are merged key by key, and lists replace the general ones.
import { dirname, posix, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ECOSYSTEMS, type Source } from '../sources/model.ts';
import { registryPurl } from '../sources/purl.ts';
import { expandHome } from '../system/locations.ts';
import { parseSize } from '../system/units.ts';
import {
  type Build,
  type BuildSystemName,
  READY_MADE_PYTHON,
  type Recipe,
  type RecipeFile,
  type Resource,
  systemOf,
  type Variant,
} from './model.ts';
import type { Overrides, RecipeTable } from './schema.ts';

type BuildTable = NonNullable<Overrides['build']>;

const IMPLIED_TOOLS: Record<BuildSystemName, string[]> = {
  autotools: ['cc', 'make'],
  cmake: ['cmake', 'make'],
  make: ['make'],
  meson: ['cc', 'meson', 'ninja'],
  // A minimal system's perl lacks ExtUtils::MakeMaker. The program instmodsh comes with that module.
  perl: ['perl', 'make', 'instmodsh'],
  cargo: ['cargo', 'rustc', 'cc'],
  go: ['go'],
  python: ['python3'],
  script: [],
};

/** The recipe's general keys, then each `[os.NAME]` and `[target.NAME]`, with the keys of its heading. */
export function tablesOf(table: RecipeTable): [heading: string[], keys: Overrides][] {
  const under = (group: 'os' | 'target'): [string[], Overrides][] =>
    Object.entries(table[group] ?? {}).map(([name, keys]) => [[group, name], keys ?? {}]);
  return [[[], table], ...under('os'), ...under('target')];
}

export function specialise(table: RecipeTable, { target, cross, asTool }: Variant, file: RecipeFile): Recipe {
  const layers: Overrides[] = [
    table,
    table.os?.[systemOf(target)] ?? {},
    table.target?.[target] ?? {},
    (cross && table.cross) || {},
    (asTool && table.as_tool) || {},
  ];
  const merged: Overrides = Object.assign({}, ...layers);
  const { tools = [], source = [], resource = [], patches = [], test, host } = merged;
  const build = mergeBuilds(layers.flatMap((layer) => layer.build ?? []));
  const systems = [build.system ?? 'make', ...(Object.keys(build.vendor) as BuildSystemName[])];
  const depends = Object.assign({}, ...layers.map((layer) => layer.depends));
  const kind = source.length > 0 ? 'source' : host ? 'host' : 'group';
  const implied = (kind === 'source' ? systems : [])
    .flatMap((system) => IMPLIED_TOOLS[system])
    .filter((tool) => tool !== 'instmodsh' || !('perl' in depends))
    // In a cross build, the package's own Python can't run.
    .filter((tool) => tool !== 'python3' || cross || !(READY_MADE_PYTHON in depends));
  return {
    kind,
    provider: file.provider ?? 'recipe',
    name: table.name,
    version: table.version,
    description: table.description,
    license: table.license,
    homepage: table.homepage,
    cpe: table.cpe,
    purl: registryPurl(source[0] as Source | undefined, table.version, build.system === 'python'),
    provides: table.provides ?? [],
    tools: [...new Set([...tools, ...implied])],
    sources: source.map((each) => withAbsolutePath(each as Source, dirname(file.path))),
    resources: resource.map((each) => resourceOf(each, dirname(file.path))),
    depends,
    buildDepends: Object.assign({}, ...layers.map((layer) => layer.build_depends)),
    kernelHeaders: systemOf(target) === 'linux' ? merged.kernel_headers : false,
    relocatable: merged.relocatable ?? true,
    crossBuilds: table.cross?.supported ?? true,
    sourcePatches: (merged.source_patches ?? []).map(plainPath),
    patches: patches.flatMap((path) => file.patches.filter((patch) => patch.path === posix.normalize(path))),
    build: build.system === 'go' && tools.includes('cc') ? { ...build, cgo: true } : build,
    test: test?.run,
    host: host && { run: host.run, version: host.version ?? '*', hint: host.hint, files: host.files ?? [] },
    file,
  };
}

function mergeBuilds(layers: readonly BuildTable[]): Build {
  const merged = layers.reduce(overlay, {});
  const { args = [], extra_args = [], steps = [], before = [], after = [], env = {}, seconds = 10 } = merged;
  return {
    system: merged.system ?? (steps.length > 0 ? 'script' : undefined),
    folder: plainPath(merged.folder ?? '.'),
    unpack: merged.unpack ?? true,
    args: [...args, ...extra_args],
    steps,
    before,
    after,
    env,
    passEnv: merged.pass_env ?? [],
    collect: merged.collect ?? [],
    stubs: merged.stubs ?? [],
    lenient: merged.lenient ?? false,
    vendor: vendorOf(merged),
    python: {
      version: merged.python,
      requirements: merged.requirements,
      buildRequirements: merged.build_requirements ?? [],
    },
    ...(merged.importable === false && { importable: false }),
    seconds,
    space: parseSize(merged.space ?? '') ?? 0,
  };
}

/** A build system that is an ecosystem vendors its own dependencies. */
function vendorOf({ system, folder = '.', vendor = {} }: BuildTable): Build['vendor'] {
  const folders = ECOSYSTEMS.map((name) => [name, vendor[name] ?? (name === system ? folder : undefined)]);
  return Object.fromEntries(folders.flatMap(([name, path]) => (path === undefined ? [] : [[name, plainPath(path)]])));
}

/** The path with no `./` in it, and no slash at its end. */
function plainPath(path: string): string {
  return posix.normalize(path).replace(/\/$/, '');
}

function resourceOf(table: NonNullable<Overrides['resource']>[number], folder: string): Resource {
  const { path, name = posix.basename(path), unpack = true, source = [], ...only } = table;
  const sources = (source.length > 0 ? source : [only]).map((each) => withAbsolutePath(each as Source, folder));
  return { name, path: plainPath(path), unpack, sources };
}

/** An override that names another build system starts with no arguments or steps. */
function overlay(general: BuildTable, special: BuildTable): BuildTable {
  const switched = special.system !== undefined && special.system !== (general.system ?? 'script');
  const kept: BuildTable = switched ? { ...general, args: [], extra_args: [], steps: [] } : general;
  const extra_args = [...(kept.extra_args ?? []), ...(special.extra_args ?? [])];
  return { ...kept, ...special, extra_args, env: { ...general.env, ...special.env } };
}

/** Resolves a source's relative path against the recipe's folder. */
function withAbsolutePath(source: Source, folder: string): Source {
  const isPath = (address: string): boolean => !/^[^/]*:/.test(address);
  if ('git' in source && isPath(source.git)) return { ...source, git: resolve(folder, expandHome(source.git)) };
  if (!('url' in source)) return source;
  const path = isPath(source.url) ? source.url : /^file:(?:\/\/(?=\.\.?\/))?([^/].*)$/i.exec(source.url)?.[1];
  return path ? { ...source, url: pathToFileURL(resolve(folder, expandHome(path))).href } : source;
}
