// Chooses what a bundle carries for one target: the plan, the tools that replace the machine's own, and the sources.
import type { PrebuiltSet } from '../building/model.ts';
import { HEADERS } from '../building/preflight/needs.ts';
import { withKernelHeaders } from '../building/sealed/rehearse.ts';
import { providerOf } from '../recipes/carried-tools.ts';
import { allRecipes, COMPILER, type Plan, PORTABLE_TOOLS, type Recipe } from '../recipes/model.ts';
import type { Wanted } from './catalogue.ts';
import { type HostFindings, problemsOf } from './hosts/findings.ts';
import type { Host } from './hosts/read.ts';
import { type Simulation, simulate, systemProblems, whyUnfitFor } from './hosts/simulate.ts';
import { hasCompilerOn, planFor, requireCompilerOn } from './plans.ts';

export interface TargetChoice {
  target: string;
  /** The hosts of this target that --for names. */
  hosts: readonly Host[];
  portable: boolean;
  /** False for --no-sources. */
  withSources: boolean;
  /** The packages that are carried built. Before they are built, `all`. */
  prebuilt?: PrebuiltSet | 'all' | undefined;
  /** The recipes that were found to need the kernel's headers. */
  kernelHeaderUsers?: ReadonlySet<string>;
}

export interface TargetContents {
  plan: Plan;
  /** The recipes whose sources the bundle leaves out. */
  leftOut: Set<Recipe>;
  /** The recipes that each host would build. */
  builds: Map<Host, Recipe[]>;
  /** `lacks` are the tools and headers for which the bundle carries a replacement. */
  hosts: (HostFindings & { lacks: string[] })[];
}

export async function chooseContents(wanted: Wanted, choice: TargetChoice): Promise<TargetContents> {
  const { target, hosts, prebuilt } = choice;
  const carried = new Set(initialTools(wanted, choice));
  const replaced = hosts.map(() => new Set<string>());
  const unfit = hosts.map((host) => (prebuilt && prebuilt !== 'all' ? whyUnfitFor(prebuilt, host) : []));
  // A carried tool may itself need a tool that a host lacks, so this repeats until nothing is added.
  for (;;) {
    const plan = withKernelHeaders(planFor(wanted, target, [...carried].sort()), choice.kernelHeaderUsers ?? new Set());
    const simulations: Simulation[] = [];
    for (const [index, host] of (hosts.length > 0 ? hosts : [undefined]).entries()) {
      simulations.push(
        await simulate(plan, host, { isPrebuilt: (name) => !unfit[index]?.length && isPrebuilt(prebuilt, name) }),
      );
    }
    const count = carried.size;
    for (const [index, { lacks }] of simulations.entries()) {
      for (const thing of lacks.keys()) {
        const provider = replacementFor(thing, wanted, target);
        if (provider) replaced[index]?.add(thing);
        if (provider) carried.add(provider);
      }
    }
    if (carried.size > count) continue;
    const findings = hosts.map((host, index) => {
      const simulation = simulations[index] as Simulation;
      const lacking = problemsOf(simulation);
      const problems = [...systemProblems(host), ...(lacking.length > 0 ? (unfit[index] ?? []) : []), ...lacking];
      return {
        name: host.name,
        target,
        problems,
        unchecked: simulation.unchecked,
        lacks: [...(replaced[index] ?? [])],
      };
    });
    const builds = new Map(hosts.map((host, index) => [host, builtIn(simulations[index] as Simulation)]));
    return { plan, leftOut: leftOutOf(plan, simulations, choice), builds, hosts: findings };
  }
}

function isPrebuilt(prebuilt: TargetChoice['prebuilt'], name: string): boolean {
  return prebuilt === 'all' || !!prebuilt?.packages.some((each) => each.name === name);
}

/** Prebuilt packages need no compiler. A package that could not be cross-built gets one, unless --for shows its own. */
function initialTools(wanted: Wanted, { target, hosts, portable, prebuilt }: TargetChoice): readonly string[] {
  if (!portable) return [];
  if (!prebuilt) {
    requireCompilerOn(wanted, target);
    return PORTABLE_TOOLS;
  }
  const isComplete = planFor(wanted, target).recipes.every(
    ({ name, sources }) => sources.length === 0 || isPrebuilt(prebuilt, name),
  );
  return isComplete || hosts.length > 0 || !hasCompilerOn(wanted, target) ? [] : PORTABLE_TOOLS;
}

/** The name of the recipe to carry in place of a tool or a set of headers. */
function replacementFor(thing: string, wanted: Wanted, target: string): string | undefined {
  const name = Object.hasOwn(HEADERS, thing) ? COMPILER : providerOf(wanted.catalogue, thing, target)?.name;
  return name === COMPILER && !hasCompilerOn(wanted, target) ? undefined : name;
}

function builtIn({ decisions }: Simulation): Recipe[] {
  return decisions.filter(({ action }) => action === 'build').map(({ recipe }) => recipe);
}

function leftOutOf(
  plan: Plan,
  simulations: readonly Simulation[],
  { hosts, prebuilt, withSources }: TargetChoice,
): Set<Recipe> {
  const built = new Set(simulations.flatMap(builtIn));
  // Beside prebuilt packages, the sources are there in case those don't fit, and then they need their tools.
  const optional = !withSources ? allRecipes(plan) : hosts.length > 0 && !prebuilt ? plan.tools : [];
  return new Set(optional.filter((recipe) => recipe.sources.length > 0 && !built.has(recipe)));
}
