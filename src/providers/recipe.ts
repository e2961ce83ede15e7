// `NAME`: a recipe of the user's, or a built-in one. The catalogue has these already.
import { hashOf } from '../building/fingerprint.ts';
import type { Planned } from '../plan/model.ts';
import { SOURCE } from '../plan/package.ts';
import type { Recipe } from '../recipes/model.ts';
import type { RegistryName } from '../recipes/registries/table.ts';
import { compareVersions, isPreRelease } from '../recipes/versions.ts';
import { currentCommit } from '../sources/git/fetch.ts';
import { mapConcurrently } from '../system/concurrency.ts';
import { BrigError } from '../system/errors.ts';
import { newerRevision } from './debian.ts';
import { orError, type Provider, type ProviderContext } from './model.ts';

export const provider: Provider = {
  provide: async (requests) => ({ requests: requests.map(({ spec }) => spec), definitions: [] }),
  newer: (packages, context) => mapConcurrently(packages, 1, (planned) => orError(newerThan(planned, context))),
};

async function newerThan(planned: Planned, context: ProviderContext): Promise<string | undefined> {
  const { recipe, inputs = [], target, isTool } = planned;
  // The user's recipes of a name hide the built-in ones.
  const named = context.catalogue.definitions.filter(
    ({ name, file }) => name === recipe.name && file.builtIn === recipe.file.builtIn,
  );
  const later = named.filter(
    ({ version }) =>
      compareVersions(version, recipe.version) > 0 && (!isPreRelease(version) || isPreRelease(recipe.version)),
  );
  const [newest] = later.map(({ version }) => version).sort((a, b) => compareVersions(b, a));
  if (newest) return newest;
  const current = named.find(({ version }) => version === recipe.version)?.as({ target, asTool: isTool });
  const stepsOf = ({ build, patches, sources }: Recipe): string =>
    hashOf([build, sources, patches.map(({ content }) => [...content])]);
  if (current && recipe.file.builtIn && stepsOf(current) !== stepsOf(recipe))
    return `${recipe.version}, by a revised recipe`;
  const locked = inputs.find(({ id }) => id === SOURCE)?.commit;
  const branch = locked && recipe.sources.find((source) => 'git' in source && !source.commit);
  const commit = branch && 'git' in branch && (await currentCommit(branch, context));
  if (commit && !locked?.startsWith(commit)) return `${recipe.version} (${commit.slice(0, 12)})`;
  if (recipe.file.builtIn) return undefined;
  // Every configure loads this file, and only `brig outdated` needs the registries.
  const [{ REGISTRIES }, { providerFor }] = await Promise.all([
    import('../recipes/registries/table.ts'),
    import('./registries.ts'),
  ]);
  const registry = (Object.keys(REGISTRIES) as RegistryName[]).find((name) => name in (recipe.sources[0] ?? {}));
  if (!registry) return newerRevision(planned, context);
  const [release] = await providerFor(registry).newer([planned], context);
  if (release instanceof BrigError) throw release;
  return release;
}
