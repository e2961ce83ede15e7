// The third stage: the builds of the networked machine, for --prebuilt and --rehearse.
import type { Prebuilt } from '../../building/prebuilt/prebuilt.ts';
import { problemsOf } from '../../building/preflight/assess.ts';
import { describeRehearsal, kernelHeaderUsers } from '../../building/sealed/rehearse.ts';
import type { SealedPlan } from '../../building/sealed/sealed.ts';
import { hostTarget } from '../../executable/targets.ts';
import { amend, type Plan, partOf, withPrebuilt } from '../../plan/model.ts';
import { mapConcurrently } from '../../system/concurrency.ts';
import { warn } from '../../system/progress.ts';
import type { PlanFetcher } from '../fetching.ts';
import { prefixOf } from '../places.ts';
import { knownRecipesOf, portablePlanFor } from '../plans.ts';
import type { BundleTask } from '../tasks.ts';
import type { Draft, DraftTarget } from './draft.ts';
import { pinToCarry } from './fetch.ts';
import { assessAll, leaveOut } from './fit.ts';

export async function buildHere(draft: Draft, task: BundleTask, fetcher: PlanFetcher, cache: string): Promise<Draft> {
  if (draft.rehearsals.length === 0 && !draft.targets.some(({ prebuild }) => prebuild))
    return { ...draft, rehearsal: null };
  const [{ withSealedBuilder }, { buildPrebuilt }, { buildForPrefixes }] = await Promise.all([
    import('../../building/sealed/sealed.ts'),
    import('../../building/prebuilt/prebuilt.ts'),
    import('../../building/prebuilt/prefixes.ts'),
  ]);
  const { wanted, rehearsals } = draft;
  const stated = { prefix: prefixOf(task), exactPrefix: task.exactPrefix };
  const sealed = (plan: Plan): SealedPlan => ({ plan, fileOf: (sha256) => fetcher.fileOf(sha256).path });
  const options = { ...task, cache, knownRecipes: knownRecipesOf(wanted) };
  const { sets, results, isSealed } = await withSealedBuilder(options, async (builder) => {
    const { unsealedBecause } = builder;
    if (unsealedBecause)
      warn(`the builds are not sealed, since ${unsealedBecause}. They may use what the offline machine lacks.`);
    const sets = await buildPrebuilt(
      builder,
      draft.targets.flatMap(({ prebuild }) => (prebuild ? sealed(prebuild.plan) : [])),
      stated,
    );
    const plans = rehearsals.map(sealed);
    // A package that failed as a cross build goes as source, so a rehearsal must show that it builds.
    const failed = sets.flatMap(({ failures }) => [...failures.keys()]);
    if (failed.length > 0)
      plans.push(sealed(await fetcher.pin(partOf(await portablePlanFor(wanted, hostTarget()), failed), 'rehearse')));
    const results = [
      ...sets.flatMap((set) => set.results),
      ...(await buildForPrefixes(builder, plans, stated, 'rehearse')),
    ];
    return { sets, results, isSealed: !unsealedBecause };
  });
  const users = kernelHeaderUsers(results);
  const targets = await mapConcurrently(draft.targets, 1, async (target) => {
    const prebuilt = sets.find((set) => set.target === target.plan.target);
    const { plan, ...rest } = prebuilt ? await addPrebuilt(target, prebuilt, task, fetcher) : target;
    const noted = amend(
      plan,
      ({ recipe }) => users.has(recipe.name) && { recipe: { ...recipe, kernelHeaders: recipe.kernelHeaders ?? true } },
    );
    return { ...rest, plan: noted };
  });
  return { ...draft, targets, rehearsal: task.rehearse ? describeRehearsal(results, isSealed) : null };
}

/** The fallback plan is carried if a machine must build after all, and lacks the tools to do so. */
async function addPrebuilt(
  target: DraftTarget,
  prebuilt: Prebuilt,
  task: BundleTask,
  fetcher: PlanFetcher,
): Promise<DraftTarget> {
  const { machines, prebuild } = target;
  const marked = (plan: Plan): Plan =>
    withPrebuilt(
      amend(plan, () => ({ isLeftOut: false })),
      prebuilt,
    );
  const assessments = await assessAll(marked(target.plan), machines);
  const needsFallback = assessments.some((assessment) =>
    machines.length > 0
      ? problemsOf(assessment).length > 0
      : assessment.decisions.some(({ action, recipe }) => action === 'build' && recipe.kind === 'source'),
  );
  const { plan, lacks } = (needsFallback && prebuild?.fallback) || target;
  for (const { archive } of prebuilt.packages) fetcher.add(archive);
  // Sources travel with prebuilt packages in case the packages don't fit. The sources then need their build tools.
  const trimmed = await leaveOut(marked(plan), machines, () => !!task.noSources);
  return { ...target, lacks, prebuilt, plan: await pinToCarry(trimmed, fetcher) };
}
