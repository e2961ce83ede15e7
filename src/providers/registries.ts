// `pypi:NAME`, `cargo:NAME` and `go:PATH`, each with an optional `@RANGE`: one generated recipe for each name.
import type { Definition } from '../recipes/model.ts';
import { generateRecipe, REGISTRIES, type RegistryName } from '../recipes/registries/table.ts';
import { compareVersions, isPreRelease } from '../recipes/versions.ts';
import { notCached } from '../sources/failures.ts';
import { mapConcurrently } from '../system/concurrency.ts';
import { BrigError } from '../system/errors.ts';
import { definitionOf } from './definitions.ts';
import { orError, type Provider } from './model.ts';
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
    newer: (packages, { cache, offline }) =>
      mapConcurrently(packages, 4, async ({ recipe: { name, version, sources } }) => {
        if (offline) return notCached(`the versions of ${name}`);
        const known = (sources[0] as Partial<Record<RegistryName, string>>)[registry] ?? name;
        const versions = await orError(REGISTRIES[registry].versions(known, cache));
        if (versions instanceof BrigError) return versions;
        const newest = versions.find((each) => !isPreRelease(each))?.replace(/^v/, '');
        return newest && compareVersions(newest, version) > 0 ? newest : undefined;
      }),
  };
}
