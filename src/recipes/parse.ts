import { posix } from 'node:path';
import { BrigError, errorMessage } from '../system/errors.ts';
import { redactText } from '../system/redact.ts';
import { formatOf } from './format.ts';
import { lineOf } from './lines.ts';
import type { Build, Definition, Patch, Recipe, RecipeFile, Variant } from './model.ts';
import { type RecipeTable, recipeSchema } from './schema.ts';
import { specialise, tablesOf } from './specialise.ts';
import { readTable, type TomlText } from './table.ts';

export interface RecipeText extends TomlText {
  builtIn?: boolean;
  provider?: string;
  /** Reads a file by its path relative to the recipe's folder, or throws. */
  readPatch(path: string): Uint8Array;
}

/** Checks a recipe. Each mistake is reported with its file, line and remedy. */
export function parseRecipe(input: RecipeText): Definition {
  const table = readTable(recipeSchema, input, 'RECIPE');
  const file: RecipeFile = {
    path: input.path,
    builtIn: input.builtIn ?? false,
    provider: input.provider,
    text: `${redactText(input.text).trim()}\n`,
    patches: readPatches(input, table),
    format: formatOf(table),
  };
  const variants = new Map<string, Recipe>();
  const as = (variant: Variant): Recipe => {
    const id = [variant.target, !!variant.cross, !!variant.asTool].join();
    const recipe = variants.get(id) ?? specialise(table, variant, file);
    checkBuild(input, recipe.build);
    checkResources(input, recipe);
    variants.set(id, recipe);
    return recipe;
  };
  const on = { linux: as({ target: 'linux' }), darwin: as({ target: 'darwin' }), freebsd: as({ target: 'freebsd' }) };
  // Report a mistake in any override now, and not when that variant is first built.
  for (const target of Object.keys(table.target ?? {})) as({ target });
  if (table.cross) as({ target: 'linux', cross: true });
  if (table.as_tool) as({ target: 'linux', asTool: true });
  if ([...variants.values()].every(isEmpty)) {
    throw mistake(
      input,
      [],
      'the recipe has neither a source nor dependencies',
      'Add a [[source]] or [depends] table.',
    );
  }
  return { name: table.name, version: table.version, file, on, as };
}

function isEmpty({ kind, depends }: Recipe): boolean {
  return kind === 'group' && Object.keys(depends).length === 0;
}

function mistake({ path, text }: RecipeText, keys: readonly PropertyKey[], cause: string, remedy: string): BrigError {
  return new BrigError('RECIPE', `${path}:${lineOf(text, keys)}: ${cause}`, remedy.trim());
}

function checkBuild(input: RecipeText, { system, steps, args, python, vendor }: Build): void {
  if (vendor.python === undefined && (python.version || python.requirements || python.buildRequirements.length > 0)) {
    const key = python.version ? 'python' : python.requirements ? 'requirements' : 'build_requirements';
    const remedy = 'Add system = "python", or vendor = { python = "." }.';
    throw mistake(input, ['build', key], `build.${key} is only for a Python build`, remedy);
  }
  if (system === 'script' && steps.length === 0) {
    throw mistake(input, ['build', 'system'], 'build.steps is missing', `Add steps = ['...'], the commands to run.`);
  }
  if (system === 'script' && args.length > 0) {
    throw mistake(input, ['build', 'args'], 'build.args does not go with a script', 'Put the arguments in the steps.');
  }
  if (system !== 'script' && steps.length > 0) {
    const remedy = 'Write system = "script", or add commands with before = [...] and after = [...].';
    throw mistake(input, ['build', 'steps'], `build.steps does not go with ${system}`, remedy);
  }
}

function checkResources(input: RecipeText, { kind, resources }: Recipe): void {
  if (resources.length > 0 && kind !== 'source') {
    throw mistake(input, ['resource', 0], 'a resource needs a source to go into', 'Make the first one a [[source]].');
  }
  for (const [index, { path }] of resources.entries()) {
    const earlier = resources.slice(0, index).find((other) => `${other.path}/`.startsWith(`${path}/`));
    if (!earlier) continue;
    const remedy =
      earlier.path === path
        ? 'Give each its own path. For alternatives, write [[resource.source]] under one [[resource]].'
        : 'List the outer one first.';
    throw mistake(input, ['resource', index, 'path'], `this resource would replace the one at ${earlier.path}`, remedy);
  }
}

function readPatches(input: RecipeText, table: RecipeTable): Patch[] {
  const patches = new Map<string, Patch>();
  for (const [heading, overrides] of tablesOf(table)) {
    for (const path of (overrides.patches ?? []).map(posix.normalize)) {
      try {
        patches.set(path, { path, content: input.readPatch(path) });
      } catch (error) {
        const keys = [...heading, 'patches'];
        throw mistake(input, keys, `patch ${errorMessage(error)}`, "Give its path from the recipe's folder.");
      }
    }
  }
  return [...patches.values()];
}
