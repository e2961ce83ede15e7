// Resolves the plans that this machine builds.

import { thisSystem } from '../building/preflight/examine.ts';
import { isPortableTarget } from '../building/toolchain/triples.ts';
import { toolsOf } from '../check/needs.ts';
import { hostTarget, TARGETS } from '../executable/targets.ts';
import type { Plan } from '../plan/model.ts';
import { resolvePlan, type Wanted } from '../plan/resolve.ts';
import type { ProviderContext } from '../providers/model.ts';
import { provide } from '../providers/table.ts';
import { loadCatalogue } from '../recipes/catalogue.ts';
import { ZIG } from '../recipes/compilers.ts';
import type { Recipe } from '../recipes/model.ts';
import { providerOf } from '../recipes/substitutes.ts';
import { BrigError } from '../system/errors.ts';
import { warn } from '../system/progress.ts';
import { fetchOptionsOf } from './fetching.ts';
import { portableTools } from './portable-compiler.ts';
import { fitHere } from './ready-made-tools.ts';
import type { Wanting } from './tasks.ts';

/** The recipes to choose among. By default they are for this machine. */
export async function wantedOf(
  task: Wanting,
  cache: string,
  { machines, present }: Partial<Pick<ProviderContext, 'machines' | 'present'>> = {},
): Promise<Wanted> {
  const { names = [], recipeFolders, limits, lock, gone = [] } = task;
  const context = { ...fetchOptionsOf(task, cache), machines: machines ?? [await thisSystem()], present, limits };
  const wanted = await (lock?.provide(context) ??
    provide(names.length > 0 ? names : ['default'], loadCatalogue(recipeFolders), context));
  const definitions = wanted.catalogue.definitions.filter(({ name, version }) => !gone.includes(`${name} ${version}`));
  return { ...wanted, catalogue: { ...wanted.catalogue, definitions } };
}

/** The plan for installing on this machine. */
export async function planHere(wanted: Wanted, portable: boolean | undefined): Promise<Plan> {
  if (portable) requireCompilerOn(wanted, hostTarget());
  const plan = await fitHere(wanted, hostTarget(), portable ? await portableTools(wanted, hostTarget()) : [], {
    isSealed: false,
  });
  warnOfBrokenRecipes(wanted);
  return plan;
}

/** The plan by which this machine builds for the target with the portable compiler. */
export async function portablePlanFor(wanted: Wanted, target: string): Promise<Plan> {
  requireCompilerOn(wanted, hostTarget());
  if (!isPortableTarget(target)) throw noCompiler(wanted, target);
  const tools = await portableTools(wanted, target, hostTarget());
  // A distribution's own Rust has a standard library for this machine's glibc. Only the user's own Rust can have other
  // targets.
  const usesRust = resolvePlan(wanted, target).packages.some(({ recipe }) => toolsOf(recipe).includes('rustc'));
  if (usesRust && target === hostTarget() && (await wanted.readyMade?.tool('rust', target))) tools.push('rust');
  return fitHere(wanted, target, tools, { isSealed: true });
}

/** Whether there is a portable compiler that runs on this target. */
export function hasCompilerOn({ catalogue }: Wanted, target: string): boolean {
  return isPortableTarget(target) && providerOf(catalogue, 'cc', target)?.name === ZIG;
}

export function requireCompilerOn(wanted: Wanted, target: string): void {
  if (!hasCompilerOn(wanted, target)) throw noCompiler(wanted, target);
}

function noCompiler(wanted: Wanted, target: string): BrigError {
  const remedy = isPortableTarget(target)
    ? 'On Linux, --prebuilt --portable builds its packages here. Or leave out --portable: FreeBSD has its own compiler.'
    : "A Mac needs Apple's Command Line Tools, or a bundle written with --prebuilt on a Mac.";
  const others = TARGETS.filter((each) => hasCompilerOn(wanted, each)).join(', ');
  return new BrigError('HOST_LACKS', `--portable: Brig has no compiler for ${target}, only for ${others}`, remedy);
}

/**
 * Call this function once the plans are made, so that a broken recipe which they need is an error and not also a
 * warning.
 */
export function warnOfBrokenRecipes({ catalogue }: Wanted): void {
  for (const { error } of catalogue.broken) warn(`a recipe was skipped: ${error.message}`);
}

export function knownRecipesOf({ catalogue }: Wanted): Recipe[] {
  return catalogue.definitions.map((definition) => definition.as({ target: hostTarget() }));
}
