// Builds plans on the networked machine, for a rehearsal or for prebuilt packages. Finished builds stay in the cache.

import { mkdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { noteUse } from '../../cache/uses.ts';
import { check, linesOf } from '../../check/check.ts';
import { unknownMachine } from '../../check/machine.ts';
import type { Need } from '../../check/needs.ts';
import type { Plan, Planned } from '../../plan/model.ts';
import { checkOverlaps } from '../../prefix/overlaps.ts';
import { isReadyMadeName } from '../../recipes/model.ts';
import { BrigError } from '../../system/errors.ts';
import { removeLeftovers, removeTree, withScratchFolder } from '../../system/files.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { withLock } from '../../system/lock.ts';
import { VERSION } from '../../system/version.ts';
import { firstWritable } from '../../system/writable.ts';
import { buildAll, fetchInputs, isMadeInSteps } from '../builder.ts';
import { type Decision, isInstalled, takesPart } from '../decide.ts';
import { EarlierBuilds } from '../earlier-builds.ts';
import { type Fingerprint, hashOf } from '../fingerprint.ts';
import { type KeptFolders, keeperOf } from '../keepers.ts';
import type { AuditedBuild, BuildOptions, Supplier } from '../model.ts';
import { assess, problemsOf, refuseIfAny } from '../preflight/assess.ts';
import { examineFolder, examiner, glibcVersion } from '../preflight/examine.ts';
import { misreadCharacter } from '../preflight/prefix-path.ts';
import { checkCommands, rehearseReadyMade } from '../ready-made/rehearse.ts';
import { unpackTools } from '../ready-made/unpack.ts';
import type { Workspace } from '../workspace.ts';
import { auditBuild } from './audit.ts';
import { chooseIsolation, type Isolation } from './isolation.ts';

/** An unsealed build's placeholder prefix is in its folder, and most of that path must be left for padding. */
const LONGEST_UNSEALED_FOLDER = 120;

export interface SealedOptions extends BuildOptions {
  cache: string;
}

export interface SealedPlan extends Supplier {
  plan: Plan;
  /** The prefix to build for. By default a placeholder. */
  prefix?: string | undefined;
}

export interface SealedResult extends Pick<Workspace, 'plan' | 'prefix' | 'decisions' | 'keptBuilds'> {
  /** The record of each package and tool that was built, now or earlier. */
  builds: Map<Decision, AuditedBuild>;
  /** The packages that could not be cross-built, and why. Any other failure is thrown. */
  failures: Map<Decision, BrigError>;
}

export interface SealedBuilder extends Pick<Isolation, 'unsealedBecause' | 'canMount'> {
  /** Builds the plans side by side. */
  build(plans: readonly SealedPlan[]): Promise<SealedResult[]>;
}

/** Runs `use` with exclusive access to the cache's builds. */
export function withSealedBuilder<T>(options: SealedOptions, use: (builder: SealedBuilder) => Promise<T>): Promise<T> {
  const cached = join(options.cache, 'builds');
  const state = join(cached, PREFIX_STATE);
  return withLock(join(state, 'lock'), cached, () => {
    removeLeftovers(state);
    const here = { ...unknownMachine(''), prefix: examineFolder(cached) };
    refuseIfAny(linesOf(check([{ kind: 'prefix', bytes: 0 }], here), 'missing'));
    return withScratchFolder(state, async (scratch) => {
      const isolation = await chooseIsolation(cached, scratch);
      const { unsealedBecause, canMount } = isolation;
      const useIn = (folder: string): Promise<T> =>
        use({ unsealedBecause, canMount, build: (plans) => buildPlans(plans, folder, isolation, options) });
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
  const [workspaces, problems] = [[] as Workspace[], new Set<string>()];
  for (const [index, plan] of plans.entries()) {
    const prepared = await workspaceFor(plan, folder, join(work, String(index)), isolation, options);
    workspaces.push(prepared.workspace);
    for (const problem of prepared.problems) problems.add(problem);
  }
  refuseIfAny([...problems]);
  const decisions = workspaces.flatMap((workspace) => workspace.decisions);
  try {
    const tools = new Set<string>();
    for (const [index, workspace] of workspaces.entries()) {
      await unpackTools(workspace.decisions, plans[index] as SealedPlan, workspace, tools);
      workspace.readyMade = await rehearseReadyMade(workspace, plans[index] as SealedPlan);
    }
    if (decisions.some(isMadeInSteps)) await buildAll(workspaces, options);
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
  options: SealedOptions,
): Promise<{ workspace: Workspace; problems: string[] }> {
  const { plan } = request;
  const prefix = request.prefix ?? isolation.placeholder(work);
  const tools = isolation.mount(join(folder, 'tools'), 'tools');
  const compilerCache = isolation.mount(join(folder, 'compiler-cache'), 'compiler-cache');
  for (const each of [work, tools.folder, compilerCache.folder]) mkdirSync(each, { recursive: true });
  const keptBuilds = join(folder, 'packages');
  const machine = examiner({ prefix: work, folder }, plan, options);
  const libc = await glibcVersion();
  // A kept build is valid only for the Brig that made it, and for the paths that it was built for.
  const conditionsOf = async (planned: Planned): Promise<Fingerprint> => ({
    ...(await machine.conditionsOf(planned)),
    'the sealed root': hashOf([VERSION, libc, planned.isTool ? tools.path : [prefix, plan.builtOn]]),
  });
  const earlier = new EarlierBuilds(plan, { keptBuilds, tools });
  const assessment = await assess(plan, { ...machine, conditionsOf, earlier, ignoreHostCopies: true });
  const { decisions } = assessment;
  const failures = plan.target === plan.builtOn ? undefined : notCrossBuilt(decisions);
  noteBuilds(options.cache, decisions, { keptBuilds, tools }, request.prefix);
  const isSkipped = (name: string): boolean => [...(failures?.keys() ?? [])].some(({ recipe }) => recipe.name === name);
  // Ready-made packages for another processor are only linked against, never run.
  const isForOthers = (need: Need): boolean => !!failures && 'user' in need && isReadyMadeName(need.user);
  const verdicts = assessment.verdicts.filter(
    ({ need }) =>
      !isForOthers(need) && !isSkipped('recipe' in need ? need.recipe.name : 'user' in need ? need.user : ''),
  );
  const workspace: Workspace = {
    ...{ plan, decisions, prefix, tools, compilerCache, keptBuilds },
    inputs: await fetchInputs(decisions, request),
    work: isolation.mount(work, 'work'),
    logs: join(options.cache, 'builds', 'logs', plan.target),
    viewFor: isolation.viewer(() => workspace),
    audit: auditBuild,
    ...(failures && { failures }),
  };
  return { workspace, problems: problemsOf({ ...assessment, verdicts }) };
}

/** A package's builds with other tools, or for another stated prefix, are not older versions of this build. */
function noteBuilds(cache: string, decisions: readonly Decision[], folders: KeptFolders, prefix?: string): void {
  for (const { recipe, key, target, isTool, tools } of decisions.filter(takesPart)) {
    const files = keeperOf({ isTool }, folders).filesOf({ name: recipe.name, key });
    const subject = ['build', recipe.name, target, isTool || prefix, tools.map((tool) => tool.recipe.name)];
    noteUse(cache, subject, isTool ? [files, `${files}.json`] : [dirname(files)]);
  }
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
    const build = keeperOf(decision, { keptBuilds, tools }).read({ name: decision.recipe.name, key: decision.key });
    if (build && !failures.has(decision)) builds.set(decision, build);
  }
  // Each package was built with only its own dependencies, but on the offline machine they share one prefix.
  checkOverlaps([...builds].flatMap(([decision, build]) => (isInstalled(decision) ? build : [])));
  checkCommands(
    plan,
    [...builds].flatMap(([decision, build]) => (isInstalled(decision) ? build : [])),
  );
  return { plan, prefix, decisions, keptBuilds, builds, failures };
}
