// The first stage: from names and machines to the plan of each target, and the plans that this machine is to build.

import { glibcVersion } from '../../building/preflight/examine.ts';
import { checkPrefixPath } from '../../building/preflight/prefix-path.ts';
import { presentIn } from '../../building/ready-made/installed.ts';
import { isPortableTarget } from '../../building/toolchain/triples.ts';
import { loadManifest } from '../../bundle/read/load-manifest.ts';
import { glibcOf, type Machine, unknownMachine } from '../../check/machine.ts';
import { toolsOf } from '../../check/needs.ts';
import { hasCondaPackages } from '../../conda/model.ts';
import { hostTarget, isTarget, selectTargets } from '../../executable/targets.ts';
import { amend, type Plan } from '../../plan/model.ts';
import { solvePlan, type Wanted } from '../../plan/resolve.ts';
import type { ProviderContext } from '../../providers/model.ts';
import { systemOf } from '../../recipes/model.ts';
import { mapConcurrently } from '../../system/concurrency.ts';
import { compareDotted } from '../../system/dotted.ts';
import { BrigError } from '../../system/errors.ts';
import { warn } from '../../system/progress.ts';
import { prefixOf, readOptionsOf } from '../places.ts';
import { hasCompilerOn, portablePlanFor, requireCompilerOn, wantedOf, warnOfBrokenRecipes } from '../plans.ts';
import { portableTools } from '../portable-compiler.ts';
import { fitHere } from '../ready-made-tools.ts';
import type { BundleTask } from '../tasks.ts';
import type { Draft, DraftTarget } from './draft.ts';
import { fitPlan, leaveOut } from './fit.ts';

export async function resolveDraft(task: BundleTask, cache: string): Promise<Draft> {
  const names = selectTargets([...task.targets, ...task.machines.map(({ target }) => target).filter(isTarget)]);
  const machinesOf = (target: string): Machine[] => task.machines.filter((machine) => machine.target === target);
  const all = names.flatMap((target) => (machinesOf(target).length > 0 ? machinesOf(target) : unknownMachine(target)));
  const wanted = await wantedOf(task, cache, { machines: all, present: presentInBase(task) });
  const portable = task.portable || (task.prebuilt && (await isUnlikeAny(task.lock ? all : task.machines)));
  if (task.prebuilt) checkPrefixPath(prefixOf(task));
  if (task.prebuilt && !task.lock && !portable && !names.includes(hostTarget()))
    throw otherMachine('--prebuilt', names, 'Add --portable to build for Linux and FreeBSD from here.');
  // A target that can't have a recipe's ready-made libraries is refused before any download for another target.
  for (const target of names.filter((each) => !hasCondaPackages(each))) await solvePlan(wanted, target);
  const targets: DraftTarget[] = [];
  for (const target of names) {
    // A project prebuilds every package that can be prebuilt, and carries the rest as source.
    const isPortable = portable && !(task.lock && !(isPortableTarget(target) && hasCompilerOn(wanted, hostTarget())));
    const resolve = task.prebuilt && (isPortable || target === hostTarget()) ? resolvePrebuilt : resolveSources;
    targets.push(await resolve(wanted, target, machinesOf(target), { ...task, portable: isPortable }));
  }
  const isOfThisSystem = targets.some(
    ({ plan, prebuild }) => prebuild || systemOf(plan.target) === systemOf(hostTarget()),
  );
  if (task.lock && !isOfThisSystem) warn(`this machine can't build or rehearse for ${names.join(', ')}`);
  const rehearsals = task.rehearse && (isOfThisSystem || !task.lock) ? await rehearsalsOf(wanted, targets) : [];
  warnOfBrokenRecipes(wanted);
  return { wanted, targets, rehearsals, hosts: [] };
}

/** With --since, the prefix has the base's packages. */
function presentInBase(task: BundleTask): ProviderContext['present'] {
  return async (target, asked) => {
    if (task.since === undefined) return [];
    const { plans, packages } = (await loadManifest(task.since, readOptionsOf(task))).manifest;
    const { roots = [], steps = [] } = plans.find((plan) => plan.target === target) ?? {};
    const installed = steps
      .filter((step) => !packages[step.package]?.tool)
      .map(({ recipe: { name, depends, conda } }) => ({
        name,
        conda,
        depends: Object.keys(depends),
        requested: roots.includes(name),
      }));
    return presentIn(installed, asked);
  };
}

/** Whether this machine's own compiler would fail to serve one of the machines. */
async function isUnlikeAny(machines: readonly Machine[]): Promise<boolean> {
  if (machines.length === 0 || process.platform !== 'linux') return false;
  const glibc = await glibcVersion();
  const isOlder = (machine: Machine): boolean => !!glibc && compareDotted(glibcOf(machine) ?? glibc, glibc) < 0;
  return machines.some((machine) => machine.target !== hostTarget() || isOlder(machine));
}

async function resolveSources(
  wanted: Wanted,
  target: string,
  machines: Machine[],
  task: BundleTask,
): Promise<DraftTarget> {
  if (task.portable) requireCompilerOn(wanted, target);
  const { plan, lacks } = await fitPlan(
    wanted,
    target,
    machines,
    task.portable ? await portableTools(wanted, target) : [],
  );
  return { machines, lacks, plan: await leaveOut(plan, machines, ({ isTool }) => isTool && machines.length > 0) };
}

/**
 * Prebuilt packages need no compiler. The fallback plan has a compiler, unless --for shows that the machines have their
 * own.
 */
async function resolvePrebuilt(
  wanted: Wanted,
  target: string,
  machines: Machine[],
  task: BundleTask,
): Promise<DraftTarget> {
  const plan = await solvePlan(wanted, target);
  const given =
    task.portable && machines.length === 0 && hasCompilerOn(wanted, target) ? await portableTools(wanted, target) : [];
  const fallback = await fitPlan(wanted, target, machines, given);
  const here = task.portable ? portablePlanFor(wanted, target) : fitHere(wanted, target, [], { isSealed: true });
  const prebuild = { plan: await here, fallback };
  return {
    machines,
    lacks: new Map(),
    prebuild,
    plan: await leaveOut(asIfBuilt(plan), machines, () => !!task.noSources),
  };
}

/** Before the builds, a package's only known run-time need is the interpreter of its language. */
function asIfBuilt(plan: Plan): Plan {
  return amend(plan, ({ recipe, isTool }) => {
    const { name, version, kind, build } = recipe;
    const language = { python: 'python3', perl: 'perl' }[build.system as string];
    const interpreters = toolsOf(recipe).filter((tool) => tool === language);
    const prebuilt = { name, version, key: '', sha256: '', size: 0, glibc: null, libraries: [], interpreters };
    return !isTool && (kind === 'source' || kind === 'group') && { prebuilt };
  });
}

/** A plan is rehearsed on this machine's target, with the same substitutes. What is prebuilt needs no rehearsal. */
function rehearsalsOf(wanted: Wanted, targets: readonly DraftTarget[]): Promise<Plan[]> {
  const plans = targets.flatMap(({ plan, prebuild }) => (prebuild ? [] : plan));
  const alike = plans.filter(({ target }) => systemOf(target) === systemOf(hostTarget()));
  if (alike.length === 0 && plans.length === targets.length) {
    const hint = `Write the bundle on a machine like the offline one, or add ${hostTarget()} to --target.`;
    throw otherMachine(
      '--rehearse',
      plans.map(({ target }) => target),
      hint,
    );
  }
  const distinct = new Map(alike.map(({ substitutes }) => [substitutes.join(), substitutes]));
  return mapConcurrently([...distinct.values()], 1, (given) =>
    fitHere(wanted, hostTarget(), given, { isSealed: true }),
  );
}

function otherMachine(flag: string, targets: readonly string[], hint: string): BrigError {
  const cause = `${flag} builds on this machine (${hostTarget()}), and the bundle is for ${targets.join(', ')}`;
  return new BrigError('USAGE', cause, hint);
}
