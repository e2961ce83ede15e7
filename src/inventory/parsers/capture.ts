// The capture settings of interfaces, as ethtool, ip and ifconfig print them.
import type { Section } from '../model.ts';
import { blocks, lines, numberIn, pairs, unlessEmpty, words } from './text.ts';

export type CaptureInterface = NonNullable<Section<'capture'>['interfaces']>[number];

/** An interface whose master and parent are still given by name. */
export type Link = CaptureInterface & { name: string; master?: string; parent?: string };

/** For each offload: its name for `ethtool -K`, its label in `ethtool -k`, and a pattern of the kernel's features. */
export const OFFLOADS: readonly [name: string, label: string, features: string][] = [
  ['rx', 'rx-checksumming', 'rx-checksum'],
  ['tx', 'tx-checksumming', 'tx-checksum-[a-z0-9-]+'],
  ['sg', 'scatter-gather', 'tx-scatter-gather[a-z-]*'],
  ['tso', 'tcp-segmentation-offload', 'tx-tcp[a-z0-9-]*-segmentation'],
  ['gso', 'generic-segmentation-offload', 'tx-generic-segmentation'],
  ['gro', 'generic-receive-offload', 'rx-gro'],
  ['lro', 'large-receive-offload', 'rx-lro'],
  ['rx-gro-hw', 'rx-gro-hw', 'rx-gro-hw'],
  ['rxvlan', 'rx-vlan-offload', 'rx-vlan-hw-parse'],
  ['txvlan', 'tx-vlan-offload', 'tx-vlan-hw-insert'],
  ['ntuple', 'ntuple-filters', 'rx-ntuple-filter'],
  ['rxhash', 'receive-hashing', 'rx-hashing'],
];

const ETHTOOL_HEADING = /^(Driver|Settings|Ring|Channel|Features|Coalesce)(?: parameters)? for (\S+):$/;

/** The joined output of ethtool's `-g`, `-l`, `-k` and `-c`, its plain form, and `-i` under `Driver for NAME:`. */
export function parseEthtool(text: string): Map<string, CaptureInterface> {
  const found = new Map<string, CaptureInterface>();
  for (const block of blocks(text, ETHTOOL_HEADING)) {
    const [, kind = '', name = ''] = ETHTOOL_HEADING.exec(block.split('\n', 1)[0] ?? '') ?? [];
    found.set(name, { ...found.get(name), ...ethtoolPart(kind, block) });
  }
  return found;
}

function ethtoolPart(kind: string, block: string): CaptureInterface {
  const [first, current] = block.split('Current hardware settings:').map((part) => pairs(part));
  const fields = first ?? new Map<string, string>();
  const [most, now] = [fields, current].map((part) => (name: string) => numberIn(part?.get(name)) || undefined);
  const queues = (count: typeof most, side: string): number | undefined =>
    (count?.(side) ?? 0) + (count?.('Combined') ?? 0) || undefined;
  switch (kind) {
    case 'Driver':
      return {
        driver: fields.get('driver') || undefined,
        firmware: fields.get('firmware-version')?.replace(/^N\/A$/i, '') || undefined,
        pci_slot: /^[\da-f]{4,}:\w\w:\w\w\.\d$/.exec(fields.get('bus-info') ?? '')?.[0],
      };
    case 'Settings':
      return { speed: most?.('Speed') };
    case 'Ring':
      return { rx_ring: now?.('RX'), rx_ring_max: most?.('RX'), tx_ring: now?.('TX'), tx_ring_max: most?.('TX') };
    case 'Channel':
      return {
        rx_queues: queues(now, 'RX'),
        tx_queues: queues(now, 'TX'),
        queues_max: Math.max(most?.('RX') ?? 0, most?.('Combined') ?? 0) || undefined,
      };
    case 'Features': {
      const named = (state: RegExp): string[] =>
        OFFLOADS.filter(([, label]) => state.test(fields.get(label) ?? '')).map(([name]) => name);
      return { offloads_on: named(/^on/), offloads_off: named(/^off/), offloads_fixed: named(/\[fixed\]/) };
    }
    default: {
      // The older ioctl gives 0 for a setting that the driver lacks, where ethtool prints n/a.
      const amount = (name: string): number => numberIn(fields.get(name)) ?? 0;
      return {
        coalescing: {
          adaptive_rx: /Adaptive RX: on/.test(block),
          adaptive_tx: /Adaptive RX: \S+ +TX: on/.test(block),
          rx_usecs: amount('rx-usecs'),
          rx_frames: amount('rx-frames'),
          tx_usecs: amount('tx-usecs'),
          tx_frames: amount('tx-frames'),
        },
      };
    }
  }
}

/** `ip -details link show`, without loopback. */
export function parseIpLinks(text: string): Link[] {
  return blocks(text, /^\d+: /).flatMap((block) => {
    const [, index, name = '', parent, list = ''] = /^(\d+): ([^\s@]+?)(?:@(\S+))?: <([^>]*)>/.exec(block) ?? [];
    const flags = list.split(',');
    if (!name || flags.includes('LOOPBACK')) return [];
    const kind = /^ {4}(?!link\/|altname |alias |\w+_slave|prog\/)(\w+)/m.exec(block)?.[1];
    return {
      index: numberIn(index),
      name,
      kind,
      physical: kind === undefined,
      up: flags.includes('UP'),
      carrier: flags.includes('LOWER_UP'),
      promiscuous: flags.includes('PROMISC') || / promiscuity [1-9]/.test(block),
      mtu: numberIn(/ mtu (\d+)/.exec(block)?.[1]),
      master: / master (\S+)/.exec(block)?.[1],
      parent: kind === 'vlan' ? parent : undefined,
      vlan_id: numberIn(/ vlan protocol \S+ id (\d+)/.exec(block)?.[1]),
    };
  });
}

/** /proc/net/dev. It adds the missed packets to the dropped ones, which /sys keeps apart. */
export function parseNetDev(text: string): Map<string, CaptureInterface['counters']> {
  return new Map(
    lines(text).flatMap((line) => {
      const [, name, rest] = /^ *([^\s:|]+):(.*)/.exec(line) ?? [];
      const counts = words(rest).map(numberIn);
      const [, rx_packets, rx_errors, rx_dropped, rx_overruns] = counts;
      return name ? [[name, { rx_packets, rx_dropped, rx_overruns, rx_errors, tx_dropped: counts[11] }] as const] : [];
    }),
  );
}

/** /proc/net/softnet_stat, which has a row of hexadecimal counts for each CPU. */
export function parseSoftnet(text: string): Section<'capture'>['counters'] {
  const rows = lines(text).map(words);
  const total = (column: number): number =>
    rows.reduce((sum, row) => sum + (Number.parseInt(row[column]?.slice(0, 8) ?? '', 16) || 0), 0);
  return { processed: total(0), dropped: total(1), squeezed: total(2) };
}

const BSD_OFFLOAD = /^(?:[RT]XCSUM(?:_IPV6)?|TSO[46]?|LRO|TOE[46]|VLAN_HW(?:TAGGING|CSUM|TSO|FILTER))$/;

/** What one interface's block of the BSDs' `ifconfig -a` says about capture. */
export function parseIfconfigTuning(block: string): Omit<Link, 'name'> & { members: string[] } {
  const options = /^\s+options=\w+<([^>]*)>/m.exec(block)?.[1]?.split(',') ?? [];
  const [, tag, parent] = /\bvlan: (\d+) .*parent interface: ([^\s<]+)/.exec(block) ?? [];
  const bonded = [...block.matchAll(/^\s+(?:laggport|bond interface): (\S+)/gm)].map(([, name = '']) => name);
  bonded.push(...words(/^\s+bond interfaces: ([^<\n]*)/m.exec(block)?.[1]));
  const bridged = [...block.matchAll(/^\s+member: (\S+)/gm)].map(([, name = '']) => name);
  return {
    kind: tag ? 'vlan' : bonded.length > 0 ? 'bond' : bridged.length > 0 ? 'bridge' : undefined,
    promiscuous: /^\S+ flags=\w+<[^>]*PROMISC/.test(block),
    offloads_on: options.filter((option) => BSD_OFFLOAD.test(option)).map((option) => option.toLowerCase()),
    vlan_id: numberIn(tag),
    parent,
    members: [...bonded, ...bridged],
  };
}

/** The counters in the BSDs' `netstat -ibn`. The address may be blank, so the columns are counted from the right. */
export function parseNetstatCounters(text: string): Map<string, CaptureInterface['counters']> {
  const [heading = [], ...rows] = lines(text).map(words);
  return new Map(
    rows
      .filter((row) => row[2]?.startsWith('<Link'))
      .map((row) => {
        const cell = (name: string): number | undefined =>
          heading.includes(name) ? numberIn(row.at(heading.indexOf(name) - heading.length)) : undefined;
        const counters = { rx_packets: cell('Ipkts'), rx_dropped: cell('Idrop'), rx_errors: cell('Ierrs') };
        return [row[0]?.replace(/\*$/, '') ?? '', unlessEmpty(counters)];
      }),
  );
}

/** Replaces the names of masters and parents by indexes, since the default output has no names. */
export function withIndexes(links: readonly Link[]): CaptureInterface[] {
  const byName = new Map(links.map((link) => [link.name, link]));
  return links.map(({ master, parent, counters, ...link }) => ({
    ...link,
    member_of: master && (byName.get(master)?.kind ?? 'other'),
    master_index: byName.get(master ?? '')?.index,
    parent_index: byName.get(parent ?? '')?.index,
    counters,
  }));
}
