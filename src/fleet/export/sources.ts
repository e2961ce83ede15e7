import type { Inventory } from '../../inventory/model.ts';
import { readInventory } from '../../inventory/read.ts';
import { BrigError } from '../../system/errors.ts';
import { type Host, type HostVersion, hostLabels, latestVersion } from '../store/model.ts';
import { listHosts, openStore, readVersion } from '../store/read.ts';
import { resolveVersion } from '../store/resolve.ts';

/** An inventory that is read on demand, so that the whole fleet is never in memory at once. */
export interface Source {
  /** The file's path, or the host's name in its store. */
  name: string;
  /** Only in a store: the host's uuid, and for clones that share one, a slash and the host's id. */
  identity?: string;
  /** Only in a store: the host and version of this inventory. */
  stored?: HostVersion;
  read(): Inventory;
}

export interface StoreSelection {
  /** Each `HOST` or `HOST@VERSION`. By default, every host. */
  hosts?: readonly string[] | undefined;
  /** Every version that is kept, of each host that is named without a version. */
  allVersions?: boolean;
}

export function fileSource(path: string): Source {
  return { name: path, read: () => readInventory(path) };
}

export function storeSources(folder: string, { hosts: wanted, allVersions }: StoreSelection): Source[] {
  const store = openStore(folder);
  const hosts = listHosts(store);
  if (hosts.length === 0) {
    throw new BrigError('USAGE', `${folder}: holds no hosts`, 'Fill it with `brig fleet collect` or `brig fleet add`.');
  }
  const versionsOf = (host: Host): HostVersion[] =>
    (allVersions ? host.versions : [latestVersion(host)]).map((version) => ({ host, version }));
  const named = (typed: string): HostVersion[] => {
    const found = resolveVersion(store, typed, hosts);
    const isHostAlone = found.host.sources.includes(typed) || !/@|~\d+$/.test(typed);
    return isHostAlone ? versionsOf(found.host) : [found];
  };
  const chosen = wanted?.flatMap(named) ?? hosts.flatMap(versionsOf);
  const labels = hostLabels(hosts);
  const uses = new Map<string, number>();
  for (const { uuid } of hosts) uses.set(uuid, (uses.get(uuid) ?? 0) + 1);
  return chosen.map(({ host, version }) => ({
    name: `${labels.get(host.id)}${version === latestVersion(host) ? '' : `@${version.number}`}`,
    identity: uses.get(host.uuid) === 1 ? host.uuid : `${host.uuid}/${host.id}`,
    stored: { host, version },
    read: () => readVersion(store, host, version),
  }));
}

/** A stored version's time, whether it is its host's latest, and whether another host has the same uuid. */
export function standingOf({
  identity,
  stored,
}: Source): { time: string; isLatest: boolean; isClone: boolean } | undefined {
  if (!stored) return undefined;
  const { host, version } = stored;
  return { time: version.time, isLatest: version === latestVersion(host), isClone: identity !== host.uuid };
}
