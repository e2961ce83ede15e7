// The limits of a container or a slice, which /proc/meminfo and /proc/cpuinfo do not show.
import { kernelMounts } from '../common/remote.ts';
import type { Section } from '../model.ts';
import { lines, numberIn, words } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

/** Version 1 writes "no limit" as a number near 2^63. */
const UNLIMITED = 2 ** 60;

export function cgroup(probe: Probe): Section<'cgroup'> | undefined {
  const memberships = lines(probe.file('/proc/self/cgroup')).map((line) => /^\d+:([^:]*):(.*)/.exec(line) ?? []);
  if (memberships.length === 0) return undefined;
  const mounts = (kernelMounts(probe) ?? []).filter(({ fstype }) => fstype?.startsWith('cgroup'));
  const ofVersion1 = (controller: string): string | undefined =>
    memberships.find(([, controllers]) => controllers?.split(',').includes(controller))?.[2];
  /** This process's cgroup folder for a controller, and the folders above it. */
  const folders = (controller: string): string[] => {
    const path = ofVersion1(controller);
    const mount = mounts.findLast(({ fstype, options }) =>
      path ? options.includes(controller) : fstype === 'cgroup2',
    );
    const usual = path ? `/sys/fs/cgroup/${controller}` : '/sys/fs/cgroup';
    return ancestry(mount?.mountpoint ?? usual, mount?.root ?? '/', path ?? ofVersion1('') ?? '/');
  };
  const tightest = (controller: string, read: (folder: string) => number | undefined): number | undefined => {
    const limits = folders(controller)
      .map(read)
      .filter((limit): limit is number => limit !== undefined && limit > 0 && limit < UNLIMITED);
    return limits.length > 0 ? Math.min(...limits) : undefined;
  };
  const memoryFile = ofVersion1('memory') ? 'memory.limit_in_bytes' : 'memory.max';
  const cpusFile = ofVersion1('cpuset') ? 'cpuset.effective_cpus' : 'cpuset.cpus.effective';
  const cpuFiles = ofVersion1('cpu') ? ['cpu.cfs_quota_us', 'cpu.cfs_period_us'] : ['cpu.max'];
  return {
    version: ofVersion1('memory') || ofVersion1('cpu') ? 1 : 2,
    memory_limit: tightest('memory', (folder) => numberIn(probe.file(`${folder}/${memoryFile}`))),
    cpu_limit: tightest('cpu', (folder) => {
      const [quota, period] = cpuFiles.flatMap((file) => words(probe.file(`${folder}/${file}`)));
      return Number(quota) / Number(period);
    }),
    cpuset: folders('cpuset')
      .map((folder) => probe.value(`${folder}/${cpusFile}`))
      .find(Boolean),
    process_limit: tightest('pids', (folder) => numberIn(probe.file(`${folder}/pids.max`))),
  };
}

/** In a container the mount starts at the container's own group, while the path may still be the host's. */
function ancestry(mountpoint: string, root: string, path: string): string[] {
  const parts = (path.startsWith(root) ? path.slice(root.length) : '')
    .split('/')
    .filter((part) => part !== '' && part !== '..');
  return [...parts, ''].map((_, dropped) => [mountpoint, ...parts.slice(0, parts.length - dropped)].join('/'));
}
