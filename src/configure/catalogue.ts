// The recipes that a run of configure chooses among.
import { type Catalogue, loadCatalogue } from '../recipes/catalogue.ts';
import type { ConfigureOptions } from './options.ts';

export interface Wanted {
  catalogue: Catalogue;
  /** Each `NAME` or `NAME@RANGE` in that catalogue. */
  requests: string[];
}

export async function catalogueFor(options: ConfigureOptions): Promise<Wanted> {
  const { recipes = [], recipeFolders = [] } = options;
  const catalogue = loadCatalogue(recipeFolders);
  if (!recipes.some((request) => request.startsWith('debian:'))) return { catalogue, requests: recipes };
  return (await import('./debian-catalogue.ts')).addDebianRecipes(catalogue, options);
}
