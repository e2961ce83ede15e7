// Rates and intervals, as users write and read them.
import type { Steady } from '../benchmark/figures.ts';

const PREFIXES = ['', 'k', 'M', 'G', 'T'];

/** `1.25 Gbit/s`. */
export function formatRate(perSecond: number, unit: string): string {
  const rounded = Number(perSecond.toPrecision(3));
  const power = Math.min(Math.floor(Math.log10(Math.max(rounded, 1)) / 3), PREFIXES.length - 1);
  return `${Number((rounded / 1000 ** power).toPrecision(3))} ${PREFIXES[power]}${unit}/s`;
}

/**
 * Bits a second from `10G`, `2.5 Gbit/s`, `500Mbps` or `10GbE`. Undefined for anything else. That includes `1GB/s`,
 * which may mean bytes, and a small number with no prefix, which may mean megabits or gigabits.
 */
export function parseLineRate(text: string): number | undefined {
  const [, amount, prefix = '', unit = ''] = /^(\d+(?:\.\d+)?(?:e\d\d?)?)\s*([kmgt]?)(.*)$/i.exec(text.trim()) ?? [];
  if (!/^((bits?|b)(\/s|ps)?|be|e|ig|ige|)$/i.test(unit) || /^B(\/s|ps)?$/.test(unit)) return undefined;
  const rate = Number(amount) * 1000 ** PREFIXES.findIndex((known) => known.toLowerCase() === prefix.toLowerCase());
  return rate >= 1000 && rate <= 1e15 ? Math.round(rate) : undefined;
}

/** `1 to 3`, or `1 or more` with no upper bound. Empty with no lower bound. */
export function formatRange(low: number | null, high: number | null, format: (value: number) => string): string {
  if (low === null) return '';
  return high === null ? `${format(low)} or more` : `${format(low)} to ${format(high)}`;
}

/** The interval of the time on packets holds zero, so the rate may be any above the interval's bottom. */
export function hasOnlyLowerBound({ bits_per_second_low: low, bits_per_second_high: high }: Steady): boolean {
  return low !== null && high === null;
}

/** `236 Mbit/s` and `230 Mbit/s to 242 Mbit/s`; or `50 Mbit/s or more` and nothing. */
export function formatSteady(steady: Steady): [value: string, range: string] {
  const format = (bits: number): string => formatRate(bits, 'bit');
  const range = formatRange(steady.bits_per_second_low, steady.bits_per_second_high, format);
  return hasOnlyLowerBound(steady) ? [range, ''] : [format(steady.bits_per_second), range];
}
