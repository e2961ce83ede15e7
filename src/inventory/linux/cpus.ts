import type { Entry } from '../model.ts';
import { type CpuReport, expandCpus, listCpus, parseCpuinfo, parseLscpu } from '../parsers/cpu.ts';
import { byteCount, numberIn, parsed, scaled } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

const CPU = '/sys/devices/system/cpu';
const NODE = '/sys/devices/system/node';

type Report = CpuReport & Partial<ReturnType<typeof parseLscpu>>;

export async function cpuReport(probe: Probe): Promise<Report | undefined> {
  const report = probe.once(cpuReport, () => parsed(probe.file('/proc/cpuinfo'), parseCpuinfo));
  return report?.processors.length ? report : parsed(await probe.command('lscpu'), parseLscpu);
}

export async function cpus(probe: Probe): Promise<Entry<'cpus'>[] | undefined> {
  const processors = (await cpuReport(probe))?.processors;
  if (!processors) return undefined;
  const value = (id: number, file: string): string | undefined => probe.quiet.value(`${CPU}/cpu${id}/${file}`);
  const lastCache = sysCaches(probe).at(-1)?.size;
  const scales = value(processors[0]?.id ?? 0, 'cpufreq/scaling_governor') !== undefined;
  // The two can disagree in a container, and half a topology would miscount the sockets.
  const placed =
    processors.every(({ core }) => core !== undefined) ||
    value(processors.at(-1)?.id ?? 0, 'topology/core_id') === undefined;
  const completed = processors.map((cpu) => ({
    ...cpu,
    mhz: (scales ? scaled(value(cpu.id, 'cpufreq/cpuinfo_max_freq'), 1e-3) : undefined) ?? cpu.mhz,
    cache: lastCache ?? cpu.cache,
    socket: placed ? cpu.socket : value(cpu.id, 'topology/physical_package_id'),
    core: placed ? cpu.core : value(cpu.id, 'topology/thread_siblings_list'),
  }));
  return listCpus(completed).map((entry, index) => ({
    ...entry,
    governor: scales ? value(processors[index]?.id ?? 0, 'cpufreq/scaling_governor') : undefined,
  }));
}

export async function cpuFeatures(probe: Probe): Promise<string[] | undefined> {
  return (await cpuReport(probe))?.features;
}

function sysCaches(probe: Probe): Entry<'caches'>[] {
  return probe.once(sysCaches, () =>
    probe.quiet.paths(`${CPU}/cpu0/cache`, /^index\d/).map((folder) => {
      const value = (name: string): string | undefined => probe.quiet.value(`${folder}/${name}`);
      return {
        level: numberIn(value('level')),
        type: value('type')?.toLowerCase(),
        size: byteCount(value('size')),
        line_size: numberIn(value('coherency_line_size')),
        shared_by: expandCpus(value('shared_cpu_list')).length || undefined,
      };
    }),
  );
}

export async function caches(probe: Probe): Promise<Entry<'caches'>[] | undefined> {
  const found = sysCaches(probe).length > 0 ? sysCaches(probe) : (await cpuReport(probe))?.caches;
  return found?.length ? found : undefined;
}

export async function numa(probe: Probe): Promise<Entry<'numa'>[] | undefined> {
  const nodes = probe.paths(NODE, /^node\d+$/).map((folder) => ({
    node: Number(folder.slice(`${NODE}/node`.length)),
    cpus: probe.value(`${folder}/cpulist`),
    memory: byteCount(/MemTotal:(.*)/.exec(probe.file(`${folder}/meminfo`) ?? '')?.[1]),
  }));
  return nodes.length > 0 ? nodes.sort((one, other) => one.node - other.node) : (await cpuReport(probe))?.numa;
}
