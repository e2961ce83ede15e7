// The providers, by the word before the colon. A name with none is a recipe's.

import { hostTarget } from '../executable/targets.ts';
import type { Wanted } from '../plan/resolve.ts';
import type { Catalogue } from '../recipes/catalogue.ts';
import { refuseOtherRegistry } from '../recipes/provider-names.ts';
import type { RegistryName } from '../recipes/registries/table.ts';
import { BrigError } from '../system/errors.ts';
import { providedDependencies, withRecipeNames } from './dependencies.ts';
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

/** Finds the recipes for some names, and for the providers' names on which those depend. A lock has its own `ask`. */
export async function provide(
  names: readonly string[],
  given: Catalogue,
  settings: Omit<Asking, 'names'>,
  ask: typeof askProviders = askProviders,
): Promise<Wanted> {
  const roots = names.map(bare);
  const needed = providedDependencies(given, roots, [hostTarget(), ...settings.machines.map(({ target }) => target)]);
  const further = [...needed].filter(([name]) => !roots.includes(name));
  const all = [...names, ...further.map(([name, range]) => (range === '*' ? name : `${name}@${range}`))];
  for (const text of all) refuseOtherRegistry(text);
  const { catalogue, requests } = await ask(all, given, { ...settings, names });
  refuseClash(all, requests);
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
    const hint = 'Leave one out, or give it a recipe of another name with `brig recipe new --name`.';
    throw new BrigError('VERSION_CONFLICT', `${texts.join(' and ')}: each gives a package named ${recipe}`, hint);
  }
}
