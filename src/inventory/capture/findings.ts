// The settings in an inventory that will make a sensor lose packets, each with the command that changes it.
import { formatBytes, formatCount, plural } from '../../system/units.ts';
import type { Inventory, Section } from '../model.ts';
import type { CaptureInterface } from '../parsers/capture.ts';
import { expandCpus } from '../parsers/cpu.ts';

export interface Finding {
  /** The kind of finding, such as `merging-offloads`. */
  id: string;
  /** An interface, or `host`. */
  subject: string;
  problem: string;
  /** To run as root. Absent where no command helps. `INTERFACE` stands for a name that the inventory withholds. */
  command?: string;
}

type Problem = Omit<Finding, 'subject'>;

const MERGING_OFFLOADS = ['gro', 'lro', 'rx-gro-hw'];
/** Interfaces that carry a host's own or its containers' traffic, and are seldom captured on. */
const SELDOM_CAPTURED = /^(?:bridge|tun|utun|tap|wireguard|wg|ifb|gif|stf|awdl|llw|anpi|ap|p2p|pflog|pfsync|enc)$/;
const SMALL_BUFFER = 2 ** 20;
const LARGE_BUFFER = 2 ** 24;

export function captureFindings(inventory: Inventory): Finding[] {
  const { capture } = inventory;
  if (!capture) return [];
  const platform = inventory.system?.platform ?? 'Linux';
  const own = captureInterfaces(capture.interfaces ?? []).flatMap((entry) => {
    const name = entry.name === undefined ? 'INTERFACE' : quoted(entry.name);
    const problems = [
      ...settingProblems(entry, name, platform),
      ...dropProblems(entry, name, platform),
      ...placementProblems(entry, inventory),
    ];
    return problems.map((problem) => ({ subject: interfaceLabel(entry), ...problem }));
  });
  return [...own, ...hostProblems(capture, platform).map((problem) => ({ subject: 'host', ...problem }))];
}

/** The interface's name, or else enough detail to find it on the host. */
export function interfaceLabel({ name, index, driver, kind, pci_slot }: CaptureInterface): string {
  const details = [driver ?? kind, pci_slot].filter(Boolean).join(', ');
  return name ?? `interface ${index ?? '?'}${details && ` (${details})`}`;
}

/** An interface's name may hold any character except a slash, a colon or a space. */
export function quoted(name: string): string {
  return /^[\w.-]+$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`;
}

/** The promiscuous interfaces and those below them. If there are none, any interface that could be used to capture. */
function captureInterfaces(all: readonly CaptureInterface[]): CaptureInterface[] {
  // The members of a bridge are always promiscuous, and so is the AirDrop interface of a Mac.
  const chosen = new Set(
    all.filter(({ promiscuous, member_of, kind }) => promiscuous && member_of !== 'bridge' && kind !== 'awdl'),
  );
  for (const { index, parent_index } of chosen) {
    for (const other of all) {
      const isMember = index !== undefined && other.master_index === index;
      if (isMember || (parent_index !== undefined && other.index === parent_index)) chosen.add(other);
    }
  }
  return all.filter((entry) =>
    chosen.size > 0 ? chosen.has(entry) : !SELDOM_CAPTURED.test(entry.kind ?? entry.driver ?? ''),
  );
}

function settingProblems(entry: CaptureInterface, name: string, platform: string): Problem[] {
  const { offloads_on = [], offloads_fixed = [], rx_ring = 0, rx_ring_max = 0 } = entry;
  const problems: Problem[] = [];
  const merging = MERGING_OFFLOADS.filter((offload) => offloads_on.includes(offload));
  const changeable = merging.filter((offload) => !offloads_fixed.includes(offload));
  if (merging.length > 0) {
    const fixed = merging.filter((offload) => offloads_fixed.includes(offload));
    const command =
      platform === 'Linux'
        ? `ethtool -K ${name} ${changeable.map((offload) => `${offload} off`).join(' ')}`
        : `ifconfig ${name} -lro`;
    problems.push({
      id: 'merging-offloads',
      problem:
        `Offloads that merge packets are on (${merging.join(', ')}), so an engine sees packets that were never on the wire, and may truncate them.` +
        (fixed.length > 0 ? ` The driver can't turn off ${fixed.join(', ')}.` : ''),
      command: changeable.length > 0 ? command : undefined,
    });
  }
  if (rx_ring > 0 && rx_ring < rx_ring_max) {
    problems.push({
      id: 'small-ring',
      problem: `The receive ring has ${formatCount(rx_ring)} of ${formatCount(rx_ring_max)} possible slots, so a burst fills it sooner.`,
      command: `ethtool -G ${name} rx ${rx_ring_max}`,
    });
  }
  return problems;
}

function dropProblems({ counters = {} }: CaptureInterface, name: string, platform: string): Problem[] {
  const { rx_packets = 0, rx_missed = 0, rx_overruns = 0, rx_dropped = 0 } = counters;
  // Some drivers count one lost packet as both missed and overrun. Linux also counts a packet of an unknown protocol
  // as dropped, so there a few drops mean nothing.
  const byKernel = platform !== 'Linux' || rx_dropped > Math.max(rx_packets / 100, 1000) ? rx_dropped : 0;
  const lost = Math.max(rx_missed, rx_overruns) + byKernel;
  if (lost === 0) return [];
  return [
    {
      id: 'interface-drops',
      problem: `It has dropped ${plural(lost, 'packet')}, and received ${formatCount(rx_packets)}. The command shows the counters.`,
      command: platform === 'Linux' ? `ethtool -S ${name}` : `netstat -dn -I ${name}`,
    },
  ];
}

function placementProblems(entry: CaptureInterface, { numa = [] }: Inventory): Problem[] {
  const { link_width = 0, link_width_max = 0, link_speed = 0, link_speed_max = 0, interrupts = [] } = entry;
  const problems: Problem[] = [];
  if ((link_width > 0 && link_width < link_width_max) || (link_speed > 0 && link_speed < link_speed_max)) {
    const link = (width: number, speed: number): string => `x${width}${speed ? ` at ${speed} GT/s` : ''}`;
    problems.push({
      id: 'slow-pci-link',
      problem: `Its PCIe link is ${link(link_width, link_speed)}, and the card can do ${link(link_width_max, link_speed_max)}. Move it to a slot that can.`,
    });
  }
  const local = numa.length > 1 ? numa.find(({ node }) => node === entry.numa_node)?.cpus : undefined;
  const localCpus = new Set(expandCpus(local));
  const remote = interrupts.filter(({ cpus }) => !expandCpus(cpus).some((cpu) => localCpus.has(cpu)));
  if (local && /^[\d,-]+$/.test(local) && remote.length > 0) {
    problems.push({
      id: 'remote-interrupts',
      problem: `CPUs outside its NUMA node handle ${plural(remote.length, 'interrupt')}. Stop irqbalance first, or it will move them again.`,
      command: `for irq in ${remote.map(({ irq }) => irq).join(' ')}; do echo ${local} > /proc/irq/$irq/smp_affinity_list; done`,
    });
  }
  return problems;
}

function hostProblems(capture: Section<'capture'>, platform: string): Problem[] {
  const { counters: { processed = 0, dropped = 0, squeezed = 0 } = {}, backlog_limit = 1000 } = capture;
  const { locked_memory_limit, receive_buffer_max } = capture;
  const isLinux = platform === 'Linux';
  const problems: Problem[] = [];
  if (dropped > 0) {
    const setting = isLinux ? '-w net.core.netdev_max_backlog' : 'net.inet.ip.intr_queue_maxlen';
    problems.push({
      id: 'backlog-drops',
      problem: `The kernel's input queue was full, and dropped ${plural(dropped, 'packet')}.`,
      command: `sysctl ${setting}=${Math.max(backlog_limit * 4, 4000)}`,
    });
  }
  if (squeezed > Math.max(processed / 1000, 100)) {
    problems.push({
      id: 'softnet-budget',
      problem: `The kernel stopped with packets still waiting ${plural(squeezed, 'time')}. Raise its budget, whose default is 300.`,
      command: 'sysctl -w net.core.netdev_budget=$((2 * $(sysctl -n net.core.netdev_budget)))',
    });
  }
  // On Linux, capture uses a mapped ring, which the limit on socket buffers does not affect.
  if (!isLinux && receive_buffer_max !== undefined && receive_buffer_max < SMALL_BUFFER) {
    problems.push({
      id: 'small-bpf-buffer',
      problem: `A capture buffer can have at most ${formatBytes(receive_buffer_max)}.`,
      command: `sysctl ${platform === 'Darwin' ? 'debug.bpf_maxbufsize' : 'net.bpf.maxbufsize'}=${LARGE_BUFFER}`,
    });
  }
  if (locked_memory_limit !== undefined && locked_memory_limit < SMALL_BUFFER) {
    problems.push({
      id: 'low-locked-memory',
      problem: `Only ${formatBytes(locked_memory_limit)} of memory may be locked, too little for AF_XDP or a locked ring. Raise the limit in the shell that starts the engine.`,
      command: 'ulimit -l unlimited',
    });
  }
  return problems;
}
