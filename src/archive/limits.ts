import { BrigError } from '../system/errors.ts';
import { formatCount } from '../system/units.ts';

export interface Limits {
  entries: number;
  /** The unpacked size of all entries together. */
  bytes: number;
}

/** Commands raise the limits with `--max-entries` and `--max-size`, which the refusal names. */
export const DEFAULT_LIMITS: Limits = { entries: 1_000_000, bytes: 64e9 };

/** Refuses an archive whose `totals`, so far, are past the limits. */
export function enforceLimits(totals: Limits, limits: Limits, subject: string): void {
  if (totals.entries > limits.entries) {
    throw tooLarge(`${subject}: holds more than the limit of ${formatCount(limits.entries)} entries`, '--max-entries');
  }
  if (totals.bytes > limits.bytes) {
    const limit = limits.bytes % 1e9 === 0 ? `${limits.bytes / 1e9} GB` : `${formatCount(limits.bytes)} bytes`;
    throw tooLarge(`${subject}: unpacks to more than the limit of ${limit}`, '--max-size');
  }
}

function tooLarge(message: string, flag: string): BrigError {
  return new BrigError('ARCHIVE_LIMIT', message, `If you trust it, raise the limit with ${flag}.`);
}
