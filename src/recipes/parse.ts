import { posix } from 'node:path';
import { TomlError } from 'smol-toml';
import { BrigError, errorMessage } from '../system/errors.ts';
import { redactText } from '../system/redact.ts';
import { parseToml } from '../system/toml.ts';
import { safeParse } from '../system/validate.ts';
import { formatOf } from './format.ts';
import { lineOf } from './lines.ts';
import type { Build, Definition, Patch, Recipe, RecipeFile, Variant } from './model.ts';
import { type RecipeTable, recipeSchema } from './schema.ts';
import { specialise, tablesOf } from './specialise.ts';

/** Characters that get into a line when it is pasted from a web page or a word processor. */
const PASTING_MISTAKES: [sign: RegExp, remedy: string][] = [
  [/^\s*```/, 'Remove the lines of ``` around the recipe.'],
  [/[^\S \t]|\p{Cf}/u, 'The line has a no-break space or an invisible character. Type it again.'],
  [/[“”„‘’]/, 'The line has curly quotes. Use straight ones.'],
];

export interface RecipeText {
  path: string;
  /** Decoded, with `\n` line ends. */
  text: string;
  builtIn?: boolean;
  provider?: string;
  /** Reads a file by its path relative to the recipe's folder, or throws. */
  readPatch(path: string): Uint8Array;
}

/** Checks a recipe. Each mistake is reported with its file, line and remedy. */
export function parseRecipe(input: RecipeText): Definition {
  const table = validate(input);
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

function validate(input: RecipeText): RecipeTable {
  const { data, error } = safeParse(recipeSchema, readToml(input), { jitless: true });
  if (data) return data;
  // A misspelt key causes two errors: an unknown key and a missing key. Report the unknown key first.
  const issues = error.issues.toSorted((a, b) => rank(a) - rank(b));
  const mistakes = issues.slice(0, 10).map((issue) => {
    const keys = [...issue.path, ...(issue.code === 'unrecognized_keys' ? issue.keys.slice(0, 1) : [])];
    const subject = keys.filter((key) => typeof key === 'string').join('.');
    const message = issue.code === 'invalid_key' ? 'is not a valid name\nUse letters, digits and _.' : issue.message;
    const split = message.lastIndexOf('\n');
    return mistake(input, keys, `${subject} ${message.slice(0, split)}`, message.slice(split + 1));
  });
  const lines = mistakes.flatMap(({ message, hint }) => [message, hint]);
  throw new BrigError('RECIPE', lines.slice(0, -1).join('\n'), lines.at(-1));
}

function rank({ code, path }: { code: string; path: PropertyKey[] }): number {
  return path[0] === 'format' ? 0 : code === 'unrecognized_keys' ? 1 : 2;
}

function readToml({ path, text }: RecipeText): unknown {
  try {
    return parseToml(text, path);
  } catch (error) {
    if (error instanceof BrigError) throw error;
    const cause = errorMessage(error).split('\n')[0]?.replace('Invalid TOML document: ', '');
    const line = error instanceof TomlError ? error.line : 1;
    const remedy =
      PASTING_MISTAKES.find(([sign]) => sign.test(text.split('\n')[line - 1] ?? ''))?.[1] ??
      'Check that text is in straight quotes, that quotes and brackets are closed, and that no key is given twice.';
    throw new BrigError('SYNTAX', `${path}:${line}: not valid TOML (${cause})`, remedy);
  }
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
