// Plans from the recipes of this machine, and their sources.
import type { Target } from '../executable/targets.ts';
import { loadCatalogue } from '../recipes/catalogue.ts';
import { type Plan, type Recipe, systemOf } from '../recipes/model.ts';
import { resolvePlan } from '../recipes/resolve.ts';
import { fetchSources, parseSourceKinds } from '../sources/fetch.ts';
import type { FetchedSource, FetchOptions } from '../sources/model.ts';
import { expandHome } from '../system/locations.ts';
import { warn } from '../system/progress.ts';
import type { ConfigureOptions } from './options.ts';

/** One plan for each operating system among the targets. */
export function resolvePlans(
  { recipes = [], recipeFolders = [] }: ConfigureOptions,
  targets: readonly Target[],
): Plan[] {
  const catalogue = loadCatalogue(recipeFolders.map(expandHome));
  const plans = [...new Set(targets.map(systemOf))].map((os) => resolvePlan(catalogue, recipes, os));
  for (const { error } of catalogue.broken) warn(`a recipe was skipped: ${error.message}`);
  return plans;
}

export function fetchOptionsOf({ sources, srcdir, offline }: ConfigureOptions, cache: string): FetchOptions {
  return { cache, offline, srcdir: srcdir && expandHome(srcdir), kinds: sources && parseSourceKinds(sources) };
}

/** The source of each recipe that has one. One that several plans share is fetched once. */
export async function fetchAll(recipes: readonly Recipe[], options: FetchOptions): Promise<Map<Recipe, FetchedSource>> {
  const keyOf = ({ name, version, sources }: Recipe): string => JSON.stringify([name, version, sources]);
  const wanted = recipes.filter((recipe) => recipe.sources.length > 0);
  const distinct = new Map(wanted.map((recipe) => [keyOf(recipe), recipe]));
  const keys = [...distinct.keys()];
  const fetched = await fetchSources([...distinct.values()], options);
  return new Map(wanted.map((recipe) => [recipe, fetched[keys.indexOf(keyOf(recipe))] as FetchedSource]));
}
