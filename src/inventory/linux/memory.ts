import type { Section } from '../model.ts';
import { byteCount, pairs, parsed } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

function meminfo(probe: Probe): Map<string, string> | undefined {
  return probe.once(meminfo, () => parsed(probe.file('/proc/meminfo'), pairs));
}

export function memory(probe: Probe): number | undefined {
  return byteCount(meminfo(probe)?.get('MemTotal'));
}

export function memoryDetails(probe: Probe): Section<'memory_details'> | undefined {
  const fields = meminfo(probe);
  if (!fields) return undefined;
  const amount = (name: string): number | undefined => byteCount(fields.get(name));
  return {
    free: amount('MemFree'),
    // Kernels before 3.14 make no estimate of their own.
    available: amount('MemAvailable') ?? (amount('MemFree') ?? 0) + (amount('Buffers') ?? 0) + (amount('Cached') ?? 0),
    buffers: amount('Buffers'),
    cached: amount('Cached'),
    shared: amount('Shmem'),
    swap_total: amount('SwapTotal'),
    swap_free: amount('SwapFree'),
    huge_page_size: amount('Hugepagesize'),
    huge_pages_total: amount('HugePages_Total'),
    huge_pages_free: amount('HugePages_Free'),
    transparent_huge_pages: /\[(\w+)\]/.exec(
      probe.quiet.file('/sys/kernel/mm/transparent_hugepage/enabled') ?? '',
    )?.[1],
  };
}
