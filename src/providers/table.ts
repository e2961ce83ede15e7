// The providers, by the word before the colon. A name with none is a recipe's.

import { hostTarget } from '../executable/targets.ts';
import type { Wanted } from '../plan/resolve.ts';
import { loadCatalogue } from '../recipes/catalogue.ts';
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

/** Asks the provider of each name. `folders` hold the user's recipes. */
export async function provide(
  names: readonly string[],
  folders: readonly string[],
  context: Omit<ProviderContext, 'catalogue' | 'names'>,
): Promise<Wanted> {
  let catalogue = loadCatalogue(folders);
  const roots = names.length > 0 ? names.map(bare) : ['default'];
  const needed = providedDependencies(catalogue, roots, [
    hostTarget(),
    ...context.machines.map(({ target }) => target),
  ]);
  const further = [...needed].filter(([name]) => !roots.includes(name));
  const all = [...names, ...further.map(([name, range]) => (range === '*' ? name : `${name}@${range}`))].map((text) => {
    refuseOtherRegistry(text);
    const [, word = '', rest = ''] = /^([a-z]+):(.*)$/s.exec(text) ?? [];
    return Object.hasOwn(PROVIDERS, word)
      ? { provider: word, text, spec: rest }
      : { provider: 'recipe', text, spec: text };
  });
  const requests = all.map(({ text }) => text);
  for (const [name, load] of Object.entries(PROVIDERS)) {
    const asked = all.filter(({ provider }) => provider === name);
    if (asked.length === 0) continue;
    const provided = await (await load()).provider.provide(asked, { ...context, names, catalogue });
    for (const [index, request] of asked.entries()) requests[all.indexOf(request)] = provided.requests[index] as string;
    // A package that is asked for from a provider takes the place of any other recipe of its name.
    const replaced = provided.definitions
      .map((each) => each.name)
      .filter((each) => provided.requests.map(bare).includes(each));
    const others = catalogue.definitions.filter((each) => !replaced.includes(each.name));
    refuseClash(replaced, all, requests);
    catalogue = { ...catalogue, definitions: [...provided.definitions, ...others] };
  }
  const recipes = new Map(all.map(({ text }, index) => [bare(text), bare(requests[index] ?? '')]));
  const whole = { ...context, names, catalogue };
  const definitions = catalogue.definitions
    .map((each) => (needed.size > 0 ? withRecipeNames(each, recipes) : each))
    .map((each) => withOwnPython(each, whole));
  return {
    catalogue: { ...catalogue, definitions },
    requests: requests.slice(0, names.length),
    readyMade: readyMadeOf(whole),
  };
}

/** A request without its range. */
function bare(request: string): string {
  return request.replace(/@.*/s, '');
}

/** Two names that give recipes of one name can't both be installed, and neither may silently replace the other. */
function refuseClash(
  recipes: readonly string[],
  all: readonly (Request & { provider: string })[],
  answers: readonly string[],
): void {
  for (const recipe of recipes) {
    const asked = all.filter(({ provider }, index) => provider !== 'recipe' && bare(answers[index] ?? '') === recipe);
    const texts = [...new Set(asked.map(({ text }) => text))];
    if (new Set(asked.map(({ provider, text }) => (provider === 'debian' ? provider : text))).size < 2) continue;
    const hint = 'Leave one out, or give it a recipe of another name with `brig recipe new --name`.';
    throw new BrigError('VERSION_CONFLICT', `${texts.join(' and ')}: each gives a package named ${recipe}`, hint);
  }
}
