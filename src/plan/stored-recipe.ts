// A resolved recipe as a bundle's manifest stores it: plain JSON, with no credentials and no folder of this machine.
import * as z from 'zod/mini';
import { BUILD_SYSTEMS, PACKAGE_KINDS, type Recipe, type RecipeFile } from '../recipes/model.ts';
import { redactText } from '../system/redact.ts';
import { portableOrigin } from './package.ts';

/** `patches` are paths from the recipe's folder. */
export type StoredRecipe = Omit<Recipe, 'file' | 'patches'> & { patches: string[] };

const words = z.array(z.string());
const texts = z.record(z.string(), z.string());
/** Names and versions become file names in the prefix. */
const name = z.string().check(z.regex(/^[^./\0][^/\0]*$/));
const treePath = z.string().check(z.refine((path) => !/^\/|(^|\/)\.\.(\/|$)/.test(path)));
const sources = z.array(texts);

const condaPackage = z.looseObject({
  ...{ name, version: name, build: name, fn: name, sha256: z.string(), size: z.number() },
  ...{ depends: words, constrains: words },
});

export const storedRecipeSchema = z.looseObject({
  kind: z.enum(PACKAGE_KINDS),
  provider: z.string(),
  name,
  version: z.string(),
  provides: words,
  tools: words,
  sources,
  conda: z.optional(
    z.looseObject({ packages: z.array(condaPackage).check(z.minLength(1)), offered: z.optional(words) }),
  ),
  resources: z.array(z.object({ name: z.string(), path: treePath, unpack: z.boolean(), sources })),
  depends: texts,
  buildDepends: texts,
  relocatable: z.boolean(),
  sourcePatches: z.array(treePath),
  patches: words,
  build: z.looseObject({
    ...{ system: z.optional(z.enum(BUILD_SYSTEMS)), folder: treePath, unpack: z.boolean(), lenient: z.boolean() },
    ...{ args: words, steps: words, before: words, after: words, passEnv: words, collect: words, stubs: words },
    ...{ env: texts, vendor: z.record(z.string(), treePath), python: z.looseObject({ buildRequirements: words }) },
    ...{ seconds: z.number(), space: z.number() },
  }),
  data: z.optional(z.array(z.looseObject({ path: treePath, executable: z.boolean() }))),
  test: z.optional(z.string()),
  host: z.optional(z.looseObject({ run: z.string(), version: z.string(), files: words })),
}) as unknown as z.ZodMiniType<StoredRecipe>;

export function storeRecipe(recipe: Recipe): StoredRecipe {
  const { file: _, patches, ...rest } = recipe;
  const portable = (key: string, value: unknown): unknown => {
    if (typeof value !== 'string') return value;
    return key === 'url' || key === 'git' ? portableOrigin(redactText(value), recipe) : redactText(value);
  };
  const plain = JSON.parse(JSON.stringify({ ...rest, patches: patches.map(({ path }) => path) }, portable));
  // A single file gets the name in its URL, and `file:NAME` would give the name the scheme too.
  for (const source of plain.sources) if (source.url) source.url = source.url.replace(/^file:(?!\/)/, 'file:./');
  return plain;
}

export function restoreRecipe(stored: StoredRecipe, file: RecipeFile): Recipe {
  return {
    ...stored,
    patches: stored.patches.flatMap((path) => file.patches.filter((each) => each.path === path)),
    file,
  };
}
