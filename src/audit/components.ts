// Lists the components of packages and inventories, under the names that OSV uses.
import type { Inventory } from '../inventory/model.ts';
import type { Input, Package } from '../plan/package.ts';
import type { Component, Lookup } from './model.ts';

const REGISTRIES: Record<string, string> = { pypi: 'PyPI', cargo: 'crates.io', golang: 'Go', npm: 'npm' };
const DEBIAN_RELEASES: Record<string, string> = {
  buster: '10',
  bullseye: '11',
  bookworm: '12',
  trixie: '13',
  forky: '14',
  duke: '15',
};

/** By `ID` in os-release: the database, and how much of `VERSION_ID` names a release. */
const SYSTEMS: Record<string, [ecosystem: string, manager: string, release: (version: string) => string]> = {
  debian: ['Debian', 'dpkg', major],
  ubuntu: ['Ubuntu', 'dpkg', (version) => version],
  alpine: ['Alpine', 'apk', (version) => `v${version.split('.', 2).join('.')}`],
  rhel: ['Red Hat', 'rpm', (version) => `enterprise_linux:${major(version)}`],
  rocky: ['Rocky Linux', 'rpm', major],
  almalinux: ['AlmaLinux', 'rpm', major],
  'opensuse-leap': ['openSUSE', 'rpm', (version) => `Leap ${version}`],
};

function major(version: string): string {
  return version.replace(/\..*/, '');
}

/** A package, and the crates, modules and wheels that it runs with. Releases up to 0.2.0 recorded no kind and no purl. */
export function componentsOfPackage(
  record: Pick<Package, 'name' | 'version'> &
    Partial<Pick<Package, 'kind' | 'purl'>> & { inputs?: Pick<Input, 'details'>[] },
): Component[] {
  const { name, version, kind, purl = null, inputs = [] } = record;
  if (kind === 'group' || kind === 'data') return [];
  const parts = inputs.flatMap(({ details }) =>
    details?.purl && !details.build_only ? { ...componentOf(details.purl), part_of: [name] } : [],
  );
  const lookup = purl
    ? lookupOf(purl)
    : kind
      ? "it is the machine's own copy"
      : 'an earlier Brig installed it, and recorded no origin';
  return [{ name, version, purl, part_of: [], hosts: [], lookup }, ...parts];
}

export function componentOf(purl: string): Component {
  const { name, version } = parsePurl(purl);
  return { name, version, purl, part_of: [], hosts: [], lookup: lookupOf(purl) };
}

function parsePurl(purl: string): { type: string; name: string; version: string; qualifiers: URLSearchParams } {
  const [, type = '', name = '', version = '', query = ''] =
    /^pkg:([^/]+)\/([^?#]+?)(?:@([^@?#/]*))?(?:\?([^#]*))?(?:#.*)?$/s.exec(purl) ?? [];
  const decode = (text: string): string =>
    new URLSearchParams(`=${text.replaceAll('+', '%2B').replaceAll('&', '%26')}`).get('') ?? '';
  return { type, name: decode(name) || purl, version: decode(version), qualifiers: new URLSearchParams(query) };
}

function lookupOf(purl: string): Lookup | string {
  const { type, name, version, qualifiers } = parsePurl(purl);
  if (!version) return 'its version is not known';
  const ecosystem = Object.hasOwn(REGISTRIES, type) && REGISTRIES[type];
  const isElsewhere = ['vcs_url', 'download_url', 'repository_url'].some((key) => qualifiers.has(key));
  if (ecosystem) return isElsewhere ? `it does not come from ${ecosystem}` : { ecosystem, names: [{ name, version }] };
  if (type === 'conda')
    return 'OSV has no advisories for conda packages; scan the bill of materials by CPE, as grype does';
  if (type !== 'deb')
    return 'OSV has no advisories for upstream sources; scan the bill of materials by CPE, as grype does';
  const distro = qualifiers.get('distro') ?? '';
  const release = name.startsWith('debian/') && Object.hasOwn(DEBIAN_RELEASES, distro) && DEBIAN_RELEASES[distro];
  if (!release) return `OSV has no advisories for the suite ${distro || 'that it came from'}`;
  return { ecosystem: 'Debian', release, names: [{ name: name.replace('debian/', ''), version }] };
}

/** What Brig installed on a host. */
export function installedComponents({ built = [] }: Inventory): Component[] {
  return built.flatMap(({ name = '', version = '', kind, purl, components = [] }) => [
    ...componentsOfPackage({ name, version, kind: kind as Package['kind'], purl }),
    ...components.map((each) => ({ ...componentOf(each), part_of: [name] })),
  ]);
}

/**
 * The components of an inventory. A list that the inventory lacks becomes a component too, so that the audit reports
 * it.
 */
export function componentsOfInventory(inventory: Inventory): Component[] {
  const absent = (['packages', 'built'] as const).flatMap((section): Component[] => {
    const state = inventory.status?.[section]?.state;
    if (state === 'ok' || (state === 'unsupported' && section === 'built') || (!state && inventory[section])) return [];
    const name = section === 'built' ? "Brig's packages" : "the system's packages";
    const lookup = 'the inventory does not list them all; take it with `gather --full`';
    return [{ name, version: '', purl: null, part_of: [], hosts: [], lookup }];
  });
  return [...absent, ...installedComponents(inventory), ...systemComponents(inventory)];
}

function systemComponents({ packages = [], system }: Inventory): Component[] {
  const { os_id: id = '', os_version: osVersion } = system ?? {};
  const [ecosystem, manager, releaseOf] = (Object.hasOwn(SYSTEMS, id) && SYSTEMS[id]) || [];
  return packages.map((item): Component => {
    const { name = '', version = '', source, source_version: sourceVersion = version } = item;
    const lookupOfItem = (): Lookup | string => {
      if (!ecosystem || !releaseOf || !osVersion || item.manager !== manager)
        return `OSV has no advisories for ${item.manager ?? 'the'} packages on ${system?.os ?? 'a system that the inventory does not name'}`;
      if (item.third_party) return `it does not come from ${ecosystem}`;
      if (!source || !version)
        return "the inventory does not name its source package; take it again with this Brig's gather";
      // Some vendors of rpm packages write advisories for the binary package, and the others for its source.
      const names = [
        { name: source, version: sourceVersion },
        ...(manager === 'rpm' && source !== name ? [{ name, version }] : []),
      ];
      return { ecosystem, release: releaseOf(osVersion), names };
    };
    const lookup = lookupOfItem();
    const isBySource = typeof lookup !== 'string' && manager !== 'rpm' && source !== undefined;
    const listed = isBySource
      ? { name: source, version: sourceVersion, part_of: [name] }
      : { name, version, part_of: [] };
    return { ...listed, purl: null, hosts: [], lookup };
  });
}

/**
 * Collects components. A component that several hosts or packages have is kept once, so a large fleet takes little
 * memory.
 */
export class ComponentSet {
  private readonly all = new Map<string, Component>();

  /** With `onlyKnown`, adds no new component, and only records the host of components that are already in the set. */
  add(components: readonly Component[], host?: string, onlyKnown: boolean = false): void {
    for (const component of components) {
      const { name, version, purl, lookup, part_of } = component;
      const key = purl ?? JSON.stringify([name, version, lookup]);
      const known = this.all.get(key) ?? (onlyKnown ? undefined : { ...component, part_of: [], hosts: [] });
      if (!known) continue;
      this.all.set(key, known);
      known.part_of.push(...part_of.filter((owner) => owner !== known.name && !known.part_of.includes(owner)));
      if (host !== undefined && known.hosts.at(-1) !== host) known.hosts.push(host);
    }
  }

  list(): Component[] {
    return [...this.all.values()];
  }
}
