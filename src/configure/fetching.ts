// Gets the sources of plans.
import type { Recipe, Resource } from '../recipes/model.ts';
import { fetchSources, parseSourceKinds } from '../sources/fetch.ts';
import type { FetchedSource, FetchOptions, SourceRequest } from '../sources/model.ts';
import { expandHome } from '../system/locations.ts';
import type { ConfigureOptions } from './options.ts';

export function fetchOptionsOf({ sources, srcdir, offline }: ConfigureOptions, cache: string): FetchOptions {
  return { cache, offline, srcdir: srcdir && expandHome(srcdir), kinds: sources && parseSourceKinds(sources) };
}

/** The source and resources of each recipe that has a source. What several recipes share is fetched once. */
export async function fetchAll(recipes: readonly Recipe[], options: FetchOptions): Promise<Map<Recipe, FetchedSource>> {
  const keyOf = ({ name, version, sources }: SourceRequest): string => JSON.stringify([name, version, sources]);
  const wanted = recipes.filter((recipe) => recipe.sources.length > 0);
  const requests = wanted.flatMap((recipe) => [recipe, ...recipe.resources.map((each) => requestFor(recipe, each))]);
  const distinct = new Map(requests.map((request) => [keyOf(request), request]));
  const keys = [...distinct.keys()];
  const files = await fetchSources([...distinct.values()], options);
  const fileOf = (request: SourceRequest): FetchedSource => files[keys.indexOf(keyOf(request))] as FetchedSource;
  const fetched = new Map<Recipe, FetchedSource>();
  for (const recipe of wanted) {
    const resources = recipe.resources.map((each) => ({
      ...fileOf(requestFor(recipe, each)),
      id: each.path,
      details: { name: each.name },
    }));
    fetched.set(recipe, { ...fileOf(recipe), ...(resources.length > 0 && { resources }) });
  }
  return fetched;
}

function requestFor({ name, version }: Recipe, resource: Resource): SourceRequest {
  return { name: `${name}-${resource.name}`, version, sources: resource.sources };
}
