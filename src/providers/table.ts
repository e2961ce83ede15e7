// The providers, by the word before the colon. A name with none is a recipe's.

import type { Wanted } from '../plan/resolve.ts';
import { loadCatalogue } from '../recipes/catalogue.ts';
import { refuseOtherRegistry } from '../recipes/other-registries.ts';
import type { RegistryName } from '../recipes/registries/table.ts';
import type { Provider, ProviderContext } from './model.ts';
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
  context: Omit<ProviderContext, 'catalogue'>,
): Promise<Wanted> {
  let catalogue = loadCatalogue(folders);
  const all = names.map((text) => {
    refuseOtherRegistry(text);
    const [, word = '', rest = ''] = /^([a-z]+):(.*)$/s.exec(text) ?? [];
    return Object.hasOwn(PROVIDERS, word)
      ? { provider: word, text, spec: rest }
      : { provider: 'recipe', text, spec: text };
  });
  const requests = [...names];
  for (const [name, load] of Object.entries(PROVIDERS)) {
    const asked = all.filter(({ provider }) => provider === name);
    if (asked.length === 0) continue;
    const provided = await (await load()).provider.provide(asked, { ...context, catalogue });
    for (const [index, request] of asked.entries()) requests[all.indexOf(request)] = provided.requests[index] as string;
    // A package that is asked for from a provider takes the place of any other recipe of its name.
    const replaced = provided.definitions.map((each) => each.name).filter((each) => provided.requests.includes(each));
    const others = catalogue.definitions.filter((each) => !replaced.includes(each.name));
    catalogue = { ...catalogue, definitions: [...provided.definitions, ...others] };
  }
  return { catalogue, requests, readyMade: readyMadeOf({ ...context, catalogue }) };
}
