// The records of a store. They are written to disk in this form.
import type { SeenCapture } from '../health/captures.ts';
import type { Readings } from '../health/readings.ts';

export const STORE_FORMAT = 1;
export const DEFAULT_KEEP = 30;

export interface Store {
  folder: string;
  /** How many versions of a host the store keeps. */
  keep: number;
}

/**
 * The facts in an inventory that identify its machine. These facts are enough to distinguish a clone from a renamed
 * host.
 */
export interface Observation {
  /**
   * When the inventory was gathered. The time of arrival is used if the inventory was collected, or its time is missing
   * or wrong.
   */
  time: string;
  /** What the host's clock said, if that was wrong. */
  wrong_clock?: string;
  /** The host's name at that time. */
  name: string;
  /** The pseudonym of that boot. */
  boot?: string;
  /** Seconds since that boot. */
  uptime?: number;
  /** The pseudonym of the firmware's ids, which a filtered inventory has too. */
  hardware?: string;
  /** A short hash of the machine's serial number, which an imported report has too. */
  serial?: string;
  /** Short hashes of the machine's first few hardware addresses. */
  cards: string[];
  /** The `[user@]host[:port]` by which the inventory was collected. */
  source?: string;
}

/** One inventory of a host. Its file never changes. */
export interface Version extends Observation {
  /** The 7 in `web1@7`. It increases with each inventory that arrives, and is never reused. */
  number: number;
  received: string;
  /** The hash of the version's file. */
  sha256: string;
  /**
   * Whether this version differs from the previous version, ignoring volatile values. False for a host's first version.
   */
  changed: boolean;
  /** The sections that were withheld, denied, timed out or failed. An earlier Brig did not record this. */
  not_seen?: string[];
  /** The sections of which earlier versions showed more. Absent if there are none. */
  no_longer_seen?: string[];
}

export interface Staleness {
  /** The first collection that failed since the last inventory. */
  since: string;
  /** Why the latest collection failed. */
  reason: string;
}

export interface Host {
  format: number;
  /** Unique, safe as a file name or in a URL, and kept through a rename. */
  id: string;
  /** Cloned machines have the same uuid. */
  uuid: string;
  /** The name in the latest inventory. It may be any text, and another host may have the same name. */
  name: string;
  /** The time of the latest version. */
  last_seen: string;
  /** The time of the latest version that changed something, even if that version is no longer kept. */
  changed: string | null;
  stale: Staleness | null;
  /** Each `[user@]host[:port]` at which the host was last reached. */
  sources: string[];
  /** The highest version number given out. */
  last_number: number;
  /** Oldest first, and never empty. */
  versions: Version[];
  /** Versions beyond the store's limit whose files are kept, since each is the last that showed some section. */
  last_to_see?: Version[];
  /** From the hosts file. A host is compared with those of the same role. */
  role?: string;
  /** Every capture that the host has been seen to run, except those that were dismissed. */
  captures?: SeenCapture[];
  /** The bundles that `fleet install` was to put on the host, and did not. The last bundle for each prefix. */
  missed?: { prefix: string; bundle: string; bundle_name: string }[];
  /** The readings that the host's health is judged by. They can be taken again from the versions. */
  readings?: Readings;
}

export interface HostVersion {
  host: Host;
  version: Version;
}

export function latestVersion(host: Host): Version {
  return host.versions.at(-1) as Version;
}

/** The label of each host, by its id. It is the host's name, or its id if several hosts have that name. */
export function hostLabels(hosts: readonly Host[]): Map<string, string> {
  const uses = new Map<string, number>();
  for (const { name } of hosts) uses.set(name.toLowerCase(), (uses.get(name.toLowerCase()) ?? 0) + 1);
  return new Map(hosts.map(({ id, name }) => [id, uses.get(name.toLowerCase()) === 1 ? name : id]));
}
