// The `capture_processes` section on Linux.
import { findHolders, processIds, processLookup, rootOf, startOf } from '../linux/processes.ts';
import { parseIpLinks, parseNetDev } from '../parsers/capture.ts';
import { parseIgmpNames, parsePacketSockets, parsePfRing } from '../parsers/taps.ts';
import { isoTime, numberIn, parsed } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { optionValues, type RunningEngine, runningEngines } from './engines.ts';
import { engineStatistics } from './statistics.ts';
import { type Capture, describeTaps, type Tap } from './taps.ts';

const [NO_PROTOCOL, ALL_PROTOCOLS, IPV4, IPV6] = [0, 3, 0x800, 0x86dd];
const PF_RING = '/proc/net/pf_ring';

export async function captureProcesses(probe: Probe): Promise<Capture[] | undefined> {
  const listed = await linuxTaps(probe);
  if (!listed) return undefined;
  const sockets = listed.filter(({ inode }) => inode);
  findHolders(probe, sockets);
  const engines = (await runningEngines(probe)).filter(({ pid }) => !listed.some((tap) => tap.pid === pid));
  const lookup = processLookup(probe);
  const captures = await describeTaps(probe, [...listed, ...engines.flatMap(unlistedTap)], lookup);
  const open = await lookup.openFiles?.(captures.flatMap(({ pid }) => pid ?? []));
  noteOtherNamespaces(probe);
  return captures.map(({ statistics, ...capture }) => {
    const { pid = 0, engine, working_folder: folder } = capture;
    const started = pid ? startOf(probe.quiet, pid) : undefined;
    const files = open?.get(pid)?.flatMap(({ descriptor, path }) => (descriptor === 'cwd' ? [] : path)) ?? [];
    const capturer = { engine, started, folder, files, root: pid ? rootOf(probe.quiet, pid) : '' };
    return {
      ...capture,
      started_at: isoTime(started),
      statistics: statistics ?? engineStatistics(probe.quiet, capturer),
    };
  });
}

/** The packet sockets, with no process yet, and the rings of PF_RING. */
export async function linuxTaps(probe: Probe): Promise<Tap[] | undefined> {
  // The table is missing until the kernel's module for packet sockets is loaded.
  const table = probe.file('/proc/net/packet') ?? (probe.quiet.file('/proc/net/dev') ? '' : undefined);
  if (table === undefined) return undefined;
  const sockets = parsePacketSockets(table);
  const names = await interfaceNames(
    probe.quiet,
    sockets.flatMap(({ index }) => (index > 0 ? index : [])),
  );
  const taps = sockets.map(({ inode, uid, index, protocol }): Tap => {
    const isBound = index > 0 || (index === 0 && protocol !== NO_PROTOCOL);
    const interfaces = isBound ? [index === 0 ? 'any' : (names.get(index) ?? `#${index}`)] : [];
    return { method: 'packet', interfaces, inode, uid, isNarrow: ![ALL_PROTOCOLS, IPV4, IPV6].includes(protocol) };
  });
  // A ring's file is named PID-INTERFACE.NUMBER.
  const rings = (probe.quiet.stat(PF_RING) ? probe.paths(PF_RING, /^\d+-/) : []).map((path) => ({
    method: 'pf_ring',
    pid: numberIn(path.slice(PF_RING.length + 1)),
    ...parsePfRing(probe.file(path) ?? ''),
  }));
  return [...taps, ...rings];
}

/**
 * Tries the cheapest source first. /sys may belong to another network namespace, so it counts only if it lists the
 * interfaces of this namespace.
 */
async function interfaceNames(probe: Probe, indexes: number[]): Promise<Map<number | undefined, string | undefined>> {
  if (indexes.length === 0) return new Map();
  const joined = parseIgmpNames(probe.file('/proc/net/igmp') ?? '');
  if (indexes.every((index) => joined.has(index))) return joined;
  const own = [...parseNetDev(probe.file('/proc/net/dev') ?? '').keys()];
  const inSys = probe.folder('/sys/class/net')?.filter((name) => name !== 'bonding_masters') ?? [];
  const isSysOurs = inSys.length > 0 && (own.length === 0 || own.sort().join() === inSys.join());
  const links = isSysOurs
    ? inSys.map((name) => ({ name, index: numberIn(probe.file(`/sys/class/net/${name}/ifindex`)) }))
    : (parsed(await probe.command('ip-link'), parseIpLinks) ?? []);
  return new Map([...links.map(({ index, name }) => [index, name] as const), ...joined]);
}

/** /proc has no table for AF_XDP, DPDK, netmap or the vendors' cards, so an engine's command line is the only sign. */
function unlistedTap(running: RunningEngine): Tap[] {
  const { pid, engine, args } = running;
  const given = optionValues(running, '-i', '--iface');
  const [, option, named] =
    /(?:^| )--(af-xdp|dpdk|netmap|pfring|napatech|dag)(?:(?:-int)?=(\S+))?/.exec(args.join(' ')) ?? [];
  const [plugin, pluginInterface] = given.find((name) => name.includes('::'))?.split('::') ?? [];
  const method = { suricata: option, zeek: plugin, snort: optionValues(running, '--daq')[0] }[engine];
  if (!method || /^(?:af_?packet|pcap|dump|file)$/.test(method)) return [];
  const interfaces = (named ?? pluginInterface) ? [named ?? pluginInterface ?? ''] : given;
  return [{ pid, method: method.replace(/^af.?xdp$/, 'xdp').replace('pfring', 'pf_ring'), interfaces }];
}

function noteOtherNamespaces(section: Probe): void {
  const probe = section.quiet;
  const own = probe.link('/proc/self/ns/net');
  // From inside a namespace of its own, gather describes that namespace as the host.
  if (own === undefined || probe.link('/proc/1/ns/net') !== own) return;
  const members = new Map(processIds(probe).map((pid) => [probe.link(`/proc/${pid}/ns/net`) ?? own, pid]));
  const isCapturing = (pid: number): boolean =>
    parsePacketSockets(probe.file(`/proc/${pid}/net/packet`) ?? '').some(({ protocol }) => protocol === ALL_PROTOCOLS);
  if ([...members].some(([namespace, pid]) => namespace !== own && isCapturing(pid)))
    section.report('ok', 'another network namespace has captures too; to list them, run gather in it');
}
