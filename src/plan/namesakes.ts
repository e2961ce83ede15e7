// Each registry has its own namespace, so PyPI's `zstd` is not the library that the recipe `zstd` builds.
import type { Package } from './package.ts';

type Origin = Partial<Pick<Package, 'provider' | 'purl'>>;

export function isRegistry(provider: string | undefined): boolean {
  return provider === 'pypi' || provider === 'cargo' || provider === 'go';
}

/** Whether two packages of one name may be different software: a registry gave one, and the other is from elsewhere. */
export function areNamesakes(a: Origin, b: Origin): boolean {
  const typeOf = ({ purl }: Origin): string | undefined => purl?.split('/')[0];
  return (isRegistry(a.provider) || isRegistry(b.provider)) && typeOf(a) !== typeOf(b);
}
