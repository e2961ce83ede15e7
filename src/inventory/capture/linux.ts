import type { Section } from '../model.ts';
import {
  type CaptureInterface,
  type Link,
  parseEthtool,
  parseIpLinks,
  parseNetDev,
  parseSoftnet,
  withIndexes,
} from '../parsers/capture.ts';
import { baseName, lines, numberIn, pairs, parsed } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

const NET = '/sys/class/net';
/** A container host may have thousands of virtual interfaces. */
const VIRTUAL_LIMIT = 64;
/** The kernel writes "no limit" as a number near 2^64. */
const UNLIMITED = 2 ** 60;

export async function capture(section: Probe): Promise<Section<'capture'> | undefined> {
  const counters = parsed(section.file('/proc/net/dev'), parseNetDev);
  if (!counters) return undefined;
  const probe = section.quiet;
  const links = await readLinks(section, [...counters.keys()]);
  const names = links.map(({ name }) => name);
  const report = names.length > 0 ? await section.command('ethtool', names) : '';
  if (report === undefined) section.report('unsupported', 'rings, offloads and coalescing need ethtool here');
  const settings = parseEthtool(report ?? '');
  const interfaces = links.map((link): Link => {
    const own = settings.get(link.name);
    const slot = link.pci_slot ?? own?.pci_slot;
    const merged = { ...link, ...definedOf(own), ...(slot && pciDetails(probe, slot)) };
    // /sys names the kind of only some virtual interfaces. The others have a driver of that name, such as veth.
    const kind = link.kind ?? (link.physical === false ? own?.driver : undefined);
    return { ...merged, kind, counters: link.counters ?? counters.get(link.name) };
  });
  const setting = (name: string): number | undefined => numberIn(probe.file(`/proc/sys/${name}`));
  const cpuList = (name: string): string | undefined =>
    probe.file(`/sys/devices/system/cpu/${name}`)?.replace('(null)', '').trim();
  const sharedLimit = setting('kernel/shmmax') ?? UNLIMITED;
  return {
    isolated_cpus: cpuList('isolated'),
    nohz_full_cpus: cpuList('nohz_full'),
    locked_memory_limit: numberIn(/^Max locked memory +(\d+)/m.exec(probe.file('/proc/self/limits') ?? '')?.[1]),
    shared_memory_limit: sharedLimit < UNLIMITED ? sharedLimit : undefined,
    receive_buffer_default: setting('net/core/rmem_default'),
    receive_buffer_max: setting('net/core/rmem_max'),
    backlog_limit: setting('net/core/netdev_max_backlog'),
    counters: parsed(probe.file('/proc/net/softnet_stat'), parseSoftnet),
    interfaces: withIndexes(interfaces),
  };
}

function definedOf(settings: CaptureInterface = {}): CaptureInterface {
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined));
}

async function readLinks(section: Probe, all: string[]): Promise<Link[]> {
  const probe = section.quiet;
  const inSys = new Set(probe.folder(NET)?.filter((name) => name !== 'bonding_masters'));
  // After `unshare -n`, /sys still shows the interfaces of the namespace that mounted it.
  const sysIsOurs = all.length === inSys.size && all.every((name) => inSys.has(name));
  const names = all.filter((name) => name !== 'lo');
  const listed = sysIsOurs || names.length === 0 ? [] : parsed(await probe.command('ip-link'), parseIpLinks);
  if (!listed) section.report('unsupported', 'without /sys, the state of interfaces needs ip');
  const byName = new Map(listed?.map((link) => [link.name, link]));
  const virtual = new Set(
    sysIsOurs ? probe.folder('/sys/devices/virtual/net') : names.filter((name) => !byName.get(name)?.physical),
  );
  // Bonds, bridges and VLANs are more likely to matter than the interfaces of containers.
  const isContainers = (name: string): number => Number(/^(?:veth|cali|lxc|tap|vnet)/.test(name));
  const ranked = names
    .filter((name) => virtual.has(name))
    .sort((one, other) => isContainers(one) - isContainers(other));
  const skipped = new Set(ranked.slice(VIRTUAL_LIMIT));
  if (skipped.size > 0) section.report('ok', `has only the first ${VIRTUAL_LIMIT} virtual interfaces`);
  return names
    .filter((name) => !skipped.has(name))
    .map((name) => (sysIsOurs ? sysLink(probe, name, !virtual.has(name)) : (byName.get(name) ?? { name })))
    .sort((one, other) => (one.index ?? 0) - (other.index ?? 0));
}

function sysLink(probe: Probe, name: string, physical: boolean): Link {
  const folder = `${NET}/${name}`;
  const entries = probe.folder(folder) ?? [];
  const value = (file: string): string | undefined => probe.value(`${folder}/${file}`);
  const count = (file: string): number | undefined => numberIn(value(`statistics/${file}`));
  const queues = probe.folder(`${folder}/queues`);
  const event = pairs(value('uevent'), '=');
  const flags = Number(value('flags'));
  const kind = physical ? undefined : (event.get('DEVTYPE') ?? (entries.includes('tun_flags') ? 'tun' : undefined));
  const device = physical ? probe.stat(`${folder}/device`)?.path : undefined;
  const speed = flags & 1 ? (numberIn(value('speed')) ?? 0) : 0;
  return {
    index: numberIn(event.get('IFINDEX')),
    name,
    kind,
    physical,
    driver: physical ? parsed(probe.link(`${folder}/device/driver`), baseName) : undefined,
    up: (flags & 1) !== 0,
    carrier: (flags & 1) !== 0 && value('carrier') === '1',
    promiscuous: (flags & 0x100) !== 0,
    speed: speed > 0 && speed < 2 ** 32 - 1 ? speed : undefined,
    mtu: numberIn(value('mtu')),
    // A virtio device is one level below its PCI device. The PCI device above a USB adapter is not the adapter.
    pci_slot: /\/([\da-f]{4,}:\w\w:\w\w\.\d)(?:\/virtio\d+)?$/.exec(device ?? '')?.[1],
    rx_queues: queues?.filter((queue) => queue.startsWith('rx-')).length,
    tx_queues: queues?.filter((queue) => queue.startsWith('tx-')).length,
    master: entries.includes('master') ? parsed(probe.link(`${folder}/master`), baseName) : undefined,
    parent: kind === 'vlan' ? entries.find((entry) => entry.startsWith('lower_'))?.slice(6) : undefined,
    vlan_id: kind === 'vlan' ? vlanId(probe, name) : undefined,
    counters: {
      rx_packets: count('rx_packets'),
      rx_dropped: count('rx_dropped'),
      rx_missed: count('rx_missed_errors'),
      rx_overruns: count('rx_fifo_errors'),
      rx_errors: count('rx_errors'),
      tx_dropped: count('tx_dropped'),
    },
  };
}

/** Only root may read this table. */
function vlanId(probe: Probe, name: string): number | undefined {
  const rows = lines(probe.for('vlan_id').file('/proc/net/vlan/config')).map((line) => line.split('|'));
  return numberIn(rows.find(([own]) => own?.trim() === name)?.[1]);
}

function pciDetails(probe: Probe, slot: string): CaptureInterface {
  const folder = `/sys/bus/pci/devices/${slot}`;
  const entries = probe.folder(folder) ?? [];
  const amount = (file: string): number | undefined =>
    entries.includes(file) ? numberIn(probe.file(`${folder}/${file}`)) : undefined;
  // A virtual function reports a width of 0 or 255.
  const width = (file: string): number | undefined => (amount(file) ?? 0) % 255 || undefined;
  const node = amount('numa_node') ?? -1;
  const vectors = entries.includes('msi_irqs') ? (probe.folder(`${folder}/msi_irqs`) ?? []).map(Number) : [];
  const irqs = vectors.length > 0 ? vectors : [amount('irq') ?? 0].filter(Boolean);
  return {
    pci_slot: slot,
    link_width: width('current_link_width'),
    link_width_max: width('max_link_width'),
    link_speed: amount('current_link_speed'),
    link_speed_max: amount('max_link_speed'),
    numa_node: node < 0 ? undefined : node,
    // A vector that the driver has not requested has no affinity.
    interrupts: irqs
      .sort((one, other) => one - other)
      .flatMap((irq) => parsed(probe.value(`/proc/irq/${irq}/smp_affinity_list`), (cpus) => ({ irq, cpus })) ?? []),
  };
}
