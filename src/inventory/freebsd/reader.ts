import { capture } from '../capture/bsd.ts';
import type { PlatformReader } from '../collector.ts';
import { BSD_COLLECTORS } from '../common/bsd.ts';
import { cronJobs } from '../common/cron.ts';
import { parseGeomDisks, parsePciconf } from '../parsers/devices.ts';
import { parseSwaps } from '../parsers/mounts.ts';
import { parsePkg } from '../parsers/packages.ts';
import { parseLoadedExtensions } from '../parsers/system.ts';
import { parsed } from '../parsers/text.ts';
import { bpfCaptures } from '../sensor/taps.ts';
import { toolchain } from '../toolchain/collect.ts';
import { bootMessages, cpus, memory, memoryDetails, numa } from './hardware.ts';
import { listeners, processLookup, services } from './services.ts';
import { firmware, identify, identity, system } from './system.ts';

export const reader: PlatformReader = {
  identify,
  collectors: {
    ...BSD_COLLECTORS,
    system,
    identity,
    firmware,
    cpus,
    cpu_features: (probe) => bootMessages(probe)?.features,
    numa,
    memory,
    memory_details: memoryDetails,
    swap: async (probe) => parsed(await probe.command('swapinfo'), parseSwaps),
    pci: async (probe) => parsed(await probe.command('pciconf'), parsePciconf),
    disks: async (probe) => parsed(await probe.command('geom-disk'), parseGeomDisks),
    capture,
    listeners,
    capture_processes: (probe) => bpfCaptures(probe, processLookup),
    modules: async (probe) => parsed(await probe.command('kldstat'), parseLoadedExtensions),
    packages: async (probe) => parsed(await probe.command('pkg'), parsePkg),
    toolchain: async (probe) => toolchain(probe, await system(probe.quiet)),
    services,
    cron: cronJobs,
  },
};
