// `pypi:NAME`, `cargo:NAME` and `go:PATH`, each with an optional `@RANGE`: one generated recipe for each name.
import { READY_MADE_PYTHON } from '../recipes/model.ts';
import type { RegistryOptions } from '../recipes/registries/model.ts';
import { generateRecipe, REGISTRIES, type RegistryName } from '../recipes/registries/table.ts';
import type { Scaffold } from '../recipes/scaffold/scaffold.ts';
import { compareVersions, isPreRelease } from '../recipes/versions.ts';
import { notCached } from '../sources/failures.ts';
import { mapConcurrently } from '../system/concurrency.ts';
import { BrigError } from '../system/errors.ts';
import { definitionOf } from './definitions.ts';
import { orError, type Provider, type Request } from './model.ts';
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
      const scaffolds = await generateAll(registry, asked, { cache, offline, limits, ...wanted });
      const definitions = asked.map(({ text }, index) => definitionOf(scaffolds[index] as Scaffold, registry, text));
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

/** A prefix has one ready-made Python. If the names choose several, all get the oldest of those that fits them all. */
async function generateAll(
  registry: RegistryName,
  asked: readonly Request[],
  options: RegistryOptions,
): Promise<Scaffold[]> {
  const generate = (chosen: RegistryOptions): Promise<Scaffold[]> =>
    mapConcurrently(asked, 1, ({ spec }) => generateRecipe(registry, spec, chosen));
  const first = await generate(options);
  const carried = first.filter(({ depends }) => depends.includes(READY_MADE_PYTHON));
  const series = [...new Set(carried.flatMap(({ ranges }) => ranges?.[READY_MADE_PYTHON] ?? []))].sort(compareVersions);
  if (series.length < 2 || options.offline) return first;
  for (const each of series.slice(0, -1)) {
    const scaffolds = await orError(generate({ ...options, readyMadePythons: [each] }));
    if (!(scaffolds instanceof BrigError)) return scaffolds;
    if (scaffolds.kind !== 'HOST_LACKS') throw scaffolds;
  }
  return generate({ ...options, readyMadePythons: series.slice(-1) });
}
