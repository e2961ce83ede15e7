import { parsePlist } from '../../system/plist.ts';
import { kernelSettings, type Settings } from '../common/bsd.ts';
import type { Entry, Section } from '../model.ts';
import { evenCpus } from '../parsers/cpu.ts';
import { parseVmStat } from '../parsers/system.ts';
import { byteCount, numberIn, parsed, scaled, unlessEmpty, words } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { hardwareOverview, isAppleSilicon } from './system.ts';

function firstNumber(settings: Settings, ...names: string[]): number | undefined {
  return names.map((name) => numberIn(settings.get(name))).find(Boolean);
}

export async function cpus(probe: Probe): Promise<Entry<'cpus'>[] | undefined> {
  const settings = await kernelSettings(probe);
  const count = firstNumber(settings, 'hw.logicalcpu', 'hw.ncpu', 'machdep.cpu.thread_count');
  if (!count) return cpusFromOverview(await hardwareOverview(probe));
  const model = settings.get('machdep.cpu.brand_string');
  return evenCpus(
    count,
    firstNumber(settings, 'hw.physicalcpu', 'machdep.cpu.core_count') ?? count,
    firstNumber(settings, 'hw.packages'),
    {
      vendor: isAppleSilicon(settings) ? 'Apple' : (settings.get('machdep.cpu.vendor') ?? vendorOf(model)),
      model,
      mhz: scaled(settings.get('hw.cpufrequency'), 1e-6),
      cache: cachesIn(settings).at(-1)?.size,
    },
  );
}

function vendorOf(model: string = ''): string | undefined {
  if (/Intel|Xeon|\bCore\b/.test(model)) return 'GenuineIntel';
  return /AMD/.test(model) ? 'AuthenticAMD' : /^Apple/.test(model) ? 'Apple' : undefined;
}

/** The labels vary between versions of macOS, in letter case and in notes such as "(per Processor)". */
function cpusFromOverview(overview: Map<string, string>): Entry<'cpus'>[] | undefined {
  const get = (label: RegExp): string | undefined => [...overview].find(([name]) => label.test(name))?.[1];
  const sockets = numberIn(get(/^Number of (?:Processors|CPUs)/i));
  const cores = numberIn(get(/^Total Number of Cores/i)) ?? sockets;
  if (!cores) return undefined;
  const model = get(/^(?:Chip|Processor Name|CPU Type)$/)?.replace(/^Unknown$/, '') || undefined;
  const threads = overview.get('Hyper-Threading Technology') === 'Enabled' ? 2 : 1;
  const speed = get(/^(?:Processor|CPU) Speed/);
  return evenCpus(cores * threads, cores, sockets, {
    vendor: vendorOf(model),
    model,
    mhz: scaled(speed?.replace(',', '.'), speed?.includes('MHz') ? 1 : 1000),
    cache: byteCount(get(/^L3 Cache/) ?? get(/^L2 Cache/)),
  });
}

export async function cpuFeatures(probe: Probe): Promise<string[] | undefined> {
  const settings = await kernelSettings(probe);
  const intel = ['features', 'leaf7_features', 'extfeatures'].flatMap((name) =>
    words(settings.get(`machdep.cpu.${name}`)),
  );
  const optional = [...settings].flatMap(([name, value]) =>
    value === '1' ? (/^hw\.optional\.(?:arm\.)?(.*)/.exec(name)?.[1] ?? []) : [],
  );
  return [isAppleSilicon(settings) ? [] : intel, optional].find((features) => features.length > 0);
}

/** On Apple's own chips the plain names describe the slowest cores, and `perflevel0` the fastest. */
function cachesIn(settings: Settings): Entry<'caches'>[] {
  const kinds = [
    ['l1d', 1, 'data'],
    ['l1i', 1, 'instruction'],
    ['l2', 2, 'unified'],
    ['l3', 3, 'unified'],
  ] as const;
  return kinds.flatMap(([name, level, type]) => {
    const size = firstNumber(settings, `hw.perflevel0.${name}cachesize`, `hw.${name}cachesize`);
    const shared_by =
      firstNumber(settings, `hw.perflevel0.cpusper${name}`) ?? numberIn(words(settings.get('hw.cacheconfig'))[level]);
    return size ? [{ level, type, size, line_size: firstNumber(settings, 'hw.cachelinesize'), shared_by }] : [];
  });
}

export async function caches(probe: Probe): Promise<Entry<'caches'>[] | undefined> {
  const found = cachesIn(await kernelSettings(probe));
  return found.length > 0 ? found : undefined;
}

export async function memory(probe: Probe): Promise<number | undefined> {
  return (
    firstNumber(await kernelSettings(probe), 'hw.memsize') ?? byteCount((await hardwareOverview(probe)).get('Memory'))
  );
}

function swapUsage(settings: Settings, name: string): number | undefined {
  return byteCount(settings.get('vm.swapusage')?.split(`${name} = `)[1]);
}

export async function memoryDetails(probe: Probe): Promise<Section<'memory_details'> | undefined> {
  const [settings, pages] = await Promise.all([kernelSettings(probe), probe.command('vm_stat')]);
  return unlessEmpty({
    ...parsed(pages, parseVmStat),
    swap_total: swapUsage(settings, 'total'),
    swap_free: swapUsage(settings, 'free'),
  });
}

export async function swap(probe: Probe): Promise<Entry<'swap'>[] | undefined> {
  const settings = await kernelSettings(probe);
  const size = swapUsage(settings, 'total');
  if (size === undefined) return undefined;
  return size > 0
    ? [{ device: settings.get('vm.swapfileprefix') ?? 'swapfile', size, used: swapUsage(settings, 'used') }]
    : [];
}

export async function disks(probe: Probe): Promise<Entry<'disks'>[] | undefined> {
  const listing = parsed(await probe.command('diskutil-list'), (text) => parsePlist(text, 'diskutil'));
  const all = (listing as { AllDisksAndPartitions?: Record<string, unknown>[] } | undefined)?.AllDisksAndPartitions;
  // An APFS container or a Core Storage volume is listed as a disk too, though it is on one of the others.
  const hasCoreStorage = JSON.stringify(all ?? []).includes('"Apple_CoreStorage"');
  return all
    ?.filter((disk) => !disk.APFSPhysicalStores && !(hasCoreStorage && disk.Content === 'Apple_HFS'))
    .map((disk) => ({ name: String(disk.DeviceIdentifier), size: numberIn(String(disk.Size)) }));
}
