// How the builds of the networked machine get their sources.
import type { SourceProvider } from '../building/model.ts';
import type { Plan, Recipe } from '../recipes/model.ts';
import type { Machine } from '../sources/ecosystems/model.ts';
import type { FetchedSource, FetchOptions } from '../sources/model.ts';
import { fetchAll } from './fetching.ts';
import { glibcOf, type Host, toolOn } from './hosts/read.ts';
import type { ConfigureOptions } from './options.ts';
import type { Preparation, Purpose } from './preparing.ts';

/** Fetches the sources of some recipes of a plan. By default they are to be carried to an offline machine. */
export type SourcesOf = (
  plan: Plan,
  recipes: readonly Recipe[],
  purpose?: Purpose,
) => Promise<Map<Recipe, FetchedSource>>;

/** Each source is fetched and verified once in a run, however many plans have it. */
export function sourceFetcher(fetching: FetchOptions, hosts: readonly Host[], options: ConfigureOptions): SourcesOf {
  const fetched = new Map<string, FetchedSource>();
  const keyOf = ({ name, version, sources, resources }: Recipe): string =>
    JSON.stringify([name, version, sources, resources]);
  const run: Preparation['run'] = { ...fetching, limits: options.limits, done: new Map(), shown: new Set() };
  return async (plan, recipes, purpose = 'carry') => {
    const wanted = recipes.filter(({ sources }) => sources.length > 0);
    const fresh = wanted.filter((recipe) => !fetched.has(keyOf(recipe)));
    for (const [recipe, source] of await fetchAll(fresh, fetching)) fetched.set(keyOf(recipe), source);
    const all = new Map<Recipe, FetchedSource>();
    for (const recipe of wanted) {
      const source = fetched.get(keyOf(recipe)) as FetchedSource;
      all.set(recipe, source);
      // The shipped recipes are checked by Brig's own tests, and some are large.
      const isChecked = purpose === 'carry' && !recipe.file.builtIn;
      if (!isChecked && Object.keys(recipe.build.vendor).length === 0) continue;
      const isTool = plan.tools.includes(recipe);
      const preparation: Preparation = {
        ...{ recipe, source, run, others: isTool ? plan.tools : plan.recipes },
        purpose: isTool && purpose === 'prebuild' ? 'install' : purpose,
        machines: machinesOf(hosts, isTool ? plan.builtOn : plan.target),
      };
      all.set(recipe, await (await import('./preparing.ts')).prepareSource(preparation));
    }
    return all;
  };
}

function machinesOf(hosts: readonly Host[], target: string): Machine[] {
  const known = hosts
    .filter((host) => host.target === target)
    .map((host) => ({ target, python: toolOn(host, 'python3')?.version, glibc: glibcOf(host) }));
  return known.length > 0 ? known : [{ target }];
}

export function sourceFilesOf(sources: ReadonlyMap<Recipe, FetchedSource>): SourceProvider['fetchSources'] {
  return async (recipes) =>
    recipes.map((recipe) => {
      const { path, resources = [] } = sources.get(recipe) as FetchedSource;
      return { archive: path, resources };
    });
}
