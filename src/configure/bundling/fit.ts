// Fits a plan to offline machines: adds a substitute for each tool that a machine lacks, and leaves out sources that no
// machine builds.

import type { Assessment } from '../../building/preflight/assess.ts';
import { type Machine, unknownMachine } from '../../check/machine.ts';
import type { Need } from '../../check/needs.ts';
import { amend, hasSource, type Plan, type Planned } from '../../plan/model.ts';
import { solvePlan, type Wanted } from '../../plan/resolve.ts';
import { ZIG } from '../../recipes/compilers.ts';
import { providerOf } from '../../recipes/substitutes.ts';
import { assessHost } from '../hosts/check.ts';
import { hasCompilerOn } from '../plans.ts';
import { portableCompilers } from '../portable-compiler.ts';
import { readyMadeToolsFor } from '../ready-made-tools.ts';
import type { Fitted } from './draft.ts';

/** With no machines, assesses a machine that has no copy of anything that a bundle could carry. */
export function assessAll(plan: Plan, machines: readonly Machine[]): Promise<Assessment[]> {
  const all = machines.length > 0 ? machines : [unknownMachine(plan.target)];
  return Promise.all(all.map((machine) => assessHost(plan, machine)));
}

/** The plan by which every machine can build from source, as far as Brig can supply what they lack. */
export async function fitPlan(
  wanted: Wanted,
  target: string,
  machines: readonly Machine[],
  given: readonly string[],
): Promise<Fitted> {
  const substitutes = new Set(given);
  const lacks = new Map(machines.map((machine) => [machine, [] as string[]]));
  // With no inventory, asking for the portable compiler says that the machine has no compilers.
  const isBare = machines.length === 0 && given.length > 0;
  const isLacking = (program: string, state: string): boolean =>
    state === 'missing' || (isBare && ['cargo', 'rustc', 'go'].includes(program));
  // A substitute may itself need a tool that a machine lacks, so this repeats until nothing is added.
  for (;;) {
    const plan = await solvePlan(wanted, target, { substitutes: [...substitutes].sort() });
    // Only a build shows whether a source includes the kernel's headers, so assume that it does, unless its recipe says
    // otherwise.
    const cautious = amend(plan, ({ recipe }) => ({
      recipe: { ...recipe, kernelHeaders: recipe.kernelHeaders ?? true },
    }));
    const count = substitutes.size;
    const assessments = await assessAll(cautious, machines);
    for (const assessment of assessments)
      for (const name of await readyMadeToolsFor(assessment, wanted, target, isLacking)) substitutes.add(name);
    const readyMade = [...substitutes].slice(count);
    for (const [index, things] of [...lacks.values()].entries()) {
      for (const { need, state } of assessments[index]?.verdicts ?? []) {
        if (state !== 'missing') continue;
        // A plan with new ready-made tools may no longer need what was lacking, so other substitutes wait for the next
        // pass.
        const known = need.kind === 'program' ? wanted.readyMade?.toolWith(need.name) : undefined;
        const substitute =
          readyMade.length > 0 ? readyMade.find((name) => name === known) : await substituteFor(need, wanted, target);
        if (substitute) substitutes.add(substitute);
        if (substitute && 'name' in need && !things.includes(need.name)) things.push(need.name);
      }
    }
    if (substitutes.size === count) return { plan, lacks };
  }
}

async function substituteFor(need: Need, wanted: Wanted, target: string): Promise<string | undefined> {
  const name =
    need.kind === 'headers' ? ZIG : need.kind === 'program' && providerOf(wanted.catalogue, need.name, target)?.name;
  if (name !== ZIG) return name || undefined;
  return hasCompilerOn(wanted, target) ? (await portableCompilers(wanted, target))[0] : undefined;
}

/** Leaves out the source of each of these packages that no machine builds. */
export async function leaveOut(
  plan: Plan,
  machines: readonly Machine[],
  isOptional: (planned: Planned) => boolean,
): Promise<Plan> {
  const decisions = (await assessAll(plan, machines)).flatMap((assessment) => assessment.decisions);
  const built = new Set(
    decisions.flatMap(({ action, recipe }) => (action === 'build' || action === 'unpack' ? recipe : [])),
  );
  return amend(plan, (each) => ({
    isLeftOut: hasSource({ ...each, isLeftOut: false }) && isOptional(each) && !built.has(each.recipe),
  }));
}
