// The second stage: gets every file that is known to be needed, so that a missing one costs no build.
import { readSecretKey } from '../../bundle/minisign/keys.ts';
import { askPassword } from '../../bundle/minisign/password.ts';
import { loadManifest } from '../../bundle/read/load-manifest.ts';
import type { Contents } from '../../bundle/write/compose.ts';
import { hashedFile } from '../../bundle/write/entries.ts';
import { packExecutable } from '../../bundle/write/pack-executable.ts';
import { executableFor } from '../../executable/compile.ts';
import type { Target } from '../../executable/targets.ts';
import type { Plan } from '../../plan/model.ts';
import { mapConcurrently } from '../../system/concurrency.ts';
import type { PlanFetcher } from '../fetching.ts';
import { lackedToOpen } from '../hosts/start-needs.ts';
import { readOptionsOf } from '../places.ts';
import type { BundleTask } from '../tasks.ts';
import type { Draft, DraftTarget } from './draft.ts';

/** The contents of a bundle other than its plans. */
export type Extras = Pick<Contents, 'executables' | 'traces' | 'base' | 'key' | 'project'>;

export async function fetchPlans(draft: Draft, fetcher: PlanFetcher): Promise<Draft> {
  const targets = await mapConcurrently(draft.targets, 1, async (target): Promise<DraftTarget> => {
    const { plan, prebuild } = target;
    // What a bundle carries beside prebuilt packages depends on the builds.
    if (prebuild) return { ...target, prebuild: { ...prebuild, plan: await fetcher.pin(prebuild.plan, 'prebuild') } };
    return { ...target, plan: await pinToCarry(plan, fetcher) };
  });
  return {
    ...draft,
    targets,
    rehearsals: await mapConcurrently(draft.rehearsals, 1, (plan) => fetcher.pin(plan, 'rehearse')),
  };
}

/** Runs before the plans' files, so that a wrong key or base costs no download. */
export async function fetchExtras({ targets }: Draft, task: BundleTask, cache: string): Promise<Extras> {
  const { sign, since, offline } = task;
  const key = sign === undefined ? undefined : await readSecretKey(sign, () => askPassword(sign));
  const base = since === undefined ? undefined : await loadManifest(since, readOptionsOf(task));
  const traces = (await task.findTraces?.(cache)) ?? [];
  const executables = await mapConcurrently(targets, 2, async ({ plan }) => {
    const target = plan.target as Target;
    const unpacked = await hashedFile(await executableFor(target, { cache, offline }));
    const isStored = task.machines.some((each) => each.target === target && lackedToOpen(each).includes('gzip'));
    return { target, unpacked, packed: await packExecutable(unpacked, target, cache, isStored) };
  });
  return { executables, traces, base, key };
}

/** A package that is left out is pinned too, so that the bundle says what it was built from. */
export function pinToCarry(plan: Plan, fetcher: PlanFetcher): Promise<Plan> {
  return fetcher.pin(plan, 'carry', ({ isLeftOut, isTool }) => !(isLeftOut && isTool));
}
