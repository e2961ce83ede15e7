// The records that pass between the caller of a build and its stages.

import type { ExtractOptions } from '../archive/extract.ts';
import type { Need } from '../check/needs.ts';
import type { Planned, PrebuiltPackage } from '../plan/model.ts';
import type { OwnFiles } from '../prefix/own-files.ts';
import type { BuiltPackage, BundleIdentity } from '../prefix/receipts.ts';
import type { Recipe } from '../recipes/model.ts';
import type { ProjectInstall } from './owners.ts';
import type { ProcessorNeeds } from './toolchain/processor-marks.ts';

export interface BuildOptions {
  /** The budget of jobs that all builds share. By default one for each core. */
  jobs?: number | undefined;
  limits?: ExtractOptions['limits'];
  /** The names of the user's variables that builds get. */
  passEnv?: readonly string[] | undefined;
  /** The recipes that a failure's hint may suggest. */
  knownRecipes?: readonly Recipe[] | undefined;
}

/** Where the files of a plan come from. */
export interface Supplier {
  /** The path of a verified copy of an input or a prebuilt archive. */
  fileOf(sha256: string): string | Promise<string>;
  /**
   * Fetches packages whose inputs are not known yet. This function is called once, for the packages that must be built.
   */
  pin?(packages: readonly Planned[]): Promise<Planned[]>;
}

export interface InstallOptions extends BuildOptions, Supplier {
  /** An absolute path. */
  prefix: string;
  executable?: (NonNullable<OwnFiles['executable']> & { size?: number }) | undefined;
  bundle?: BundleIdentity | undefined;
  /** The hashes of the bundle's entries, which the prefix's store keeps. */
  entries?: string[] | undefined;
  project?: ProjectInstall | undefined;
  /** What the bundle itself needs, and the disk space for its files. */
  needs?: readonly Need[] | undefined;
  bytes?: number | undefined;
  /** Build even where the check before building finds something missing. */
  ignoreMissing?: boolean | undefined;
  /** After a failure, don't install the packages that had finished. */
  allOrNothing?: boolean | undefined;
  /** Decide what to do, and change nothing. */
  dryRun?: boolean | undefined;
}

/**
 * - `build`: from its source.
 * - `prebuilt`: unpack what the bundle carries.
 * - `unpack`: it is ready-made.
 * - `copy`: its files are data.
 * - `restore`: from an earlier build that the prefix has kept.
 * - `keep`: it is installed already.
 * - `host`: the machine's own copy stands in.
 * - `skip`: nothing that needs it is to be built.
 */
export type Action = 'build' | 'prebuilt' | 'unpack' | 'copy' | 'restore' | 'keep' | 'host' | 'skip';

export interface PackageOutcome {
  name: string;
  /** For `host`, the version of the machine's copy, where its probe printed one. */
  version: string;
  action: Action;
  /** Only builds run the package, so it is not in the prefix. */
  tool?: true;
  /** The package is ready-made and only a dependency, so its commands are not in the prefix's bin folder. */
  hidden?: true;
}

export interface InstallOutcome {
  prefix: string;
  /** Dependencies first. */
  packages: PackageOutcome[];
  /** The packages that no user or project needs any more. */
  removed: { name: string; version: string }[];
  /** False when there was nothing to do. */
  changed: boolean;
  /** In a dry run, what is missing. */
  problems: string[];
}

/** What a finished build needs from the machine that it is on. */
export interface RuntimeNeeds extends Pick<PrebuiltPackage, 'glibc' | 'libraries'> {
  interpreters: string[];
  processor?: ProcessorNeeds;
  /** The package's source includes the Linux kernel's headers. */
  kernelHeaders: boolean;
  /** The build's files that hold the prefix's path in a form that can't be changed. */
  unrelocatable: string[];
  /** The build's compiled files that will hold the prefix padded with slashes. */
  padded?: string[];
}

/** The record of a build. The builds of a rehearsal or of prebuilt packages have the extra keys. */
export interface AuditedBuild extends BuiltPackage {
  needs?: RuntimeNeeds;
  tested?: boolean;
  /**
   * The smoke test failed, perhaps because these packages can't be relocated. The list may name the package itself or
   * its dependencies.
   */
  failsRelocated?: string[];
}
