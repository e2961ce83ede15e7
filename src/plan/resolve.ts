// Turns what is wanted into the plan of one target.
import type { Catalogue } from '../recipes/catalogue.ts';
import { type ResolveOptions, resolveRecipes } from '../recipes/resolve.ts';
import type { Plan } from './model.ts';

export interface Wanted {
  catalogue: Catalogue;
  /** Each `NAME` or `NAME@RANGE` in that catalogue. None means `default`. */
  requests: string[];
}

export function resolvePlan({ catalogue, requests }: Wanted, target: string, options: ResolveOptions = {}): Plan {
  const { builtOn = target } = options;
  const { recipes, tools, ...names } = resolveRecipes(catalogue, requests, target, options);
  const packages = [
    ...tools.map((recipe) => ({ recipe, isTool: true, target: builtOn })),
    ...recipes.map((recipe) => ({ recipe, isTool: false, target })),
  ];
  return { target, builtOn, ...names, packages };
}
