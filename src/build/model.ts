// The records that pass between the caller of a build and its stages.
import type { ExtractOptions } from '../archive/extract.ts';
import type { BundleIdentity } from '../prefix/receipts.ts';
import type { Recipe } from '../recipes/model.ts';

export interface BuildOptions {
  /** An absolute path. */
  prefix: string;
  /** The budget of jobs that all builds share. By default one for each core. */
  jobs?: number | undefined;
  limits?: ExtractOptions['limits'];
  /** Gives the source archive of each recipe, in order. It is called once, for those that must be built, if any. */
  fetchSources(recipes: readonly Recipe[]): Promise<string[]>;
  /** The commit that each git source is locked to, by package name, so that a branch that moved is built again. */
  commits?: ReadonlyMap<string, string> | undefined;
}

export interface InstallOptions extends BuildOptions {
  /** Built packages, to use where they fit. */
  prebuilt?: { set: PrebuiltSet; fetch(name: string): Promise<string> } | undefined;
  /** Brig's own executable. It is fetched and placed only when `id`, such as its hash, is not the installed one's. */
  executable?: { id: string; fetch(): Promise<string> } | undefined;
  bundle?: BundleIdentity | undefined;
  /** More that is missing, one line each, to be reported with what the check before building finds. */
  problems?: readonly string[] | undefined;
  /** Build every package that has a source, even where the machine's own copy would do. */
  buildCarried?: boolean | undefined;
  /** The folder for build logs, if not the prefix's own. */
  logs?: string | undefined;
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
}

/** What a build takes from the machine that runs it. */
export interface HostNeeds {
  tools: string[];
  /** The packages that have no source, with the version found. */
  standIns: { name: string; version: string }[];
}
