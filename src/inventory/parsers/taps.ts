// The sockets and devices through which processes read packets, from the kernels' tables.
import { lines, numberIn, pairs, words } from './text.ts';

export interface Counts {
  /** The packet count, including dropped packets. */
  packets: number;
  dropped: number;
}

export interface PacketSocket {
  inode: string;
  uid: number;
  /** The interface's index: 0 for all, and -1 once the interface is removed. */
  index: number;
  /** The Ethernet type that the socket receives: 3 for all, and 0 for none. */
  protocol: number;
}

/** /proc/net/packet */
export function parsePacketSockets(text: string): PacketSocket[] {
  const rows = text.matchAll(/^\S+ +\d+ +\d+ +([\da-f]{4}) +(-?\d+) +\d +\d+ +(\d+) +(\d+)/gm);
  return [...rows].map(([, protocol = '', index, uid, inode = '']) => ({
    inode,
    uid: Number(uid),
    index: Number(index),
    protocol: Number.parseInt(protocol, 16),
  }));
}

/** The interfaces' names by their indexes, from /proc/net/igmp, which lists the interfaces that have been up. */
export function parseIgmpNames(text: string): Map<number, string> {
  return new Map([...text.matchAll(/^(\d+)\t([^\s:]+) *:/gm)].map(([, index, name = '']) => [Number(index), name]));
}

export interface BpfDevice {
  pid: number;
  process?: string;
  interface: string;
  counts?: Counts;
}

/** `netstat -B`. FreeBSD has a column for the process id, and macOS ends each line with `NAME.PID`. */
export function parseBpfDevices(text: string): BpfDevice[] {
  const [heading = [], ...rows] = lines(text).map(words);
  return rows.flatMap((row) => {
    const cell = (name: RegExp): string | undefined => row[heading.findIndex((title) => name.test(title))];
    const command = row.slice(heading.length - 1).join(' ');
    const [, name = command, suffix] = (!heading.includes('Pid') && /^(.*)\.(\d+)$/.exec(command)) || [];
    const [pid, device] = [numberIn(suffix ?? cell(/^Pid$/)), cell(/^Netif$/)];
    if (pid === undefined || device === undefined) return [];
    return [
      { pid, process: name || undefined, interface: device, counts: countsOf(cell(/^R?Match$/), cell(/^R?Drop$/)) },
    ];
  });
}

/** One ring's file in /proc/net/pf_ring. */
export function parsePfRing(text: string): { interfaces: string[]; counts?: Counts } {
  const fields = pairs(text);
  const interfaces = fields.get('Bound Device(s)')?.split(',').filter(Boolean) ?? [];
  return { interfaces, counts: countsOf(fields.get('Tot Packets'), fields.get('Tot Pkt Lost')) };
}

function countsOf(received: string | undefined, lost: string | undefined): Counts | undefined {
  const [packets, dropped] = [numberIn(received), numberIn(lost)];
  return packets === undefined || dropped === undefined ? undefined : { packets, dropped };
}
