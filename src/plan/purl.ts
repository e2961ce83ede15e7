// The package URL of a recipe: the name by which scanners know what it builds.
import type { Recipe } from '../recipes/model.ts';
import { releaseCodename, systemName } from '../sources/debian/apt.ts';
import type { DebianSource } from '../sources/model.ts';

const DEBIAN_SUITE = /^(sid|unstable|testing|(old)*stable|bullseye|bookworm|trixie|forky|duke)\b/;
const encode = encodeURIComponent;

export function purlOf(recipe: Recipe): string | null {
  const { name, kind, sources, purl } = recipe;
  if (purl || kind !== 'source') return purl ?? null;
  const debian = debianSourceOf(recipe);
  if (debian) {
    const distro = (debian.suite ?? releaseCodename())?.replace(/-(security|updates)$/, '');
    const vendor = DEBIAN_SUITE.test(distro ?? '') ? 'debian' : systemName();
    return `pkg:deb/${vendor}/${encode(debian.debian)}@${encode(debian.version ?? '')}?arch=source${distro ? `&distro=${encode(distro)}` : ''}`;
  }
  for (const source of sources) {
    const version = encode(('version' in source && source.version) || recipe.version);
    if ('pypi' in source) return `pkg:pypi/${source.pypi.toLowerCase().replace(/[-_.]+/g, '-')}@${version}`;
    if ('cargo' in source) return `pkg:cargo/${source.cargo}@${version}`;
    if ('go' in source) return `pkg:golang/${source.go}@${version.replace(/^(?=\d)/, 'v')}`;
    if ('npm' in source) return `pkg:npm/${source.npm.replace('@', '%40')}@${version}`;
  }
  return genericPurl(name, recipe.version);
}

export function genericPurl(name: string, version: string): string {
  return `pkg:generic/${encode(name)}@${encode(version)}`;
}

/** Defined if the recipe builds Debian's own revision, with its patches. Upstream's archive alone lacks Debian's fixes. */
export function debianSourceOf({ sources, resources, provider }: Recipe): DebianSource | undefined {
  const [source, ...others] = sources;
  if (!source || !('debian' in source) || !source.version || others.length > 0) return undefined;
  const hasPackaging = resources.some(
    ({ path, sources: own }) => /^debian\b|\.diff(\.gz)?$/.test(path) && own.some((each) => 'debian' in each),
  );
  return hasPackaging || (provider === 'debian' && !source.version.includes('-')) ? source : undefined;
}
