// A recipe may depend on `debian:`, `pypi:`, `cargo:` and `go:` names. Each stands for the recipe that its provider gives.
import type { Catalogue } from '../recipes/catalogue.ts';
import { type Definition, isReadyMadeName, type Recipe } from '../recipes/model.ts';
import { amendDefinition } from './definitions.ts';

export interface Dependency {
  user: Recipe;
  name: string;
  range: string;
}

/** The dependencies, to run and to build, of the recipes that `roots` lead to. */
export function dependenciesUnder(
  { definitions }: Catalogue,
  roots: readonly string[],
  targets: readonly string[],
): Dependency[] {
  const [reached, found]: [Set<string>, Dependency[]] = [new Set(roots), []];
  for (const root of reached) {
    const own = definitions.filter((each) => each.name === root);
    for (const user of own.flatMap((each) => targets.map((target) => each.as({ target })))) {
      for (const [name, range] of [user.depends, user.buildDepends].flatMap(Object.entries<string>)) {
        reached.add(name);
        found.push({ user, name, range });
      }
    }
  }
  return found;
}

/** The range that `dependencies` want of each provider's name, apart from conda's. */
export function providedDependencies(dependencies: readonly Dependency[]): Map<string, string> {
  const wanted = new Map<string, Set<string>>();
  for (const { name, range } of dependencies)
    if (name.includes(':') && !isReadyMadeName(name)) wanted.set(name, (wanted.get(name) ?? new Set()).add(range));
  const both = (left: string, right: string): string =>
    left
      .split('||')
      .flatMap((a) => right.split('||').map((b) => `${a.trim()} ${b.trim()}`))
      .join(' || ');
  return new Map(
    [...wanted].map(([name, ranges]) => [
      name,
      [...ranges]
        .filter((each) => each !== '*')
        .reduce(both, '')
        .trim() || '*',
    ]),
  );
}

/** `recipes` has the name of the recipe for each provider's name. */
export function withRecipeNames(definition: Definition, recipes: ReadonlyMap<string, string>): Definition {
  const rename = (ranges: Record<string, string>): Record<string, string> =>
    Object.fromEntries(Object.entries(ranges).map(([name, range]) => [recipes.get(name) ?? name, range]));
  return amendDefinition(definition, (recipe) => ({
    ...recipe,
    depends: rename(recipe.depends),
    buildDepends: rename(recipe.buildDepends),
  }));
}
