// `debian:NAME`, or `debian:NAME/SUITE` as apt writes it: recipes that are generated from Debian's source packages.
import type { Planned } from '../plan/model.ts';
import { debianSourceOf } from '../plan/purl.ts';
import { generateRecipes } from '../recipes/debian/generate.ts';
import { withRepository } from '../sources/debian/repository.ts';
import { mapConcurrently } from '../system/concurrency.ts';
import { BrigError } from '../system/errors.ts';
import { compareDebianVersions } from '../system/package-versions.ts';
import { definitionOf } from './definitions.ts';
import { orError, type Provider, type ProviderContext } from './model.ts';
import { readyMadeTools } from './ready-made.ts';

export const provider: Provider = {
  async provide(asked, context) {
    const { catalogue, kinds, cache, offline, fresh, limits } = context;
    const parts = asked.map(({ spec }) => /^([^/@]*)(?:\/([^@]*))?(@.*)?$/s.exec(spec) ?? []);
    const [suite, ...others] = new Set(parts.map(([, , each]) => each));
    if (others.length > 0)
      throw new BrigError('USAGE', 'the debian: packages are from different suites', 'Name the same suite for each.');
    if (kinds && !kinds.includes('debian'))
      throw new BrigError('USAGE', `${asked[0]?.text}: --sources does not allow debian`, 'Add debian to --sources.');
    const names = parts.map(([, name = '']) => name);
    const options = { catalogue, cache, offline, fresh, limits, suite, readyMade: readyMadeTools(context) };
    const { requests, scaffolds } = await generateRecipes(names, options);
    return {
      requests: requests.map((name, index) => name + (parts[index]?.[3] ?? '')),
      definitions: scaffolds.map((scaffold) => definitionOf(scaffold, 'debian', `debian:${requests[0]}`)),
    };
  },
  newer: (packages, context) => mapConcurrently(packages, 1, (planned) => orError(newerRevision(planned, context))),
};

/** For a recipe that pins a revision of Debian's, a later one that the same suite has. */
export async function newerRevision({ recipe }: Planned, context: ProviderContext): Promise<string | undefined> {
  const [source] = recipe.sources;
  const isPinned = recipe.provider === 'debian' || debianSourceOf(recipe);
  if (!isPinned || !source || !('debian' in source)) return undefined;
  return withRepository(source.suite, context, async ({ index, updateFailure }) => {
    if (updateFailure) throw updateFailure;
    const [newest] = index
      .sources(source.debian)
      .map(({ version }) => version)
      .sort((a, b) => compareDebianVersions(b, a));
    return newest && compareDebianVersions(newest, source.version ?? recipe.version) > 0 ? newest : undefined;
  });
}
