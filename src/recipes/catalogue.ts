// Finds recipes: in the user's folders, among the built-in ones, and among the files that a bundle carries.
import { readdirSync } from 'node:fs';
import { basename, dirname, join, posix } from 'node:path';
import builtInFiles from '../../recipes?folder';
import { BrigError, explainFileError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { decodeText, readBytes, readText } from '../system/text.ts';
import type { Definition, Recipe } from './model.ts';
import { parseRecipe } from './parse.ts';

/** How many folders deep a recipe may be, as in NAME/VERSION/recipe.toml. */
const DEPTH = 2;
const RECIPE_LIMIT = 2 ** 20;

export interface Catalogue {
  /** In the order of search: the user's folders, then the built-in recipes. */
  definitions: Definition[];
  /** The files that are not valid recipes, each with the name that it seems meant for. */
  broken: { name: string; error: BrigError }[];
  /** Each `NAME VERSION` that a lock has. */
  preferred?: ReadonlySet<string>;
}

/** The recipes in `folders`, each of which may also be a single file, and then the built-in ones. */
export function loadCatalogue(folders: readonly string[] = []): Catalogue {
  const catalogue: Catalogue = { definitions: [], broken: [] };
  for (const path of new Set(folders.flatMap((folder) => findRecipeFiles(folder)))) {
    try {
      catalogue.definitions.push(loadRecipe(path));
    } catch (error) {
      if (!(error instanceof BrigError)) throw error;
      catalogue.broken.push({ name: intendedName(path), error });
    }
  }
  const files = Object.entries(builtInFiles).map(([path, text]) => [path, Buffer.from(text)] as const);
  catalogue.definitions.push(...parseFiles(new Map(files), true));
  return catalogue;
}

/** Reads and checks one recipe file, with its patches. */
export function loadRecipe(path: string): Definition {
  const text = readText(path, RECIPE_LIMIT);
  return parseRecipe({ path, text, readPatch: (patch) => readBytes(join(dirname(path), patch)) });
}

/** The recipe files in a folder and below, or the file itself. */
export function findRecipeFiles(folder: string, depth: number = DEPTH): string[] {
  if (statOf(folder)?.isFile()) return [folder];
  let names: string[];
  try {
    names = readdirSync(folder).filter((name) => !name.startsWith('.') && name !== 'node_modules');
  } catch (error) {
    if (depth < DEPTH) return [];
    throw explainFileError(error, folder);
  }
  return names.sort().flatMap((name) => {
    const path = join(folder, name);
    if (statOf(path)?.isDirectory()) return depth > 0 ? findRecipeFiles(path, depth - 1) : [];
    return /\.toml$/i.test(name) ? [path] : [];
  });
}

function intendedName(path: string): string {
  const stem = basename(path).replace(/(-v?\d.*)?\.toml$/i, '');
  try {
    return /^\s*name\s*=\s*["']([^"'\n]+)["']/m.exec(readText(path, RECIPE_LIMIT))?.[1] ?? stem;
  } catch {
    return stem;
  }
}

/** The files that a bundle carries for these recipes, by path in sorted order. `catalogueOf` reads them back. */
export function filesOf(recipes: readonly Recipe[]): Map<string, Uint8Array> {
  const files = recipes
    .filter(({ kind }) => kind !== 'ready-made')
    .flatMap(({ name, version, file }): [string, Uint8Array][] => [
      [`${name}-${version}/${name}.toml`, Buffer.from(file.text)],
      ...file.patches.map(({ path, content }): [string, Uint8Array] => [`${name}-${version}/${path}`, content]),
    ]);
  return new Map(files.sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** A catalogue of just these files. The requests that they were resolved for give the same plan again. */
export function catalogueOf(files: ReadonlyMap<string, Uint8Array>): Catalogue {
  return { definitions: parseFiles(files, false), broken: [] };
}

function parseFiles(files: ReadonlyMap<string, Uint8Array>, builtIn: boolean): Definition[] {
  const recipes = [...files].filter(([path]) => path.endsWith('.toml'));
  return recipes.map(([path, bytes]) => {
    const readPatch = (patch: string): Uint8Array => {
      const content = files.get(posix.join(posix.dirname(path), patch));
      if (!content) throw new BrigError('NO_FILE', `${patch}: no such file`);
      return content;
    };
    return parseRecipe({ path: builtIn ? `(built in) ${path}` : path, text: decodeText(bytes), builtIn, readPatch });
  });
}
