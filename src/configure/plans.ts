// Plans from the recipes of this machine, and their sources.
import type { Target } from '../executable/targets.ts';
import { loadCatalogue } from '../recipes/catalogue.ts';
import { type Plan, systemOf } from '../recipes/model.ts';
import { resolvePlan } from '../recipes/resolve.ts';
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
