// dpkg keeps no record of where a package came from, and apt's lists of the distribution are too large to search.
import { type DebianPackage, debianSource, type Package, parseDebianControl } from '../parsers/packages.ts';
import { assignments, parsed } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

export const DPKG_INFO = '/var/lib/dpkg/info';
const APT_LISTS = '/var/lib/apt/lists';

const DISTRIBUTION_ADDRESS = /[@.](?:debian\.(?:org|net)|ubuntu\.com|canonical\.com)>/;
/** The words that the distributions put in a revision. Other packagers put their own names there: `1nodesource1`. */
const OWN_REVISION =
  /^(?:[\d.+~]|deb|ubuntu|build|bpo|nmu|exp|esm|really|fakesync|willsync|rpt|rpi|dfsg|git|svn|rc|ds|[abu])*$/;

export function debianPackages(probe: Probe): Package[] | undefined {
  const installed = parsed(probe.file('/var/lib/dpkg/status'), parseDebianControl)?.filter((entry) => entry.installed);
  if (!installed) return undefined;
  const ownName = assignments(probe.quiet.file('/etc/os-release')).get('ID');
  const isOwn = (origin: string): boolean => /^(?:debian|ubuntu)/i.test(origin) || origin.toLowerCase() === ownName;
  const offered = outsideOffers(probe.quiet, isOwn);
  const isThirdParty = (entry: DebianPackage): boolean => {
    const { name, version = '', origin, maintainer = '' } = entry;
    if (offered.has(`${name} ${version}`) || (origin && !isOwn(origin))) return true;
    const revision = version.includes('-') ? version.slice(version.lastIndexOf('-') + 1) : '';
    if (/ppa|pgdg/.test(revision)) return true;
    return (
      !DISTRIBUTION_ADDRESS.test(maintainer) && !(OWN_REVISION.test(revision) && followsPolicy(probe.quiet, entry))
    );
  };
  return installed.map((entry) => ({
    name: entry.name,
    version: entry.version,
    arch: entry.arch,
    manager: 'dpkg',
    ...debianSource(entry),
    third_party: isThirdParty(entry),
  }));
}

/** `NAME VERSION` of every package that the repositories of other origins offer. */
function outsideOffers(probe: Probe, isOwn: (origin: string) => boolean): Set<string> {
  const paths = probe.paths(APT_LISTS);
  const lists = paths.filter((path) => path.endsWith('_Packages'));
  const outside = paths
    .filter((path) => path.endsWith('Release'))
    .flatMap((release) => {
      const own = lists.filter((list) => list.startsWith(release.replace(/(?:In)?Release$/, '')));
      return own.length > 0 && !isOwn(/^Origin: *(.*)/m.exec(probe.file(release) ?? '')?.[1] ?? '') ? own : [];
    });
  return new Set(
    outside
      .flatMap((list) => parseDebianControl(probe.file(list) ?? ''))
      .map(({ name, version }) => `${name} ${version}`),
  );
}

/** Many of Debian's maintainers use an address of their own, but every Debian package has this file. */
function followsPolicy(probe: Probe, { name, arch }: DebianPackage): boolean {
  const folder = `/usr/share/doc/${name}`;
  if (probe.folder(folder)?.includes('copyright')) return true;
  // A small image may have had its documents removed.
  const files = probe.file(`${DPKG_INFO}/${name}.list`) ?? probe.file(`${DPKG_INFO}/${name}:${arch}.list`) ?? '';
  const isLinkToOtherPackage = files.includes(`${folder}\n`) && !files.includes(`${folder}/`);
  return isLinkToOtherPackage || files.includes(`${folder}/copyright\n`);
}
