// A substitute is a build tool that takes the place of a tool that the building machine lacks, such as make or the
// compiler.
import type { Catalogue } from './catalogue.ts';
import { isCrossGcc, isPortableCompiler, programsOfCompiler, ZIG } from './compilers.ts';
import type { Recipe } from './model.ts';

/** Whether the recipe installs this program, header or library. */
export function isProviderOf(recipe: Recipe, thing: string): boolean {
  return [recipe.name, ...recipe.provides, ...programsOfCompiler(recipe)].includes(thing);
}

/** The recipe from which a tool can be built on a machine of this target. */
export function providerOf({ definitions }: Catalogue, tool: string, target: string): Recipe | undefined {
  const recipes = definitions.map((definition) => definition.as({ target, asTool: true }));
  const providers = recipes.filter((recipe) => recipe.kind === 'source' && isProviderOf(recipe, tool));
  return providers.find(({ name }) => name === tool || name === ZIG) ?? providers[0];
}

/**
 * Returns a function that moves the tools that `substitutes` provide from a recipe's tools to its build dependencies.
 */
export function withSubstitutes(
  { definitions }: Catalogue,
  substitutes: readonly string[],
  target: string,
  readyMade: readonly Recipe[] = [],
): (recipe: Recipe, isTool?: boolean) => Recipe {
  const providers = definitions
    .filter(({ name }) => substitutes.includes(name) && !readyMade.some((tool) => tool.name === name))
    .map((definition) => definition.as({ target, asTool: true }))
    .concat(readyMade);
  return (recipe, isTool) => {
    if (recipe.kind !== 'source') return recipe;
    const provides = (provider: Recipe): boolean => recipe.tools.some((tool) => isProviderOf(provider, tool));
    // Every build gets the portable compiler, even a build whose recipe does not list `cc`.
    const used = providers
      .filter((each) => each.name !== recipe.name && (isPortableCompiler(each) || provides(each)))
      .filter((each) => !(isTool && isCrossGcc(each)));
    if (used.length === 0) return recipe;
    return {
      ...recipe,
      tools: recipe.tools.filter((tool) => !used.some((provider) => isProviderOf(provider, tool))),
      buildDepends: { ...Object.fromEntries(used.map(({ name }) => [name, '*'])), ...recipe.buildDepends },
    };
  };
}
