// The four tasks of `configure`, each with its own options.

import type { Limits } from '../archive/limits.ts';
import type { Contents } from '../bundle/write/compose.ts';
import type { Machine } from '../check/machine.ts';
import type { Wanted } from '../plan/resolve.ts';
import type { ProviderContext } from '../providers/model.ts';
import type { Draft } from './bundling/draft.ts';
import type { PlanFetcher } from './fetching.ts';

/** A project's lock, which is consulted before the providers and the mirrors. */
export interface Locking {
  provide(context: Omit<ProviderContext, 'catalogue' | 'names'>): Promise<Wanted>;
  fetcher: PlanFetcher;
  /** Writes the lock if it has changed. */
  save(draft: Draft): Promise<NonNullable<Contents['project']>>;
}

/** The options that every task takes. */
export interface Common {
  dryRun?: boolean;
  prefix?: string;
  cache?: string;
  /** A folder that is searched for sources first, and gets a copy of each. */
  srcdir?: string;
  offline?: boolean;
  limits?: Partial<Limits>;
  /** A minisign public key that must have signed any bundle that is read. */
  key?: string;
  /** The bundle that is read may lack the build tools that are kept only for later bundles. */
  withoutTools?: boolean;
}

/** What to resolve. With no names, the recipe `default` is resolved. */
export interface Wanting extends Common {
  /** Each `NAME`, `NAME@RANGE` or `PROVIDER:NAME`. */
  names?: string[];
  recipeFolders?: string[];
  /** The kinds of source that may be tried. */
  sources?: string[];
  /** Build with the portable compiler and make. */
  portable?: boolean;
  /** Ask the registries, however recent the cached lists are. */
  fresh?: boolean;
  /** Each `NAME VERSION` of a built-in recipe whose sources can't be had. */
  gone?: string[];
  /** A version that a lock has is never replaced. */
  isLocked?(name: string, version: string): boolean;
  /** A project's lock, which replaces `names`. */
  lock?: Locking;
  /** The name of the project whose `lock` this is. */
  project?: string;
}

interface Building {
  jobs?: number;
  /** The names of the user's variables that builds get. */
  passEnv?: string[];
}

interface Reading {
  /** A bundle: a file, part, folder, URL or `-`. */
  from?: string;
}

export interface InstallTask extends Wanting, Building, Reading {
  ignoreMissing?: boolean;
  allOrNothing?: boolean;
}

export interface RetrieveTask extends Wanting, Reading {}

export interface BundleTask extends Wanting, Building {
  output: string;
  targets: string[];
  /** The offline machines that --for names. */
  machines: Machine[];
  findTraces?(cache: string): Promise<Contents['traces']>;
  sign?: string;
  split?: number;
  since?: string;
  prebuilt?: boolean;
  /** Build here for `prefix` and no other path, so that nothing is relocated. */
  exactPrefix?: boolean;
  rehearse?: boolean;
  /** Leave out the sources of what is prebuilt. */
  noSources?: boolean;
}

export interface EmitTask extends Common, Reading {
  folder: string;
  targets: string[];
}
