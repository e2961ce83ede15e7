// The two records that carry a plan to its steps: the Workspace of all its builds, and the PackageBuild of each.

import { join } from 'node:path';
import type { Plan } from '../plan/model.ts';
import type { InstalledFile } from '../prefix/receipts.ts';
import type { BrigError } from '../system/errors.ts';
import type { PrefixContents } from './contents.ts';
import type { Decision } from './decide.ts';
import { toolPrefix } from './keepers.ts';
import type { BuildOptions, RuntimeNeeds } from './model.ts';
import type { Staged } from './ready-made/unpack.ts';
import type { Mount, Sandbox } from './sandbox/namespaces.ts';
import type { SourceFiles } from './source-tree.ts';
import type { HostToolchain } from './toolchain/host.ts';

/** Where the builds of one plan happen. */
export interface Workspace {
  plan: Plan;
  decisions: readonly Decision[];
  /** The source, or the prebuilt archive, of each pending decision that has one. */
  inputs: ReadonlyMap<Decision, SourceFiles>;
  /** The ready-made packages of a sealed workspace. */
  readyMade?: Staged;
  /** The path that packages are built for. */
  prefix: string;
  /** Holds a scratch folder for each build. Its path is the same in every run, since compilers record it. */
  work: Mount;
  tools: Mount;
  compilerCache: Mount;
  keptBuilds: string;
  logs: string;
  /** Prepares what one build sees. */
  viewFor(decision: Decision): Promise<View>;
  /** Reads what a finished build needs in order to run, and fails if the offline machine may lack it. */
  audit?(build: PackageBuild, staged: string, files: readonly InstalledFile[]): Promise<RuntimeNeeds>;
  /** If set, a package that fails does not stop the others. The package is added to this map, with its dependants. */
  failures?: Map<Decision, BrigError>;
}

/** What one build sees. */
export interface View {
  contents: PrefixContents;
  /** Puts `contents` at the prefix's path, and returns the sandbox for a step. */
  enter(): Promise<Sandbox>;
  /**
   * Undoes what steps have done at the prefix's path. A smoke test could otherwise pass because of a file that is never
   * installed.
   */
  undoSteps(): Undone;
  /** The PATH of this machine's programs. */
  hostPath: string;
  /** On the networked machine: another view with the same packages, which are yet to be relocated to its prefix. */
  atShortPrefix?(): Promise<{ view: View; prefix: string }>;
  /** Present if the build is sealed. */
  seal?: { shows(path: string): boolean; hostLibraries: readonly string[] };
}

export interface Undone {
  changed: string[];
  /** Where builds share one folder: every path that was undone so far. */
  ofAllBuilds?: readonly string[];
  /** In the real prefix: the folder with copies of the files that were replaced. */
  saved?: string | undefined;
}

/** One package or tool, while it is being made. */
export interface PackageBuild extends View {
  decision: Decision;
  workspace: Workspace;
  /** What the builds of all workspaces share. */
  shared: SharedResources;
}

export interface SharedResources extends Pick<BuildOptions, 'limits' | 'passEnv' | 'knownRecipes'> {
  jobs: number;
  /** The jobserver's pipe. */
  jobserver: number;
  toolchain: HostToolchain;
}

/** A tool may have the name of a package of the same plan. */
export function fileNameOf({ recipe, isTool }: Decision): string {
  return isTool ? `${recipe.name}.tool` : recipe.name;
}

/** A path in the build's scratch folder. */
export function scratchOf({ workspace: { work }, decision }: PackageBuild, inner: string = ''): Mount {
  const rest = join(fileNameOf(decision), inner);
  return { folder: join(work.folder, rest), path: join(work.path, rest) };
}

export function logOf({ workspace, decision }: PackageBuild): string {
  return join(workspace.logs, `${fileNameOf(decision)}.log`);
}

/** Where a package or tool is installed. */
export function prefixOf({ workspace, contents }: PackageBuild, { recipe, key, isTool }: Decision): Mount {
  if (!isTool) return { folder: contents.folder, path: workspace.prefix, layers: contents.layers };
  const tool = { name: recipe.name, key };
  return { folder: toolPrefix(workspace.tools.folder, tool), path: toolPrefix(workspace.tools.path, tool) };
}

/** The target that a package or tool is built for. */
export function targetOf({ decision }: PackageBuild): string {
  return decision.target;
}
