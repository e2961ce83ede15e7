// Gets the sources of plans.
import type { Recipe } from '../recipes/model.ts';
import { fetchSources, parseSourceKinds } from '../sources/fetch.ts';
import type { FetchedSource, FetchOptions } from '../sources/model.ts';
import { expandHome } from '../system/locations.ts';
import type { ConfigureOptions } from './options.ts';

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
