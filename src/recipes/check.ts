// `brig recipe check`: finds what would stop a recipe later, when the offline machine is out of reach.
import { dirname, resolve } from 'node:path';
import { type ExtractOptions, extractArchive } from '../archive/extract.ts';
import { withCacheScratch } from '../sources/cache.ts';
import { fetcherFor } from '../sources/fetch.ts';
import type { FetchOptions } from '../sources/model.ts';
import { BrigError, Exit, type ExitCode, explainFileError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { didYouMean } from '../system/suggest.ts';
import { type Catalogue, findRecipeFiles, loadCatalogue, loadRecipe } from './catalogue.ts';
import { type Definition, OPERATING_SYSTEMS } from './model.ts';
import { resolvePlan } from './resolve.ts';

export interface CheckOptions {
  /** Folders of recipes. */
  recipes: string[];
  /** If given, every source of the allowed kinds is fetched anew, verified and unpacked. */
  fetch?: (FetchOptions & Pick<ExtractOptions, 'limits'>) | undefined;
}

export interface Verdict {
  file: string;
  name?: string;
  version?: string;
  problems: { message: string; hint: string | undefined; exit_code: ExitCode }[];
}

/** `wanted` are files, folders and names. With none, it checks the folders of `recipes`, or else the built-in ones. */
export async function checkRecipes(wanted: string[], { recipes, fetch }: CheckOptions): Promise<Verdict[]> {
  const asked = wanted.length > 0 ? wanted : recipes;
  const paths = asked.filter((word) => statOf(word) || /\/|\.toml$/i.test(word));
  // A file's dependencies most often lie beside it.
  const beside = paths.filter((path) => statOf(path)?.isFile()).map((path) => dirname(path));
  const catalogue = loadCatalogue([...new Set([...paths, ...recipes, ...beside])]);
  const expand = (word: string): (string | Definition)[] =>
    paths.includes(word) ? filesIn(word) : named(word, catalogue);
  const subjects = asked.length > 0 ? asked.flatMap(expand) : catalogue.definitions;
  const verdicts: Verdict[] = [];
  for (const subject of subjects) {
    const problems: Verdict['problems'] = [];
    const definition = typeof subject === 'string' ? await noting(problems, () => loadRecipe(subject)) : subject;
    if (definition) await examine(definition, catalogue, fetch, problems);
    const file = typeof subject === 'string' ? subject : subject.file.path;
    verdicts.push({ file, ...(definition && { name: definition.name, version: definition.version }), problems });
  }
  return verdicts;
}

function filesIn(path: string): string[] {
  const files = findRecipeFiles(path);
  if (files.length > 0) return files;
  throw new BrigError(Exit.usage, `${resolve(path)}: holds no recipe`, 'Name a folder of .toml files.');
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
    Exit.usage,
    `${name}: no such recipe or file`,
    hint ?? 'See `brig recipe list`, or add --recipes DIR.',
  );
}

/** Runs `action`, and adds its failure to `problems` unless it is already there. */
async function noting<T>(problems: Verdict['problems'], action: () => T | Promise<T>): Promise<T | undefined> {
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
  problems: Verdict['problems'],
): Promise<void> {
  const { name } = definition;
  // With its other versions out of the way, the plan must use this very file.
  const alone: Catalogue = {
    definitions: [definition, ...catalogue.definitions.filter((other) => other.name !== name)],
    broken: catalogue.broken.filter((other) => other.name !== name),
  };
  for (const os of OPERATING_SYSTEMS) await noting(problems, () => resolvePlan(alone, [name], os));
  if (!fetch) return;
  const sources = new Map(
    OPERATING_SYSTEMS.flatMap((os) => definition.on[os].sources).map((source) => [JSON.stringify(source), source]),
  );
  for (const source of sources.values()) {
    const fetcher = fetcherFor(source, { ...definition, sources: [source] });
    if (fetch.kinds && !fetch.kinds.includes(fetcher.kind)) continue;
    await noting(problems, () =>
      withCacheScratch(fetch.cache, async (folder) => {
        const { path } = await fetcher.fetch({ ...fetch, anew: true });
        await extractArchive(path, folder, { subject: fetcher.origin, limits: fetch.limits });
      }),
    );
  }
}
