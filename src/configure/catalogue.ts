// The recipes that a run of configure chooses among.
import { type Catalogue, loadCatalogue } from '../recipes/catalogue.ts';
import type { ConfigureOptions } from './options.ts';

export interface Wanted {
  catalogue: Catalogue;
  /** Each `NAME` or `NAME@RANGE` in that catalogue. */
  requests: string[];
}

export async function catalogueFor({ recipes = [], recipeFolders = [] }: ConfigureOptions): Promise<Wanted> {
  return { catalogue: loadCatalogue(recipeFolders), requests: recipes };
}
