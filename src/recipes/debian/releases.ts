// Looks in Debian's other releases for a package that a partial mirror does not serve in this machine's.
import { releaseCodename } from '../../sources/debian/apt.ts';
import { DEBIAN_RELEASES as RELEASES } from '../../sources/debian/mirrors.ts';
import type { BinaryPackage, PackageIndex } from '../../sources/debian/packages.ts';
import { withSiblings } from './needs.ts';

/** The next release, unstable and the previous release. None on a system that is not Debian. */
export function nearbyReleases(codename: string | undefined = releaseCodename()): string[] {
  const index = RELEASES.indexOf(codename ?? '');
  return index < 0 ? [] : [RELEASES[index + 1], 'sid', RELEASES[index - 1]].filter((name) => name !== undefined);
}

/** The same binary packages in another release. A library's name may differ there, but its -dev package leads to it. */
export function counterpartsOf(binaries: BinaryPackage[], index: PackageIndex): BinaryPackage[] {
  const found = binaries.flatMap(({ name, source }) =>
    [index.binary(name) ?? []].flat().filter((each) => each.source === source),
  );
  return withSiblings(found, index);
}
