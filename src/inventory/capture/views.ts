// An interface has too many capture settings for one table, so text and HTML both show them as these three.
import type { CaptureInterface } from '../parsers/capture.ts';

type Row = Record<string, string | number | boolean | undefined>;

function outOf(value: number | undefined, most: number | undefined): string | undefined {
  return value === undefined ? undefined : `${value}${most === undefined ? '' : ` of ${most}`}`;
}

export function captureViews(interfaces: readonly CaptureInterface[]): Record<string, Row[]> {
  const label = (index: number | undefined): string =>
    interfaces.find((entry) => entry.index === index)?.name ?? `interface ${index}`;
  const view = (row: (entry: CaptureInterface) => Row): Row[] =>
    interfaces.map((entry) => ({ interface: entry.name ?? label(entry.index), ...row(entry) }));
  return {
    links: view((entry) => ({
      driver: entry.driver ?? entry.kind,
      firmware: entry.firmware,
      up: entry.up,
      promiscuous: entry.promiscuous,
      speed: entry.speed,
      mtu: entry.mtu,
      pci_slot: entry.pci_slot,
      lanes: outOf(entry.link_width, entry.link_width_max),
      numa_node: entry.numa_node,
      member_of: entry.member_of && `${entry.member_of} ${label(entry.master_index)}`,
      vlan: entry.kind === 'vlan' ? `${entry.vlan_id ?? '?'} on ${label(entry.parent_index)}` : undefined,
    })),
    tuning: view(({ coalescing, interrupts = [], ...entry }) => ({
      rx_ring: outOf(entry.rx_ring, entry.rx_ring_max),
      tx_ring: outOf(entry.tx_ring, entry.tx_ring_max),
      rx_queues: outOf(entry.rx_queues, entry.queues_max),
      offloads_on: entry.offloads_on?.join(' '),
      coalescing: coalescing && (coalescing.adaptive_rx ? 'adaptive' : `${coalescing.rx_usecs} µs`),
      interrupt_cpus: [...new Set(interrupts.map(({ cpus }) => cpus))].join('; '),
    })),
    drops: view(({ counters }) => ({ ...counters })),
  };
}
