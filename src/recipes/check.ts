// `brig recipe check`: finds mistakes in recipes before they are carried to the offline machine.
import { dirname, resolve } from 'node:path';
import { type ExtractOptions, extractArchive } from '../archive/extract.ts';
import { withCacheScratch } from '../sources/cache.ts';
import { fetcherFor } from '../sources/fetch.ts';
import type { FetchOptions } from '../sources/model.ts';
import { isArchive } from '../sources/plain-file.ts';
import { BrigError, type ExitCode, explainFileError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { didYouMean } from '../system/suggest.ts';
import { type Catalogue, findRecipeFiles, loadCatalogue, loadRecipe } from './catalogue.ts';
import { type Definition, OPERATING_SYSTEMS } from './model.ts';
import { resolveRecipes } from './resolve.ts';

export interface CheckOptions {
  /** Folders of recipes. */
  recipes: string[];
  /** If given, every source of the allowed kinds is downloaded again, verified and unpacked. */
  fetch?: (FetchOptions & Pick<ExtractOptions, 'limits'>) | undefined;
}

export interface CheckResult {
  file: string;
  name?: string;
  version?: string;
  problems: { message: string; hint: string | undefined; exit_code: ExitCode }[];
}

/** `wanted` are files, folders and names. With none, checks the folders of `recipes`, or else the built-in recipes. */
export async function checkRecipes(wanted: string[], { recipes, fetch }: CheckOptions): Promise<CheckResult[]> {
  const asked = wanted.length > 0 ? wanted : recipes;
  const paths = asked.filter((word) => statOf(word) || /\/|\.toml$/i.test(word));
  // A recipe's dependencies are usually in the same folder.
  const beside = paths.filter((path) => statOf(path)?.isFile()).map((path) => dirname(path));
  const catalogue = loadCatalogue([...new Set([...paths, ...recipes, ...beside])]);
  const expand = (word: string): (string | Definition)[] =>
    paths.includes(word) ? filesIn(word) : named(word, catalogue);
  const subjects = asked.length > 0 ? asked.flatMap(expand) : catalogue.definitions;
  const results: CheckResult[] = [];
  for (const subject of subjects) {
    const problems: CheckResult['problems'] = [];
    const definition = typeof subject === 'string' ? await recordFailure(problems, () => loadRecipe(subject)) : subject;
    if (definition) await examine(definition, catalogue, fetch, problems);
    const file = typeof subject === 'string' ? subject : subject.file.path;
    results.push({ file, ...(definition && { name: definition.name, version: definition.version }), problems });
  }
  return results;
}

function filesIn(path: string): string[] {
  const files = findRecipeFiles(path);
  if (files.length > 0) return files;
  throw new BrigError('USAGE', `${resolve(path)}: contains no recipe`, 'Name a folder of .toml files.');
}

function named(name: string, { definitions, broken }: Catalogue): Definition[] {
  const failure = broken.find((each) => each.name === name)?.error;
  if (failure) throw failure;
  const found = definitions.filter((definition) => definition.name === name);
  if (found.length > 0) return found;
  const hint = didYouMean(
    name,
    definitions.map((definition) => definition.name),
  );
  throw new BrigError(
    'USAGE',
    `${name}: no such recipe or file`,
    hint ?? 'See `brig recipe list`, or add --recipes DIR.',
  );
}

/** Runs `action`, and adds its failure to `problems` unless it is already there. */
async function recordFailure<T>(
  problems: CheckResult['problems'],
  action: () => T | Promise<T>,
): Promise<T | undefined> {
  try {
    return await action();
  } catch (thrown) {
    const error = explainFileError(thrown);
    if (!(error instanceof BrigError)) throw error;
    const { message, hint, exitCode } = error;
    if (!problems.some((problem) => problem.message === message)) problems.push({ message, hint, exit_code: exitCode });
    return undefined;
  }
}

async function examine(
  definition: Definition,
  catalogue: Catalogue,
  fetch: CheckOptions['fetch'],
  problems: CheckResult['problems'],
): Promise<void> {
  const { name } = definition;
  // Remove the recipe's other versions from the catalogue, so that the plan uses this file.
  const alone: Catalogue = {
    definitions: [definition, ...catalogue.definitions.filter((other) => other.name !== name)],
    broken: catalogue.broken.filter((other) => other.name !== name),
  };
  for (const os of OPERATING_SYSTEMS) await recordFailure(problems, () => resolveRecipes(alone, [name], os));
  if (!fetch) return;
  const all = OPERATING_SYSTEMS.flatMap((os) => [definition.on[os], ...definition.on[os].resources]);
  const sources = new Map(all.flatMap((each) => each.sources).map((source) => [JSON.stringify(source), source]));
  for (const source of sources.values()) {
    const fetcher = fetcherFor(source, { ...definition, sources: [source] });
    if (fetch.kinds && !fetch.kinds.includes(fetcher.kind)) continue;
    await recordFailure(problems, () =>
      withCacheScratch(fetch.cache, async (folder) => {
        const { path } = await fetcher.fetch({ ...fetch, refetch: true });
        if (await isArchive(path))
          await extractArchive(path, folder, { subject: fetcher.origin, limits: fetch.limits });
      }),
    );
  }
}
