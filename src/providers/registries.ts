// `pypi:NAME`, `cargo:NAME` and `go:PATH`, each with an optional `@RANGE`: one generated recipe for each name.
import type { Definition } from '../recipes/model.ts';
import { generateRecipe, type RegistryName } from '../recipes/registries/table.ts';
import { BrigError } from '../system/errors.ts';
import { definitionOf } from './definitions.ts';
import type { Provider } from './model.ts';
import { pythonsOf, readyMadePythons } from './python.ts';

export function providerFor(registry: RegistryName): Provider {
  return {
    async provide(asked, context) {
      const { kinds, cache, offline, limits, machines } = context;
      if (registry === 'pypi' && kinds && !kinds.includes('pypi'))
        throw new BrigError('USAGE', `${asked[0]?.text}: --sources does not allow pypi`, 'Add pypi to --sources.');
      const wanted =
        registry === 'pypi'
          ? { machines: await pythonsOf(machines), readyMadePythons: readyMadePythons(context) }
          : { machines: [...new Set(machines.map(({ target }) => target))].map((target) => ({ target })) };
      const definitions: Definition[] = [];
      for (const { text, spec } of asked) {
        const scaffold = await generateRecipe(registry, spec, { cache, offline, limits, ...wanted });
        definitions.push(definitionOf(scaffold, registry, text));
      }
      return { requests: definitions.map(({ name }) => name), definitions };
    },
  };
}
