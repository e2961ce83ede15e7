import { kernelSettings } from '../common/bsd.ts';
import type { Entry, Section } from '../model.ts';
import { evenCpus } from '../parsers/cpu.ts';
import { parseSwaps } from '../parsers/mounts.ts';
import { type BootMessages, parseBootMessages, parseVmstatFree } from '../parsers/system.ts';
import { numberIn, parsed, scaled, unlessEmpty, words } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

export function bootMessages(probe: Probe): BootMessages | undefined {
  return parsed(probe.file('/var/run/dmesg.boot'), parseBootMessages);
}

export async function cpus(probe: Probe): Promise<Entry<'cpus'>[] | undefined> {
  const [settings, boot] = [await kernelSettings(probe), bootMessages(probe.quiet)];
  const model = settings.get('hw.model') ?? boot?.model;
  const count = numberIn(settings.get('hw.ncpu')) ?? boot?.cpus ?? (model ? 1 : undefined);
  if (count === undefined) return undefined;
  const cores = numberIn(settings.get('kern.smp.cores')) ?? Math.ceil(count / (boot?.threads || 1));
  return evenCpus(count, cores, boot?.sockets, {
    vendor:
      boot?.vendor ??
      (/^Intel/.test(model ?? '') ? 'GenuineIntel' : /^AMD/.test(model ?? '') ? 'AuthenticAMD' : words(model)[0]),
    model,
    mhz: numberIn(settings.get('hw.clockrate') ?? settings.get('dev.cpu.0.freq')) ?? scaled(`${boot?.mhz}`, 1),
  });
}

export async function numa(probe: Probe): Promise<Entry<'numa'>[] | undefined> {
  const settings = await kernelSettings(probe);
  const count = numberIn(settings.get('vm.ndomains'));
  const members = [...settings].flatMap(
    ([name, node]) => parsed(/^dev\.cpu\.(\d+)\.%domain$/.exec(name)?.[1], (id) => ({ id: Number(id), node })) ?? [],
  );
  members.sort((one, other) => one.id - other.id);
  const cpusOf = (node: number): string => members.flatMap((cpu) => (cpu.node === `${node}` ? [cpu.id] : [])).join(',');
  return count === undefined
    ? undefined
    : Array.from({ length: Math.min(count, 256) }, (_, node) => ({ node, cpus: cpusOf(node) || undefined }));
}

export async function memory(probe: Probe): Promise<number | undefined> {
  return numberIn((await kernelSettings(probe)).get('hw.physmem')) ?? bootMessages(probe)?.memory;
}

export async function memoryDetails(probe: Probe): Promise<Section<'memory_details'> | undefined> {
  const [settings, swapinfo] = await Promise.all([kernelSettings(probe), probe.for('swap_free').command('swapinfo')]);
  const pages = (name: string): number | undefined =>
    scaled(settings.get(`vm.stats.vm.v_${name}_count`), Number(settings.get('hw.pagesize')));
  const free = pages('free') ?? parsed(await probe.command('vmstat'), parseVmstatFree);
  const areas = parsed(swapinfo, parseSwaps);
  return unlessEmpty({
    free,
    available: free === undefined ? undefined : free + (pages('inactive') ?? 0),
    buffers: numberIn(settings.get('vfs.bufspace')),
    swap_total: areas?.reduce((sum, { size = 0 }) => sum + size, 0) ?? numberIn(settings.get('vm.swap_total')),
    swap_free: areas?.reduce((sum, { size = 0, used = 0 }) => sum + size - used, 0),
    huge_page_size: numberIn(settings.get('hw.pagesizes')?.match(/\d+/g)?.[1]) || undefined,
  });
}
