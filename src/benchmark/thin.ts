import type { Sample } from './model.ts';

/**
 * At most `limit` samples, spread evenly over the run. The first and last stay, and of each stretch of time between
 * them the one with the most memory, so that peaks survive. Totals are running ones, so rates still come out right.
 */
export function thin(samples: Sample[], limit: number): Sample[] {
  const [first, last] = [samples[0], samples.at(-1)];
  if (samples.length <= limit || !first || !last) return samples;
  const stretches = limit - 2;
  const width = (last.elapsed - first.elapsed) / stretches || 1;
  const highest = new Map<number, Sample>();
  for (const sample of samples.slice(1, -1)) {
    const stretch = Math.min(Math.floor((sample.elapsed - first.elapsed) / width), stretches - 1);
    const kept = highest.get(stretch);
    if (!kept || (sample.process?.rss_bytes ?? 0) > (kept.process?.rss_bytes ?? 0)) highest.set(stretch, sample);
  }
  return [first, ...highest.values(), last];
}

/** At most `limit` items, evenly spaced, with the first and the last. */
export function spread<T>(items: T[], limit: number): T[] {
  if (items.length <= limit) return items;
  const kept = new Set(
    Array.from({ length: limit }, (_, index) => Math.round((index * (items.length - 1)) / (limit - 1))),
  );
  return items.filter((_, index) => kept.has(index));
}
