// The providers, by the word before the colon. A name with no provider is a recipe's.

import { hostTarget } from '../executable/targets.ts';
import { areNamesakes, isRegistry } from '../plan/namesakes.ts';
import { recordOf } from '../plan/package.ts';
import type { Wanted } from '../plan/resolve.ts';
import type { Catalogue } from '../recipes/catalogue.ts';
import type { Recipe } from '../recipes/model.ts';
import { refuseOtherRegistry } from '../recipes/provider-names.ts';
import type { RegistryName } from '../recipes/registries/table.ts';
import { BrigError } from '../system/errors.ts';
import { type Dependency, dependenciesUnder, providedDependencies, withRecipeNames } from './dependencies.ts';
import type { Provider, ProviderContext, Request } from './model.ts';
import { withOwnPython } from './python.ts';
import { readyMadeOf } from './ready-made.ts';

const PROVIDERS: Record<string, () => Promise<{ provider: Provider }>> = {
  recipe: () => import('./recipe.ts'),
  conda: () => import('./conda.ts'),
  debian: () => import('./debian.ts'),
  pypi: () => registry('pypi'),
  cargo: () => registry('cargo'),
  go: () => registry('go'),
};

async function registry(name: RegistryName): Promise<{ provider: Provider }> {
  return { provider: (await import('./registries.ts')).providerFor(name) };
}

export async function loadProvider(name: string): Promise<Provider> {
  return (await (PROVIDERS[name] as (typeof PROVIDERS)[string])()).provider;
}

export function splitName(text: string): Request & { provider: string } {
  const [, word = '', rest = ''] = /^([a-z]+):(.*)$/s.exec(text) ?? [];
  return Object.hasOwn(PROVIDERS, word)
    ? { provider: word, text, spec: rest }
    : { provider: 'recipe', text, spec: text };
}

export type Asking = Omit<ProviderContext, 'catalogue'>;

/** For each name, a request for a recipe of the catalogue. */
export interface Answers {
  catalogue: Catalogue;
  requests: string[];
}

/**
 * Finds the recipes for some names, and for the providers' names on which those recipes depend. A lock has its own
 * `ask`.
 */
export async function provide(
  names: readonly string[],
  given: Catalogue,
  settings: Omit<Asking, 'names'>,
  ask: typeof askProviders = askProviders,
): Promise<Wanted> {
  const roots = names.map(bare);
  const targets = [...new Set([hostTarget(), ...settings.machines.map(({ target }) => target)])];
  const needed = providedDependencies(dependenciesUnder(given, roots, targets));
  const further = [...needed].filter(([name]) => !roots.includes(name));
  const all = [...names, ...further.map(([name, range]) => (range === '*' ? name : `${name}@${range}`))];
  for (const text of all) refuseOtherRegistry(text);
  const { catalogue, requests } = await ask(all, given, { ...settings, names });
  refuseClash(all, requests);
  refuseNamesakes(all, { catalogue, requests }, given, dependenciesUnder(catalogue, requests.map(bare), targets));
  const recipes = new Map(all.map((text, index) => [bare(text), bare(requests[index] ?? '')]));
  const context = { ...settings, names, catalogue };
  const definitions = catalogue.definitions
    .map((each) => (needed.size > 0 ? withRecipeNames(each, recipes) : each))
    .map((each) => withOwnPython(each, context));
  return {
    catalogue: { ...catalogue, definitions },
    requests: requests.slice(0, names.length),
    readyMade: readyMadeOf(context),
  };
}

/** Asks the provider of each name, and adds its recipes to the catalogue. */
export async function askProviders(texts: readonly string[], given: Catalogue, context: Asking): Promise<Answers> {
  let catalogue = given;
  const [all, requests] = [texts.map(splitName), [...texts]];
  for (const name of Object.keys(PROVIDERS)) {
    const asked = all.filter(({ provider }) => provider === name);
    if (asked.length === 0) continue;
    const provided = await (await loadProvider(name)).provide(asked, { ...context, catalogue });
    for (const [index, request] of asked.entries()) requests[all.indexOf(request)] = provided.requests[index] as string;
    // A package that is asked for from a provider takes the place of any other recipe of its name.
    const replaced = provided.definitions
      .map((each) => each.name)
      .filter((each) => provided.requests.map(bare).includes(each));
    const others = catalogue.definitions.filter((each) => !replaced.includes(each.name));
    catalogue = { ...catalogue, definitions: [...provided.definitions, ...others] };
  }
  return { catalogue, requests };
}

/** Whether the name's provider writes a recipe for it. */
export function isGenerating(text: string): boolean {
  return !['recipe', 'conda'].includes(splitName(text).provider);
}

/** A request without its range. */
export function bare(request: string): string {
  return request.replace(/@.*/s, '');
}

/** Two names that give recipes of one name can't both be installed, and neither may silently replace the other. */
function refuseClash(names: readonly string[], answers: readonly string[]): void {
  for (const recipe of new Set(answers.map(bare))) {
    const asked = names
      .filter((text, index) => isGenerating(text) && bare(answers[index] ?? '') === recipe)
      .map(splitName);
    const texts = [...new Set(asked.map(({ text }) => text))];
    if (new Set(asked.map(({ provider, text }) => (provider === 'debian' ? provider : text))).size < 2) continue;
    throw clash(`${texts.join(' and ')}: each gives a package named ${recipe}`);
  }
}

/** A registry's package must not replace other software that is wanted under the same name, as `pypi:zstd` would libzstd. */
function refuseNamesakes(
  names: readonly string[],
  { catalogue, requests }: Answers,
  given: Catalogue,
  dependencies: readonly Dependency[],
): void {
  for (const [index, text] of names.entries()) {
    const name = bare(requests[index] ?? '');
    const recipesIn = ({ definitions }: Catalogue): Recipe[] =>
      definitions.flatMap((each) => (each.name === name ? each.on.linux : []));
    const [[recipe], replaced] = [recipesIn(catalogue), recipesIn(given)];
    if (!recipe || !isRegistry(splitName(text).provider)) continue;
    const isOther = replaced.some(
      (each) =>
        each.build.system !== recipe.build.system && areNamesakes(recordOf({ recipe: each }), recordOf({ recipe })),
    );
    if (isOther && names.map(bare).includes(name))
      throw clash(`${name} and ${text}: each gives a package named ${name}`);
    // A generated Debian recipe depends on other generated ones, which `given` does not have.
    const { user } =
      dependencies.find(
        (each) => each.name === name && (replaced.length > 0 ? isOther : each.user.provider === 'debian'),
      ) ?? {};
    if (user) throw clash(`${text}: would take the place of the other ${name}, which ${user.name} needs`);
  }
}

function clash(message: string): BrigError {
  const hint = 'Leave one out, or give it a recipe of another name with `brig recipe new --name`.';
  return new BrigError('VERSION_CONFLICT', message, hint);
}
