// The package URL by which vulnerability scanners know a source from a language's registry.
import { normalName } from './ecosystems/python/requirements.ts';
import type { Source } from './model.ts';

/** A wheel that only carries a program in another language, such as CMake's, is no Python package. */
export function registryPurl(source: Source | undefined, recipeVersion: string, isPython: boolean): string | undefined {
  if (!source || 'url' in source || 'git' in source) return undefined;
  const version = encodeURIComponent(source.version ?? recipeVersion);
  if ('cargo' in source) return `pkg:cargo/${source.cargo}@${version}`;
  if ('go' in source) return `pkg:golang/${source.go}@v${version.replace(/^v/, '')}`;
  return 'pypi' in source && isPython ? `pkg:pypi/${normalName(source.pypi)}@${version}` : undefined;
}
