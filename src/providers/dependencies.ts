// A recipe may depend on `debian:`, `pypi:`, `cargo:` and `go:` names. Each stands for the recipe that its provider gives.
import type { Catalogue } from '../recipes/catalogue.ts';
import { type Definition, isReadyMadeName } from '../recipes/model.ts';
import { amendDefinition } from './definitions.ts';

/** The range that is wanted of each such name, by the recipes that `roots` lead to. */
export function providedDependencies(
  { definitions }: Catalogue,
  roots: readonly string[],
  targets: readonly string[],
): Map<string, string> {
  const [reached, wanted] = [new Set(roots), new Map<string, Set<string>>()];
  for (const name of reached) {
    const own = definitions.filter((each) => each.name === name);
    const recipes = own.flatMap((each) => targets.map((target) => each.as({ target })));
    for (const [other, range] of recipes.flatMap((each) =>
      [each.depends, each.buildDepends].flatMap(Object.entries<string>),
    )) {
      if (!other.includes(':')) reached.add(other);
      else if (!isReadyMadeName(other)) wanted.set(other, (wanted.get(other) ?? new Set()).add(range));
    }
  }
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
