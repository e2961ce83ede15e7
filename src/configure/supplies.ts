// How the builds of the networked machine get their sources.
import type { SourceSupply } from '../build/model.ts';
import type { Plan, Recipe } from '../recipes/model.ts';
import type { FetchedSource, FetchOptions } from '../sources/model.ts';
import { fetchAll } from './fetching.ts';
import type { Host } from './hosts/read.ts';
import type { ConfigureOptions } from './options.ts';

/** Fetches the sources of some recipes of a plan. */
export type SourcesOf = (plan: Plan, recipes: readonly Recipe[]) => Promise<Map<Recipe, FetchedSource>>;

/** Each source is fetched and verified once in a run, however many plans have it. */
export function sourceFetcher(fetching: FetchOptions, _hosts: readonly Host[], _options: ConfigureOptions): SourcesOf {
  const fetched = new Map<string, FetchedSource>();
  return async (plan, recipes) => {
    const keyOf = (recipe: Recipe): string => {
      const { name, version, sources, resources } = recipe;
      return JSON.stringify([
        plan.tools.includes(recipe) ? plan.builtOn : plan.target,
        name,
        version,
        sources,
        resources,
      ]);
    };
    const wanted = recipes.filter(({ sources }) => sources.length > 0);
    const fresh = wanted.filter((recipe) => !fetched.has(keyOf(recipe)));
    for (const [recipe, source] of await fetchAll(fresh, fetching)) fetched.set(keyOf(recipe), source);
    return new Map(wanted.map((recipe) => [recipe, fetched.get(keyOf(recipe)) as FetchedSource]));
  };
}

export function supplyOf(sources: ReadonlyMap<Recipe, FetchedSource>): SourceSupply['fetchSources'] {
  return async (recipes) =>
    recipes.map((recipe) => {
      const { path, resources = [] } = sources.get(recipe) as FetchedSource;
      return { archive: path, resources };
    });
}
