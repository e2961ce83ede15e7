import { freebsdDriver, kernelSettings, type Settings } from '../common/bsd.ts';
import type { Section } from '../model.ts';
import { type Link, parseIfconfigTuning, parseNetstatCounters, withIndexes } from '../parsers/capture.ts';
import { IFCONFIG_HEADING, parseIfconfig } from '../parsers/interfaces.ts';
import { blocks, numberIn, scaled, unlessEmpty } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

/** Names of interfaces that no device is behind. */
const VIRTUAL =
  /^(?:bridge|epair|vlan|lagg|bond|tap|tun|utun|gif|stf|gre|vxlan|wg|enc|ipsec|ipfw|pflog|pfsync|ng|ppp|feth|vmenet|awdl|llw|anpi|ap|p2p|vmnet|[XVEOU]HC)(?=\d)/;

export async function capture(probe: Probe): Promise<Section<'capture'> | undefined> {
  const [settings, listing, table, locked] = await Promise.all([
    kernelSettings(probe.quiet),
    probe.command('ifconfig'),
    probe.quiet.command('netstat-i'),
    probe.quiet.command('ulimit'),
  ]);
  const setting = (...names: string[]): number | undefined =>
    numberIn(names.map((name) => settings.get(name)).find(Boolean));
  const counters = parseNetstatCounters(table ?? '');
  const masters = new Map<string, string>();
  const links = blocks(listing, IFCONFIG_HEADING).flatMap((block, place): Link[] => {
    const [basic] = parseIfconfig(block);
    if (!basic || /^\S+ flags=\w+<[^>]*LOOPBACK/.test(block)) return [];
    const { name, up, carrier, speed, mtu } = basic;
    const { members, kind: stated, ...tuning } = parseIfconfigTuning(block);
    for (const member of members) masters.set(member, name);
    const kind = stated ?? VIRTUAL.exec(name)?.[0];
    const driver = probe.platform === 'FreeBSD' ? freebsdDriver(name, block, settings) : undefined;
    const device = driver ? deviceSettings(settings, `dev.${driver}.${/\d+$/.exec(name)?.[0]}.`) : {};
    const state = { index: place + 1, name, kind, physical: !kind, driver, up, carrier, speed, mtu };
    return [{ ...state, ...tuning, ...device, counters: counters.get(name) }];
  });
  return unlessEmpty({
    locked_memory_limit: scaled(locked, 1024),
    shared_memory_limit: setting('kern.ipc.shmmax', 'kern.sysv.shmmax'),
    receive_buffer_default: setting('net.bpf.bufsize', 'debug.bpf_bufsize'),
    receive_buffer_max: setting('net.bpf.maxbufsize', 'debug.bpf_maxbufsize'),
    backlog_limit: setting('net.inet.ip.intr_queue_maxlen'),
    counters: unlessEmpty({ dropped: setting('net.inet.ip.intr_queue_drops') }),
    interfaces:
      listing === undefined
        ? undefined
        : withIndexes(links.map((link) => ({ ...link, master: masters.get(link.name) }))),
  });
}

/** What FreeBSD's sysctl has on one device. Only drivers built on iflib show their queues. */
function deviceSettings(settings: Settings, start: string): Omit<Link, 'name'> {
  const get = (name: string): string | undefined => settings.get(start + name);
  const queues = (side: string): number | undefined => {
    const names = [...settings.keys()].filter((name) => name.startsWith(`${start}iflib.${side}q`));
    return new Set(names.map((name) => name.split('.')[4])).size || undefined;
  };
  const address = /dbsf=pci(\d+):(\d+):(\d+):(\d)/.exec(get('%location') ?? '')?.slice(1);
  const [domain, bus, device, part] = address?.map((number) => Number(number).toString(16).padStart(2, '0')) ?? [];
  return {
    firmware: get('fw_version') ?? get('firmware_version'),
    pci_slot: address && `${domain?.padStart(4, '0')}:${bus}:${device}.${Number(part)}`,
    numa_node: numberIn(get('%domain')),
    // 0 means the driver's default, which sysctl does not show.
    rx_ring: numberIn(get('iflib.override_nrxds')) || undefined,
    tx_ring: numberIn(get('iflib.override_ntxds')) || undefined,
    rx_queues: queues('rx'),
    tx_queues: queues('tx'),
  };
}
