import { capture } from '../capture/bsd.ts';
import type { PlatformReader } from '../collector.ts';
import { BSD_COLLECTORS } from '../common/bsd.ts';
import { cronJobs } from '../common/cron.ts';
import { parseIoregPci } from '../parsers/devices.ts';
import { parseLoadedExtensions, parseNvram } from '../parsers/system.ts';
import { parsed } from '../parsers/text.ts';
import { bpfCaptures } from '../sensor/taps.ts';
import { toolchain } from '../toolchain/collect.ts';
import { caches, cpuFeatures, cpus, disks, memory, memoryDetails, swap } from './hardware.ts';
import { launchdServices, launchdTimers, listeners, packages, processLookup } from './software.ts';
import { identify, identity, system } from './system.ts';
import { parseSystemProfiler } from './system-profiler/parse.ts';

export const reader: PlatformReader = {
  identify,
  collectors: {
    ...BSD_COLLECTORS,
    system,
    identity,
    firmware: async (probe) => parsed(await probe.command('nvram'), (text) => Object.fromEntries(parseNvram(text))),
    cpus,
    cpu_features: cpuFeatures,
    caches,
    memory,
    memory_details: memoryDetails,
    swap,
    pci: async (probe) => parsed(await probe.command('ioreg-pci'), parseIoregPci),
    disks,
    capture,
    listeners,
    capture_processes: (probe) => bpfCaptures(probe, processLookup),
    modules: async (probe) => parsed(await probe.command('kextstat'), parseLoadedExtensions),
    toolchain: async (probe) => toolchain(probe, await system(probe.quiet)),
    packages,
    services: launchdServices,
    cron: async (probe) => [...(await cronJobs(probe)), ...launchdTimers(probe)],
    async system_profiler(probe) {
      const report = (await probe.command('system_profiler-xml')) ?? (await probe.command('system_profiler'));
      return parsed(report, (text) => parseSystemProfiler(text, 'system_profiler'));
    },
  },
};
