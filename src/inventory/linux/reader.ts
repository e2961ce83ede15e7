import { capture } from '../capture/linux.ts';
import type { Collector, Collectors, PlatformReader } from '../collector.ts';
import { SECTION_NAMES, type SectionName } from '../model.ts';
import { toolchain } from '../toolchain/collect.ts';
import { cgroup } from './cgroup.ts';
import { caches, cpuFeatures, cpus, numa } from './cpus.ts';
import { disks, pci } from './devices.ts';
import { memory, memoryDetails } from './memory.ts';
import { pcapVersion } from './pcap.ts';
import { sysctl } from './sysctl.ts';
import { firmware, identify, identity, system, uname } from './system.ts';

/** Start-up is most of a default run, so the code of the sections that it withholds is loaded only when one is read. */
function whenNeeded<Name extends SectionName>(section: Name): Collector<Name> {
  return async (...args) => (await import('./collectors.ts')).FULL_COLLECTORS[section]?.(...args);
}

const BASIC_COLLECTORS: Collectors = {
  system,
  identity,
  firmware,
  cpus,
  cpu_features: cpuFeatures,
  caches,
  numa,
  memory,
  memory_details: memoryDetails,
  cgroup,
  pci,
  disks,
  capture,
  pcap_version: pcapVersion,
  sysctl,
  toolchain: async (probe) => toolchain(probe, await probe.once(uname, () => uname(probe))),
};

export const reader: PlatformReader = {
  identify,
  collectors: {
    ...Object.fromEntries(SECTION_NAMES.map((section) => [section, whenNeeded(section)])),
    ...BASIC_COLLECTORS,
  },
};
