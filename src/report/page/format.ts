// Formats numbers and times for pages. See also system/units.ts.

/** `2026-01-31 14:05` from an ISO time. Anything else stays as it is. */
export function formatTime(time: string | null | undefined): string {
  const moment = new Date(time ?? '');
  return Number.isNaN(moment.getTime()) ? (time ?? '') : moment.toISOString().slice(0, 16).replace('T', ' ');
}

/** `12%` from 0.123. */
export function formatShare(part: number): string {
  const percent = part * 100;
  const size = Math.abs(percent);
  return `${Number(percent.toFixed(size < 0.1 ? 2 : size < 10 ? 1 : 0))}%`;
}

export function signed(value: number, format: (value: number) => string): string {
  return `${value < 0 ? '−' : '+'}${format(Math.abs(value))}`;
}

export function joinParts(parts: readonly (string | false | null | undefined)[], separator: string = ' · '): string {
  return parts.filter(Boolean).join(separator);
}
