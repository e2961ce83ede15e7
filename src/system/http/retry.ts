// How long to wait before a request is tried again.
import { setTimeout as sleep } from 'node:timers/promises';

const FIRST_DELAY_MS = 200;
const LONGEST_DELAY_MS = 60_000;

/** Waits twice as long after each failure in a row, with jitter so that many clients don't retry at the same time. */
export function backOff(failures: number, atLeastMs: number = 0): Promise<void> {
  const delay = FIRST_DELAY_MS * 2 ** (failures - 1) * (1 + Math.random() / 4);
  return sleep(Math.min(Math.max(delay, atLeastMs), LONGEST_DELAY_MS));
}

/** The milliseconds that a Retry-After header asks for. It holds a number of seconds, or a date. */
export function parseRetryAfter(header: string = ''): number {
  return (/^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now()) || 0;
}
