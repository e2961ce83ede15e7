import { hasGitSource, type Recipe } from '../recipes/model.ts';
import { VENDORED } from '../sources/ecosystems/model.ts';
import { sha256 } from '../system/hash.ts';

interface Pinned {
  commit?: string | null | undefined;
  resources?: readonly { id: string; sha256: string; commit?: string | null | undefined }[] | undefined;
}

/** Whether only fetching can tell what the package is built from: it has a git source, or vendored dependencies. */
export function isPinnedByFetching(recipe: Recipe): boolean {
  return hasGitSource(recipe) || Object.keys(recipe.build.vendor).length > 0;
}

/**
 * What each package is built from, as far as its recipe does not say, by package name. It is the commit of a git source,
 * followed by a hash of any git resources and vendored files. It is part of the key of a build.
 */
export function commitsOf(
  recipes: readonly Recipe[],
  sources: ReadonlyMap<Recipe, Pinned | null>,
): Map<string, string> {
  const commits = new Map<string, string>();
  for (const recipe of recipes) {
    const { commit, resources = [] } = sources.get(recipe) ?? {};
    const pins = resources.flatMap((each) => (each.id.startsWith(VENDORED) ? each.sha256 : (each.commit ?? [])));
    const parts = [commit, pins.length > 0 && sha256(pins.join())].filter(Boolean);
    if (parts.length > 0) commits.set(recipe.name, parts.join('+'));
  }
  return commits;
}
