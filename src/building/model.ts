// The records that pass between the caller of a build and its stages.
import type { ExtractOptions } from '../archive/extract.ts';
import type { OwnFiles } from '../prefix/own-files.ts';
import type { BuiltPackage, BundleIdentity } from '../prefix/receipts.ts';
import type { Recipe } from '../recipes/model.ts';
import type { SourceFiles } from './source-tree.ts';

export interface BuildOptions {
  /** The budget of jobs that all builds share. By default one for each core. */
  jobs?: number | undefined;
  limits?: ExtractOptions['limits'];
  /** The names of the user's variables that builds get. */
  passEnv?: readonly string[] | undefined;
  /** The recipes that a failure's hint may suggest. */
  knownRecipes?: readonly Recipe[] | undefined;
}

/** Where the sources of one plan come from. */
export interface SourceProvider {
  /** Gives the source of each recipe, in order. It is called once, for those that must be built, if any. */
  fetchSources(recipes: readonly Recipe[]): Promise<SourceFiles[]>;
  /** The commit that each git source is locked to, by package name, so that a branch that moved is built again. */
  commits?: ReadonlyMap<string, string> | undefined;
  /** False for a source that the bundle leaves out. */
  hasSource?: ((recipe: Recipe) => boolean) | undefined;
}

export interface InstallOptions extends BuildOptions, SourceProvider {
  /** An absolute path. */
  prefix: string;
  /** Built packages, to use where they fit. */
  prebuilt?: { set: PrebuiltSet; fetch(name: string): Promise<string> } | undefined;
  executable?: OwnFiles['executable'];
  bundle?: BundleIdentity | undefined;
  /** More that is missing, one line each, to be reported with what the check before building finds. */
  problems?: readonly string[] | undefined;
  /** Build even where the check before building finds something missing. */
  ignoreMissing?: boolean | undefined;
  /** Decide what to do, and change nothing. */
  dryRun?: boolean | undefined;
}

/**
 * - `build`: from its source.
 * - `prebuilt`: unpack what the bundle carries.
 * - `restore`: from an earlier build that the prefix has kept.
 * - `keep`: it is installed already.
 * - `host`: the machine's own copy stands in.
 * - `skip`: nothing that needs it is to be built.
 */
export type Action = 'build' | 'prebuilt' | 'restore' | 'keep' | 'host' | 'skip';

export interface PackageOutcome {
  name: string;
  /** For `host`, the version of the machine's copy, where its probe printed one. */
  version: string;
  action: Action;
  /** Only builds run it, and it is not in the prefix. */
  tool?: true;
}

export interface InstallOutcome {
  prefix: string;
  /** Dependencies first. */
  packages: PackageOutcome[];
  /** False when there was nothing to do. */
  changed: boolean;
  /** In a dry run, what is missing. */
  problems: string[];
}

/** What a bundle records of its built packages. It is plain JSON. */
export interface PrebuiltSet {
  target: string;
  /** The prefix at which those of its packages that are not relocatable work. */
  prefix: string;
  packages: PrebuiltPackage[];
}

export interface PrebuiltPackage {
  name: string;
  version: string;
  /** Identifies the recipe, and those that it depends on. */
  key: string;
  /** Unpacked, in bytes. */
  size: number;
  /** The oldest glibc that it runs on, or null if it has no such need. */
  glibc: string | null;
  /** The shared libraries that it needs and that no package of the set has. */
  libraries: string[];
  /** The interpreters of its scripts, by path or name, that no package of the set has. Format 1 has none of the rest. */
  interpreters?: string[];
  /** The path that it was built for, to be replaced by the real prefix. Null if it is not relocatable. */
  placeholder?: string | null;
  /** Such as `gcc 12.2.0`. */
  compiler?: string | null;
  /** False if its smoke test could not be run on the networked machine. */
  tested?: boolean;
}

/** What a finished build needs from the machine that it is on. */
export interface RuntimeNeeds extends Pick<PrebuiltPackage, 'glibc' | 'libraries'> {
  interpreters: string[];
  /** Its source includes the Linux kernel's headers. */
  kernelHeaders: boolean;
  /** Its files that hold the prefix's path in a form that can't be changed. */
  unrelocatable: string[];
}

/** The record of a build. The builds of a rehearsal or of prebuilt packages have the extra keys. */
export interface AuditedBuild extends BuiltPackage {
  needs?: RuntimeNeeds;
  tested?: boolean;
}
