// Recipes that providers write, or change after they are read.
import type { Definition, Recipe, Variant } from '../recipes/model.ts';
import { parseRecipe } from '../recipes/parse.ts';
import type { Scaffold } from '../recipes/scaffold/scaffold.ts';
import { formatScaffold } from '../recipes/scaffold/toml.ts';
import { warn } from '../system/progress.ts';

/** `request` is the name for which `brig recipe new` would write this recipe. */
export function definitionOf(scaffold: Scaffold, provider: string, request: string): Definition {
  for (const warning of scaffold.warnings) warn(`${scaffold.name}: ${warning}`);
  // Messages tell the user to edit the recipe at this path, so the path says how to get the file.
  const path = `${scaffold.name}.toml (write it with \`brig recipe new ${request} -o recipes/\`)`;
  return parseRecipe({ path, text: formatScaffold(scaffold), provider, readPatch: () => new Uint8Array() });
}

export function amendDefinition(
  definition: Definition,
  change: (recipe: Recipe, variant: Variant) => Recipe,
): Definition {
  const changed = new Map<Recipe, Recipe>();
  const as = (variant: Variant): Recipe => {
    const recipe = definition.as(variant);
    if (!changed.has(recipe)) changed.set(recipe, change(recipe, variant));
    return changed.get(recipe) as Recipe;
  };
  const on = { linux: as({ target: 'linux' }), darwin: as({ target: 'darwin' }), freebsd: as({ target: 'freebsd' }) };
  return { ...definition, on, as };
}
