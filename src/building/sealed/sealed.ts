// Builds plans on the networked machine, for a rehearsal or for prebuilt packages. Finished builds stay in the cache.
import { mkdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readKept } from '../../prefix/kept-builds.ts';
import { checkOverlaps } from '../../prefix/overlaps.ts';
import type { Plan, Recipe } from '../../recipes/model.ts';
import { BrigError } from '../../system/errors.ts';
import { removeLeftovers, removeTree, withScratchFolder } from '../../system/files.ts';
import { sha256 } from '../../system/hash.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { withLock } from '../../system/lock.ts';
import { VERSION } from '../../system/version.ts';
import { firstWritable } from '../../system/writable.ts';
import { buildAll, fetchInputs, jobsOf } from '../builder.ts';
import { type Decision, decide, isInstalled, isPending } from '../decide.ts';
import { hostEnvironment } from '../environment.ts';
import { readTool } from '../kept-tools.ts';
import type { AuditedBuild, BuildOptions, SourceProvider } from '../model.ts';
import { toolsOf } from '../preflight/needs.ts';
import { misreadCharacter } from '../preflight/prefix-path.ts';
import { executionProblems, findProblems, refuseIfAny } from '../preflight/preflight.ts';
import { probeHost } from '../preflight/probe.ts';
import { identityOfTools } from '../toolchain/host.ts';
import type { Workspace } from '../workspace.ts';
import { auditBuild } from './audit.ts';
import { chooseIsolation, type Isolation } from './isolation.ts';

/** An unsealed build's placeholder prefix is in its folder, and most of that path must be left for padding. */
const LONGEST_UNSEALED_FOLDER = 120;

export interface SealedOptions extends BuildOptions {
  cache: string;
}

export interface SealedPlan extends SourceProvider {
  plan: Plan;
  /** By default a placeholder. */
  prefix?: string | undefined;
}

export interface SealedResult extends Pick<Workspace, 'plan' | 'prefix' | 'decisions' | 'keptBuilds'> {
  /** The record of each package and tool that was built, now or earlier. */
  builds: Map<Decision, AuditedBuild>;
  /** The packages that could not be cross-built, and why. Any other failure is thrown. */
  failures: Map<Decision, BrigError>;
}

export interface SealedBuilder {
  unsealedBecause: string | undefined;
  /** Builds the plans side by side. */
  build(plans: readonly SealedPlan[]): Promise<SealedResult[]>;
}

/** Runs `use` as the only user of the cache's builds. */
export function withSealedBuilder<T>(options: SealedOptions, use: (builder: SealedBuilder) => Promise<T>): Promise<T> {
  const cached = join(options.cache, 'builds');
  const state = join(cached, PREFIX_STATE);
  return withLock(join(state, 'lock'), cached, () => {
    removeLeftovers(state);
    refuseIfAny(executionProblems(cached));
    return withScratchFolder(state, async (scratch) => {
      const isolation = await chooseIsolation(cached, scratch);
      const { unsealedBecause } = isolation;
      const useIn = (folder: string): Promise<T> =>
        use({ unsealedBecause, build: (plans) => buildPlans(plans, folder, isolation, options) });
      const isUsable = !misreadCharacter(cached) && cached.length <= LONGEST_UNSEALED_FOLDER;
      if (!unsealedBecause || isUsable) return useIn(unsealedBecause ? join(cached, 'unsealed') : cached);
      const parent = firstWritable(['/var/tmp', tmpdir()]);
      removeLeftovers(parent);
      return withScratchFolder(parent, useIn);
    });
  });
}

async function buildPlans(
  plans: readonly SealedPlan[],
  folder: string,
  isolation: Isolation,
  options: SealedOptions,
): Promise<SealedResult[]> {
  const work = join(folder, 'work');
  removeTree(work);
  const workspaces: Workspace[] = [];
  for (const [index, plan] of plans.entries())
    workspaces.push(await workspaceFor(plan, folder, join(work, String(index)), isolation, options));
  const decisions = workspaces.flatMap((workspace) =>
    workspace.decisions.filter((each) => !workspace.failures?.has(each)),
  );
  const conditions = { prefix: work, folder, jobs: jobsOf(options), bytes: 0, passEnv: options.passEnv };
  refuseIfAny([...new Set(await findProblems(decisions, conditions))]);
  try {
    if (decisions.some(isPending)) await buildAll(workspaces, options);
  } finally {
    removeTree(work);
  }
  return workspaces.map(resultOf);
}

async function workspaceFor(
  request: SealedPlan,
  folder: string,
  work: string,
  isolation: Isolation,
  { cache, passEnv }: SealedOptions,
): Promise<Workspace> {
  const { plan, commits } = request;
  const prefix = request.prefix ?? isolation.placeholder(work);
  const tools = isolation.mount(join(folder, 'tools'), 'tools');
  const compilerCache = isolation.mount(join(folder, 'compiler-cache'), 'compiler-cache');
  for (const each of [work, tools.folder, compilerCache.folder]) mkdirSync(each, { recursive: true });
  const keptBuilds = join(folder, 'packages');
  const env = hostEnvironment(prefix, passEnv);
  // A kept build proves nothing once Brig, the tools that it used or the variables that it got have changed.
  const salt = (recipe: Recipe, isTool: boolean): unknown => [
    VERSION,
    isTool ? tools.path : [prefix, plan.builtOn],
    identityOfTools(toolsOf(recipe), env.PATH ?? ''),
    [...(passEnv ?? []), ...recipe.build.passEnv].map((name) => sha256(`${name}=${process.env[name]}`)),
  ];
  const decisions = await decide(plan, {
    ...{ commits, salt, buildCarried: true, kept: { builds: keptBuilds, tools: tools.folder } },
    probe: (recipe, ranges) => probeHost(recipe, ranges, env),
  });
  const isCross = plan.target !== plan.builtOn;
  const workspace: Workspace = {
    ...{ plan, decisions, prefix, tools, compilerCache, keptBuilds },
    inputs: await fetchInputs(decisions, request),
    work: isolation.mount(work, 'work'),
    logs: join(cache, 'builds', 'logs', plan.target),
    viewFor: isolation.viewer(() => workspace),
    audit: auditBuild,
    ...(isCross && { failures: notCrossBuilt(decisions) }),
  };
  return workspace;
}

function notCrossBuilt(decisions: readonly Decision[]): Map<Decision, BrigError> {
  const reasonOf = ({ action, recipe }: Decision): string | false =>
    (action === 'host' && 'it is taken from the building machine') || (!recipe.crossBuilds && 'its recipe says so');
  const packages = decisions.filter(({ isTool, action }) => !isTool && action !== 'skip');
  return new Map(
    packages.flatMap((each) => {
      const reason = reasonOf(each);
      return reason ? [[each, new BrigError('FAILED', reason)] as const] : [];
    }),
  );
}

function resultOf({ plan, prefix, decisions, keptBuilds, tools, failures = new Map() }: Workspace): SealedResult {
  const builds = new Map<Decision, AuditedBuild>();
  for (const decision of decisions) {
    const named = { name: decision.recipe.name, key: decision.key };
    const build = decision.isTool ? readTool(tools.folder, named) : readKept(keptBuilds, named);
    if (build && !failures.has(decision)) builds.set(decision, build);
  }
  // Each package was built with only its own dependencies, but on the offline machine they share one prefix.
  checkOverlaps([...builds].flatMap(([decision, build]) => (isInstalled(decision) ? build : [])));
  return { plan, prefix, decisions, keptBuilds, builds, failures };
}
