// The filter that applies where no privacy file says otherwise. The filter lists what is output, so a new section is
// withheld.
import type { Platform, SectionName } from '../model.ts';

export interface DefaultFilter {
  /** Patterns of names. */
  include: string[];
  exclude?: string[];
}

const ALL: DefaultFilter = { include: ['.*'] };

const SHARED: Partial<Record<SectionName, DefaultFilter>> = {
  system: {
    include: [
      '(os|os_id|os_version|os_codename|os_like|os_cpe|patch_level|platform|kernel|arch|virtualization|container|boot_time|uptime|load|vendor|model)$',
    ],
  },
  identity: ALL,
  cpus: ALL,
  cpu_features: ALL,
  caches: ALL,
  numa: ALL,
  memory: ALL,
  memory_details: ALL,
  cgroup: ALL,
  pci: ALL,
  disks: { include: ['(name|size|model|rotational|removable|scheduler)$'] },
  capture: { include: ['.*'], exclude: ['interfaces\\.name$'] },
  pcap_version: ALL,
  toolchain: ALL,
};

const SYSCTL: Record<Platform, DefaultFilter> = {
  Linux: {
    include: ['net\\.core\\.', 'vm\\.', 'kernel\\.osrelease', 'kernel\\.ostype', 'kernel\\.numa', 'kernel\\.sched'],
  },
  Darwin: {
    include: ['kern\\.(version|osversion|sched|ipc\\.maxsockbuf|ipc\\.nmbclusters)', 'vm\\.'],
    exclude: ['vm\\..*(prefix|path|_name|procname)$'],
  },
  FreeBSD: {
    include: [
      'kern\\.sched\\.',
      'kern\\.ipc\\.nmbclusters',
      'vm\\.',
      'net\\.bpf\\.',
      'hw\\.(machine|model|physmem|igb\\.max_interrupt_rate)',
    ],
    // vm.objects names open files, and net.bpf.stats the processes that capture.
    exclude: [
      'kern\\.sched\\.topology_spec|net\\.bpf\\.stats',
      'vm\\.(stats\\.|phys_free|phys_segs|reserv\\.|loadavg|objects|swap_objects|swap_fragmentation)',
    ],
  },
};

/** Undefined for a section that is withheld whole. */
export function defaultFilter(section: SectionName, platform: Platform): DefaultFilter | undefined {
  return section === 'sysctl' ? SYSCTL[platform] : SHARED[section];
}
