// Takes health readings from a host's latest two inventories. The host's record keeps these readings, so that listing a
// fleet opens no inventory.
import type { Entry, Inventory } from '../../inventory/model.ts';
import type { CaptureInterface } from '../../inventory/parsers/capture.ts';
import { isTemporaryInterface } from '../compare/stable.ts';
import { coverageOf, visibilityOf } from '../compare/visibility.ts';
import { CONTAINER_BRIDGE, TEMPORARY_MOUNT } from '../compare/volatile.ts';
import { capturesIn, isCapture, mergeCaptures, programOf, type SeenCapture } from './captures.ts';

/** Readings with another format number are taken again. */
export const READINGS_FORMAT = 2;

export interface Drops {
  /** Absent for the drops of the interface itself. */
  program?: string | undefined;
  interface: string;
  dropped: number;
  /** The packet count, including dropped packets. */
  packets: number;
  /** When counting began. Absent if that was at the previous inventory. */
  since?: string | undefined;
}

export interface Readings {
  /** `READINGS_FORMAT`, and the versions that the readings were taken from. */
  taken_from: string;
  platform?: string | undefined;
  /** Undefined if the inventory does not show every capture. */
  captures?: SeenCapture[] | undefined;
  /** The captures whose program file was deleted or replaced. */
  old_programs: { program: string; state: string; started_by?: string | undefined }[];
  /** The running engines whose last statistics are old. */
  stalled: { program: string; until: string; started_by?: string | undefined }[];
  links: { name: string; fault: 'missing' | 'down' | 'no-carrier' | 'idle' }[];
  drops: Drops[];
  disks: { mountpoint: string; used: number; available: number }[];
  rules: { path: string; sha256: string; modified_at: string }[];
  /** The rule files that a running engine names, and that are not there. */
  missing_rules: string[];
  prefixes: Entry<'prefixes'>[];
  /** What could not be read, such as `the drops of tcpdump`. */
  unknown: string[];
}

/** The sections that the readings come from, with what each tells. */
export const HEALTH_SECTIONS: Record<string, string> = {
  capture_processes: 'captures',
  capture: 'links and their drops',
  partitions: 'disks',
  rule_files: 'rules',
};

/** `known` are the captures that the host has ever had, and `time` is that of its latest version. */
export function takeReadings(
  now: Inventory,
  previous: Inventory | undefined,
  known: readonly SeenCapture[],
  time: string,
): Omit<Readings, 'taken_from'> {
  const processes = (now.capture_processes ?? []).filter(isCapture);
  const sameBoot = previous && !hasRebooted(previous, now) ? previous : undefined;
  const watched = watchedInterfaces(now, known);
  const uncounted = processes.filter(({ statistics }) => statistics?.state !== 'known').map(programOf);
  const unseen = Object.keys(HEALTH_SECTIONS).filter(
    (section) => !visibilityOf(now, section).readable || ['timeout', 'failed'].includes(coverageOf(now, section)),
  );
  const showsCaptures = coverageOf(now, 'capture_processes') === 'ok';
  const unread = (now.rule_files ?? []).filter(({ in_use, sha256 }) => in_use && !sha256);
  const hidesRules = unread.length > 0 && visibilityOf(now, 'rule_files').unseen.includes('sha256');
  return {
    platform: now.system?.platform,
    captures: showsCaptures ? mergeCaptures(capturesIn(now, time)) : undefined,
    old_programs: processes.flatMap((entry) => {
      const { executable_state: state, started_by } = entry;
      return state ? { program: programOf(entry) ?? 'a capture', state, started_by } : [];
    }),
    stalled: processes.flatMap((entry) => stallOf(entry, now) ?? []),
    links: [...watched].flatMap((name) => linkFault(name, now, sameBoot) ?? []),
    drops: [...engineDrops(processes, sameBoot), ...interfaceDrops(watched, now, sameBoot)].filter(
      ({ dropped }) => dropped > 0,
    ),
    disks: fullestDisks(now),
    rules: rulesInUse(now),
    missing_rules: hidesRules ? [] : unread.filter(({ size }) => size === undefined).map(({ path }) => path),
    prefixes: (now.prefixes ?? []).filter(({ bundle }) => bundle),
    unknown: [
      ...new Set([
        ...(showsCaptures ? [] : ['captures']),
        ...unseen.map((section) => HEALTH_SECTIONS[section] as string),
        ...(hidesRules ? ['rules'] : []),
        ...uncounted.map((program = "another user's capture") => `the drops of ${program}`),
      ]),
    ],
  };
}

/** By default Suricata writes statistics every 8 seconds, and Zeek every 5 minutes. This allows for once an hour. */
const STALLED_AFTER_MS = 2 * 3_600_000;

function stallOf(entry: Entry<'capture_processes'>, now: Inventory): Readings['stalled'][number] | undefined {
  const { until = '' } = entry.statistics ?? {};
  const isStalled = Date.parse(now.gathered_at ?? '') - Date.parse(until) > STALLED_AFTER_MS;
  return isStalled ? { program: programOf(entry) ?? 'a capture', until, started_by: entry.started_by } : undefined;
}

function hasRebooted(before: Inventory, after: Inventory): boolean {
  const [was, is] = [before.identity?.boot, after.identity?.boot];
  return was && is ? was !== is : (after.system?.uptime ?? Infinity) < (before.system?.uptime ?? 0);
}

function interfaceNamed({ capture }: Inventory, name: string): CaptureInterface | undefined {
  return capture?.interfaces?.find((entry) => entry.name === name);
}

/** The interfaces that are promiscuous or have been captured on, with the members of a bond and a VLAN's parent. */
function watchedInterfaces(inventory: Inventory, known: readonly SeenCapture[]): Set<string> {
  const all = inventory.capture?.interfaces ?? [];
  // The members of a bridge are always promiscuous.
  const promiscuous = all.filter(
    ({ promiscuous, member_of }) => promiscuous && !/bridge|openvswitch/.test(`${member_of}`),
  );
  const names = new Set([
    ...known.map((capture) => capture.interface),
    ...promiscuous.flatMap(({ name }) => name ?? []),
  ]);
  for (const name of names) {
    const { index, parent_index, vlan_id } = interfaceNamed(inventory, name) ?? {};
    for (const other of all) {
      const isMember = index !== undefined && other.master_index === index;
      if (other.name && (isMember || (vlan_id !== undefined && other.index === parent_index))) names.add(other.name);
    }
  }
  const isLink = (name: string): boolean =>
    !/^(?:any|lo\d*|#\d+|pktap\d*|pflog\d+)$/.test(name) &&
    !isTemporaryInterface(name, inventory) &&
    !CONTAINER_BRIDGE.test(name);
  return new Set([...names].filter(isLink));
}

/** A link that has received nothing for this many seconds counts as dead. */
const IDLE_AFTER = 600;

function linkFault(name: string, now: Inventory, sameBoot?: Inventory): Readings['links'][number] | undefined {
  const link = interfaceNamed(now, name);
  const general = now.interfaces?.find((entry) => entry.name === name);
  const { up = general?.up, carrier = general?.carrier } = link ?? {};
  if (!link && !general) return coverageOf(now, 'interfaces') === 'ok' ? { name, fault: 'missing' } : undefined;
  if (up === false) return { name, fault: 'down' };
  if (carrier === false) return { name, fault: 'no-carrier' };
  const [received, before] = [link, sameBoot && interfaceNamed(sameBoot, name)].map((at) => at?.counters?.rx_packets);
  const seconds = (now.system?.uptime ?? Number.NaN) - (sameBoot?.system?.uptime ?? Number.NaN);
  // The standby member of a bond receives nothing.
  const isIdle = received !== undefined && received === before && seconds >= IDLE_AFTER && !link?.member_of;
  return isIdle ? { name, fault: 'idle' } : undefined;
}

function engineDrops(processes: readonly Entry<'capture_processes'>[], sameBoot?: Inventory): Drops[] {
  const totals = new Map<string, Drops>();
  for (const entry of processes) {
    const { state, packets = 0, dropped = 0, since } = entry.statistics ?? {};
    if (state !== 'known') continue;
    const earlier = sameBoot?.capture_processes?.find(
      ({ pid, statistics }) => pid === entry.pid && statistics?.state === 'known' && statistics.since === since,
    )?.statistics;
    const base =
      earlier && (earlier.packets ?? 0) <= packets && (earlier.dropped ?? 0) <= dropped ? earlier : undefined;
    const about = { program: programOf(entry) ?? 'a capture', interface: (entry.interfaces ?? []).join(', ') };
    // An engine's workers are added up.
    const total = totals.get(JSON.stringify(about)) ?? { ...about, dropped: 0, packets: 0 };
    totals.set(JSON.stringify(about), total);
    total.dropped += dropped - (base?.dropped ?? 0);
    total.packets += packets - (base?.packets ?? 0);
    if (!base) total.since = since ?? entry.started_at ?? 'it started';
  }
  return [...totals.values()];
}

/** On a host with no watched interface, or with a capture on all interfaces, the physical interfaces count. */
function interfaceDrops(watched: ReadonlySet<string>, now: Inventory, sameBoot?: Inventory): Drops[] {
  const takesAll = watched.size === 0 || now.capture_processes?.some(({ interfaces }) => interfaces?.includes('any'));
  return (now.capture?.interfaces ?? []).flatMap(({ name = '', index, physical, counters }) => {
    if (!counters || !(watched.has(name) || (name && takesAll && physical))) return [];
    const earlier = sameBoot && interfaceNamed(sameBoot, name);
    const wasReset = Object.entries(earlier?.counters ?? {}).some(
      ([key, count]) => count > (counters[key as keyof typeof counters] ?? count),
    );
    const base = earlier?.index === index && !wasReset ? earlier?.counters : undefined;
    const gain = (key: keyof typeof counters): number => (counters[key] ?? 0) - (base?.[key] ?? 0);
    // Some drivers count one lost packet as both missed and overrun. Where nothing captures, Linux counts each packet
    // of an unknown protocol as dropped, so the kernel's drops then mean nothing.
    const byCard = Math.max(gain('rx_missed'), gain('rx_overruns'));
    const dropped = byCard + (watched.has(name) ? gain('rx_dropped') : 0);
    const packets = Math.max(gain('rx_packets') + byCard, dropped);
    return { interface: name, dropped, packets, since: base ? undefined : (now.system?.boot_time ?? 'it booted') };
  });
}

/** File systems that are always full, or are not storage. */
const NOT_A_DISK =
  /^(?:squashfs|iso9660|cd9660|udf|erofs|cramfs|dev(?:tmp)?fs|efivarfs|fdescfs|(?:lin)?procfs|autofs)$/;
const MOST_DISKS = 20;

function fullestDisks({ partitions = [] }: Inventory): Readings['disks'] {
  const disks = new Map<string, Readings['disks'][number]>();
  for (const { device, mountpoint = '', fstype = '', options = [], size, used = 0, available } of partitions) {
    const isReadOnly = options.includes('ro') || options.includes('read-only');
    const free = Math.max(available ?? (size ?? Number.NaN) - used, 0);
    if (isReadOnly || NOT_A_DISK.test(fstype) || TEMPORARY_MOUNT.test(mountpoint) || !(used + free > 0)) continue;
    // A disk may be mounted in several places.
    const key = `${device} ${device?.startsWith('/') ? '' : `${size} ${used}`}`;
    if (!disks.has(key) || !device) disks.set(device ? key : mountpoint, { mountpoint, used, available: free });
  }
  return [...disks.values()].sort((a, b) => fullness(b) - fullness(a)).slice(0, MOST_DISKS);
}

/** As `df` counts it, without the blocks that are reserved for root. */
export function fullness({ used, available }: Readings['disks'][number]): number {
  return used / (used + available);
}

/** The rule files that engines use, or all rule files if none is known to be in use. */
function rulesInUse({ rule_files = [] }: Inventory): Readings['rules'] {
  const anyInUse = rule_files.some(({ in_use }) => in_use);
  return rule_files.flatMap(({ path, in_use, sha256, modified_at }) =>
    sha256 && modified_at && !(anyInUse && in_use === false) ? { path, sha256, modified_at } : [],
  );
}
