import type { Collectors } from '../collector.ts';
import { COMMON_COLLECTORS } from '../common/collectors.ts';
import { cronJobs } from '../common/cron.ts';
import { recentMessages } from '../common/extras.ts';
import { parseSwaps } from '../parsers/mounts.ts';
import { parseKernelLog, parseModules } from '../parsers/system.ts';
import { lines, parsed } from '../parsers/text.ts';
import { captureProcesses } from '../sensor/linux.ts';
import { listeners } from './listeners.ts';
import { interfaces, routes } from './network.ts';
import { packages } from './packages.ts';
import { services, timers } from './services.ts';

/** The sections that the default filter withholds. */
export const FULL_COLLECTORS: Collectors = {
  ...COMMON_COLLECTORS,
  swap: (probe) => parsed(probe.file('/proc/swaps'), parseSwaps),
  interfaces,
  routes,
  listeners,
  capture_processes: captureProcesses,
  async modules(probe) {
    // A kernel that can't load modules has no such file.
    const listed =
      probe.file('/proc/modules') ?? (probe.quiet.file('/proc/self/stat') ? '' : await probe.command('lsmod'));
    return parsed(listed, parseModules);
  },
  async dmesg(probe) {
    const logged = parsed(probe.file('/dev/kmsg'), parseKernelLog);
    return recentMessages(logged ?? parsed(await probe.command('dmesg'), lines));
  },
  packages,
  services,
  cron: async (probe) => [...(await cronJobs(probe)), ...timers(probe)],
};
