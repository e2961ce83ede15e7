// Chooses the build tools that come ready-made: those that a machine would take minutes to build, and those that it lacks.
import { type Assessment, assess } from '../building/preflight/assess.ts';
import { examiner } from '../building/preflight/examine.ts';
import { type Need, toolsOf } from '../check/needs.ts';
import { hostTarget } from '../executable/targets.ts';
import type { Plan } from '../plan/model.ts';
import { solvePlan, type Wanted } from '../plan/resolve.ts';
import { mapConcurrently } from '../system/concurrency.ts';
import { PREFIX_STATE } from '../system/locations.ts';

/** `isLacking` picks the programs that the machine is assumed to lack. `target` is the building machine's target. */
export async function readyMadeToolsFor(
  { decisions, verdicts }: Assessment,
  { readyMade }: Wanted,
  target: string,
  isLacking: (program: string, state: string) => boolean = (_, state) => state === 'missing',
): Promise<string[]> {
  const slow = decisions.filter(
    ({ isTool, action, verdict }) => isTool && (action === 'build' || (action === 'host' && verdict?.state !== 'met')),
  );
  const programs = verdicts.flatMap(({ need, state }) => {
    if (need.kind === 'version') return state === 'missing' && need.tool !== 'python3' ? need.tool : [];
    return need.kind === 'program' && isLacking(need.name, state) ? need.name : [];
  });
  // Slow tools go first: once a tool is ready-made, the programs that would have built it are no longer needed.
  for (const names of [
    slow.map(({ recipe }) => recipe.name),
    programs.flatMap((name) => readyMade?.toolWith(name) ?? []),
  ]) {
    const found = await mapConcurrently(
      [...new Set(names)],
      1,
      async (name) => (await readyMade?.tool(name, target))?.name,
    );
    if (found.some(Boolean)) return found.flatMap((name) => name ?? []);
  }
  return [];
}

/** The plan by which this machine builds for `target`. A sealed build uses no host tool that a recipe can give. */
export async function fitHere(
  wanted: Wanted,
  target: string,
  given: readonly string[],
  { isSealed }: { isSealed: boolean },
): Promise<Plan> {
  const substitutes = new Set(given);
  for (;;) {
    const plan = await solvePlan(wanted, target, { substitutes: [...substitutes].sort(), builtOn: hostTarget() });
    const programs = plan.packages.flatMap(({ recipe, isTool }) => [
      ...toolsOf(recipe),
      ...(isTool && recipe.kind !== 'ready-made' ? [recipe.name, ...recipe.provides] : []),
    ]);
    if (
      !plan.packages.some(({ recipe }) => recipe.kind === 'host') &&
      !programs.some((name) => wanted.readyMade?.toolWith(name))
    )
      return plan;
    const here = examiner({ prefix: `/${PREFIX_STATE}` }, plan, {});
    const isAboutTools = ({ kind }: Need): boolean => kind === 'package' || kind === 'program';
    const examine = (needs: readonly Need[]): ReturnType<typeof here.examine> =>
      here.examine(needs.filter(isAboutTools));
    const assessment = await assess(plan, { examine, ignoreHostCopies: isSealed });
    const count = substitutes.size;
    for (const name of await readyMadeToolsFor(assessment, wanted, hostTarget())) substitutes.add(name);
    if (substitutes.size === count) return plan;
  }
}
