// A build's key changes with its recipe's text and patches, and with the key of anything that it depends on.
import type { Plan, Recipe } from '../recipes/model.ts';
import { sha256 } from '../system/hash.ts';

export interface KeyInputs {
  /** What the recipe's text does not pin, such as a git branch's commit, by package name. */
  commits?: ReadonlyMap<string, string> | undefined;
  /** Anything else on which the result depends. */
  salt?: ((recipe: Recipe, isTool: boolean) => unknown) | undefined;
}

export function keysOf(plan: Plan, { commits, salt }: KeyInputs): Map<Recipe, string> {
  const keys = new Map<Recipe, string>();
  const keyIn = (recipes: readonly Recipe[], name: string): string | undefined =>
    keys.get(recipes.find((recipe) => recipe.name === name) as Recipe);
  const add = (recipe: Recipe, isTool: boolean): void => {
    const { name, file, patches, depends, buildDepends } = recipe;
    const tools = Object.keys(buildDepends).map((tool) => keyIn(plan.tools, tool));
    // The first five parts must stay as they are, or every installed package would be built again.
    const parts = [
      isTool ? `tool for ${plan.builtOn}` : plan.target,
      file.text,
      patches.map(({ content }) => sha256(content)),
      commits?.get(name),
      Object.keys(depends).map((dependency) => keyIn(isTool ? plan.tools : plan.recipes, dependency)),
      ...(tools.length > 0 ? [tools] : []),
      ...(salt ? [salt(recipe, isTool)] : []),
    ];
    keys.set(recipe, sha256(JSON.stringify(parts)));
  };
  for (const recipe of plan.tools) add(recipe, true);
  for (const recipe of plan.recipes) add(recipe, false);
  return keys;
}
