// A tap is a socket, ring or device through which a process reads packets.
import { describeHolders, type Held, type ProcessLookup } from '../common/holders.ts';
import type { Entry } from '../model.ts';
import { type Counts, parseBpfDevices } from '../parsers/taps.ts';
import { baseName, isoTime, parsed } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { engineNamed } from './engines.ts';

export type Capture = Entry<'capture_processes'>;

export interface Tap extends Held {
  method: string;
  interfaces: string[];
  inode?: string;
  /** The tap receives nothing, or only a protocol other than IP, such as ARP or LLDP. */
  isNarrow?: boolean;
  /** The kernel's own counts, where it shows them. */
  counts?: Counts;
}

/** Daemons that read all packets, and keep only those that configure the network. */
const NETWORK_DAEMON =
  /^(?:dhclient|dhcpcd|u?dhcp[cd]|dhcrelay|kea-dhcp|dnsmasq|bootpd|NetworkManager|systemd-network|connmand|wickedd|wpa_supplicant|hostapd|iwd|lldpd|lldpad|ladvd|teamd|keepalived|ptp4l|configd|airportd|eapolclient|ovs-vswitchd)/;

/** One entry for each process, or for each user and interface where the process is hidden. */
export async function describeTaps(probe: Probe, taps: Tap[], lookup: ProcessLookup): Promise<Capture[]> {
  const holderOf = await describeHolders(probe, taps, lookup);
  const groups = new Map<string, [Tap, ...Tap[]]>();
  for (const tap of taps) {
    const key = `${tap.pid ?? [tap.uid, ...tap.interfaces]}`;
    groups.set(key, [tap, ...(groups.get(key) ?? [])]);
  }
  const captures = [...groups.values()].map((group): Capture => {
    const holder = holderOf(group[0]);
    const program = baseName(holder.executable ?? holder.process ?? '');
    const wide = group.filter(({ isNarrow }) => !isNarrow);
    const isCapturing = wide.length > 0 && !NETWORK_DAEMON.test(program);
    return {
      interfaces: [...new Set(group.flatMap(({ interfaces }) => interfaces))].sort(),
      method: (wide[0] ?? group[0]).method,
      engine: isCapturing ? (engineNamed(holder.process) ?? engineNamed(program) ?? (program || undefined)) : undefined,
      ...holder,
      statistics: kernelStatistics(probe, wide),
    };
  });
  const order = ({ interfaces, process, user }: Capture): string => `${interfaces} ${process} ${user}`;
  return captures.sort((one, other) => order(one).localeCompare(order(other)) || (one.pid ?? 0) - (other.pid ?? 0));
}

function kernelStatistics(probe: Probe, taps: Tap[]): Capture['statistics'] {
  if (taps.length === 0 || taps.some(({ counts }) => !counts)) return undefined;
  const sum = (name: keyof Counts): number => taps.reduce((total, { counts }) => total + (counts?.[name] ?? 0), 0);
  return {
    state: 'known',
    packets: sum('packets'),
    dropped: sum('dropped'),
    until: isoTime(probe.time.getTime() / 1000),
  };
}

export async function bpfTaps(probe: Probe): Promise<Tap[] | undefined> {
  return parsed(await probe.command('netstat-B'), parseBpfDevices)?.map(({ interface: name, ...device }) => ({
    ...device,
    method: 'bpf',
    interfaces: [name],
  }));
}

/** The section on macOS and FreeBSD, whose kernels show anyone the drops of each BPF device. */
export async function bpfCaptures(
  probe: Probe,
  lookup: (probe: Probe) => Promise<ProcessLookup>,
): Promise<Capture[] | undefined> {
  const taps = await bpfTaps(probe);
  return taps && describeTaps(probe, taps, await lookup(probe));
}
