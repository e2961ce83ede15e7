// Turns what is wanted into the plan of one target.
import type { Catalogue } from '../recipes/catalogue.ts';
import { isReadyMadeName, type Recipe } from '../recipes/model.ts';
import { parseRequest, type ResolveOptions, resolveRecipes } from '../recipes/resolve.ts';
import { mapConcurrently } from '../system/concurrency.ts';
import { BrigError } from '../system/errors.ts';
import { type Plan, packagesOf, toolsIn } from './model.ts';

export interface Wanted {
  catalogue: Catalogue;
  /** Each `NAME` or `NAME@RANGE` in `catalogue`. */
  requests: string[];
  readyMade?: ReadyMade | undefined;
}

/** The ranges that are wanted of each name. */
export type Ranges = ReadonlyMap<string, readonly string[]>;

/** Where ready-made packages come from. The same query always gets the same answer. */
export interface ReadyMade {
  /** The one solve of a prefix's `conda:` names, dependencies first. */
  packages(wanted: Ranges, target: string): Promise<Recipe[]>;
  /**
   * A build tool, solved separately from the prefix. Undefined if the tool is unavailable, unless it has a `conda:`
   * name.
   */
  tool(name: string, target: string, ranges?: readonly string[]): Promise<Recipe | undefined>;
  /** The name of the ready-made tool that has this program, if Brig knows of one. */
  toolWith(program: string): string | undefined;
}

/** The whole plan. A substitute is ready-made if it can be. */
export async function solvePlan(wanted: Wanted, target: string, options: ResolveOptions = {}): Promise<Plan> {
  const [{ readyMade: supply }, { builtOn = target, substitutes = [] }] = [wanted, options];
  if (!supply) return resolvePlan(wanted, target, options);
  const toolsFor = async (names: Iterable<string>, ranges?: Ranges): Promise<Recipe[]> =>
    (await mapConcurrently([...names], 1, (name) => supply.tool(name, builtOn, ranges?.get(name)))).flatMap(
      (tool) => tool ?? [],
    );
  const known = substitutes.filter((name) => wanted.catalogue.definitions.some((each) => each.name === name));
  const bounds =
    substitutes.length > 0 ? rangesIn(resolvePlan(wanted, target, { builtOn, substitutes: known }), true) : undefined;
  const plan = resolvePlan(wanted, target, { ...options, readyMade: await toolsFor(substitutes, bounds) });
  const named = (ofTools: boolean): Ranges =>
    new Map([...rangesIn(plan, ofTools)].filter(([name]) => isReadyMadeName(name)));
  const tools = await toolsFor(named(true).keys(), named(true));
  const shared = named(false).size > 0 ? await supply.packages(named(false), target).catch(namingDependants(plan)) : [];
  const packages = [
    ...tools.map((recipe) => ({ recipe, isTool: true, target: builtOn })),
    ...toolsIn(plan),
    ...shared.map((recipe) => ({ recipe, isTool: false, target })),
    ...packagesOf(plan),
  ];
  return { ...plan, packages };
}

/** An error about `conda:` names would puzzle a user who asked only for a recipe. */
function namingDependants(plan: Plan): (error: unknown) => never {
  const names = packagesOf(plan).flatMap(({ recipe }) =>
    Object.keys(recipe.depends).some(isReadyMadeName) ? recipe.name : [],
  );
  return (error) => {
    if (!(error instanceof BrigError) || names.length === 0) throw error;
    throw new BrigError(
      error.kind,
      `${error.message}\nReady-made packages are needed by ${names.join(', ')}.`,
      error.hint,
    );
  };
}

/** The version ranges that the plan requires of its build tools, or of its packages. */
function rangesIn({ requests, packages }: Plan, ofTools: boolean): Ranges {
  const asked = ofTools ? [] : requests.map(parseRequest).map(({ name, range }) => [name, range] as const);
  const needed = packages.flatMap(({ recipe, isTool }) => [
    ...Object.entries(isTool === ofTools ? recipe.depends : {}),
    ...Object.entries(ofTools ? recipe.buildDepends : {}),
  ]);
  const ranges = new Map<string, string[]>();
  for (const [name, range] of [...asked, ...needed]) ranges.set(name, [...(ranges.get(name) ?? []), range]);
  return ranges;
}

/** The part of the plan that recipes give. */
export function resolvePlan({ catalogue, requests }: Wanted, target: string, options: ResolveOptions = {}): Plan {
  const { builtOn = target } = options;
  const { recipes, tools, ...names } = resolveRecipes(catalogue, requests, target, options);
  const packages = [
    ...tools.map((recipe) => ({ recipe, isTool: true, target: builtOn })),
    ...recipes.map((recipe) => ({ recipe, isTool: false, target })),
  ];
  return { target, builtOn, ...names, packages };
}
