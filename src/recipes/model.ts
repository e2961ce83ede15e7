// The records that pass from recipe files to fetching, bundling and building.

import type { CondaContents } from '../sources/conda.ts';
import type { PythonSettings } from '../sources/ecosystems/model.ts';
import type { Ecosystem, Source } from '../sources/model.ts';

export const OPERATING_SYSTEMS = ['linux', 'darwin', 'freebsd'] as const;
export type OperatingSystem = (typeof OPERATING_SYSTEMS)[number];

/**
 * - `source`: it is built from a source.
 * - `ready-made`: it is unpacked from conda packages.
 * - `data`: files of a project, which are only copied.
 * - `host`: only the machine's own copy can provide it.
 * - `group`: it only lists dependencies.
 */
export const PACKAGE_KINDS = ['source', 'ready-made', 'data', 'host', 'group'] as const;
export type PackageKind = (typeof PACKAGE_KINDS)[number];

export const BUILD_SYSTEMS = [
  'autotools',
  'cmake',
  'make',
  'meson',
  'perl',
  'cargo',
  'go',
  'python',
  'script',
] as const;
export type BuildSystemName = (typeof BUILD_SYSTEMS)[number];

export interface Build {
  /** If undefined, the build system is detected from the files of the unpacked tree. */
  system: BuildSystemName | undefined;
  /** Where the steps run, from the top of the source tree. `.` is the top. */
  folder: string;
  /** False keeps the source as one file, even if it is an archive. */
  unpack: boolean;
  args: string[];
  steps: string[];
  /** Shell commands to run before and after the build system's own. */
  before: string[];
  after: string[];
  env: Record<string, string>;
  /** The names of the user's variables that the build gets. */
  passEnv: string[];
  /** Files that the package must have, by their paths in the prefix. */
  collect: string[];
  /** Programs that are replaced by a stub that does nothing. */
  stubs: string[];
  /** Continue after a failed step, as long as the files of `collect` are made. */
  lenient: boolean;
  /** The ecosystems whose dependencies are carried, each with the folder of the source tree that lists them. */
  vendor: Partial<Record<Ecosystem, string>>;
  python: PythonSettings;
  /** False keeps the package's Python modules out of env.sh's PYTHONPATH. */
  importable?: false;
  /** A Go recipe lists `cc`. This stays true when a compiler from the bundle takes that tool's place. */
  cgo?: true;
  /** Rough CPU time, used to start the longest chain of builds first. */
  seconds: number;
  /** Rough disk space for the tree and what the build installs, in bytes. */
  space: number;
}

/** How to check whether the building machine already has a suitable copy of the package. */
export interface HostProbe {
  /** A shell command that succeeds, printing the version, where there is a copy. */
  run: string;
  /** A range that the copy must satisfy, besides the ranges of its dependants. */
  version: string;
  /** How to get a copy, for a package that has no source. */
  hint: string | undefined;
  /** Files and folders of the machine's copy, for a sealed build that can't find them by the package's name. */
  files: string[];
}

/** A further source, which is placed in the source tree. */
export interface Resource {
  name: string;
  /** From the top of the source tree. No two resources of a recipe have the same path. */
  path: string;
  /** False keeps the resource as one file, even if it is an archive. */
  unpack: boolean;
  /** Alternatives, tried in order. */
  sources: Source[];
}

export interface DataFile {
  /** The path in the prefix. */
  path: string;
  sha256: string;
  size: number;
  executable: boolean;
  origin: string;
}

export interface Patch {
  /** Relative to the recipe's file. */
  path: string;
  content: Uint8Array;
}

/** What selects among a recipe's overrides. */
export interface Variant {
  /** A target, or only an operating system. */
  target: string;
  /** The package is built on a machine of another target. */
  cross?: boolean;
  /** The package is built only so that another build can run it. */
  asTool?: boolean;
}

/** One version of a package, as it is built for one variant. */
export interface Recipe {
  kind: PackageKind;
  /** `recipe`, or the provider that generated the recipe. */
  provider: string;
  name: string;
  version: string;
  description: string | undefined;
  license: string | undefined;
  homepage: string | undefined;
  /** The CPE name by which vulnerability scanners know the package. */
  cpe: string | undefined;
  /** The package URL, if the provider knows one. */
  purl?: string | undefined;
  /** The programs, headers and libraries that the package installs, as far as the recipe lists them. */
  provides: string[];
  /** Programs that the building machine must have, with those that the build system implies. */
  tools: string[];
  /** Alternatives, tried in order. */
  sources: Source[];
  /** What a ready-made package has in the place of a source. */
  conda?: CondaContents | undefined;
  resources: Resource[];
  /** The range of versions wanted, by name. */
  depends: Record<string, string>;
  /** Like `depends`, for packages that only the build runs. */
  buildDepends: Record<string, string>;
  /** Whether the package needs the Linux kernel's headers. If undefined, a sealed build looks at its source. */
  kernelHeaders: boolean | undefined;
  /** False if, once built, the package works only at the prefix that it was built for. */
  relocatable: boolean;
  /** False if the package can be built only on a machine of its own target. */
  crossBuilds: boolean;
  /** Patch files in the source tree, by their paths from its top. They are applied before `patches`. */
  sourcePatches: string[];
  patches: Patch[];
  build: Build;
  /** The files of a package of data. */
  data?: DataFile[] | undefined;
  /** The smoke test, a shell command. */
  test: string | undefined;
  host: HostProbe | undefined;
  file: RecipeFile;
}

/** A recipe as it is written, and as a bundle carries it. */
export interface RecipeFile {
  /** Where the file was read, for messages. */
  path: string;
  builtIn: boolean;
  /** The provider that generated the recipe, if any. */
  provider?: string | undefined;
  /** With `\n` line ends and no credentials. */
  text: string;
  /** The patches of every variant. */
  patches: Patch[];
  /** The oldest recipe format that has all of the file's keys. */
  format: number;
}

/** A valid recipe file, before a variant is chosen. */
export interface Definition {
  name: string;
  version: string;
  file: RecipeFile;
  on: Record<OperatingSystem, Recipe>;
  /** The same variant gives the same object. */
  as(variant: Variant): Recipe;
}

/** How the name of a ready-made package starts. */
export const READY_MADE = 'conda:';
export const READY_MADE_PYTHON = 'conda:python';

/** Whether a name, or a request, is for conda's solver and not for the catalogue. */
export function isReadyMadeName(name: string): boolean {
  return name.startsWith(READY_MADE);
}

export function hasGitSource({ sources, resources }: Recipe): boolean {
  return [...sources, ...resources.flatMap((resource) => resource.sources)].some((source) => 'git' in source);
}

/** The operating system of a target such as `linux-arm64-musl`. */
export function systemOf(target: string): OperatingSystem {
  return OPERATING_SYSTEMS.find((os) => target.startsWith(os)) ?? 'linux';
}
