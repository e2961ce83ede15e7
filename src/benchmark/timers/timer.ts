// A timer is a program that starts the engine, and reports what the kernel counted for the engine alone.
// Brig can't ask for that itself: Node has no wait4, and on Linux a child's peak memory starts from its parent's.
import type { Ending } from '../../system/process.ts';

export const TIMER_NAMES = ['launcher', 'time', 'sampling'] as const;
export type TimerName = (typeof TIMER_NAMES)[number];

export interface Usage {
  wallSeconds: number;
  userSeconds: number;
  systemSeconds: number;
  peakBytes: number;
  /** The true peak may be higher. */
  peakIsSampled?: true;
}

/** A finished run, as Brig saw it from outside the timer. */
export interface Observed {
  ending: Ending;
  wallSeconds: number;
  /** What was written to descriptor 3. */
  report: Buffer;
  stderr: string;
}

export interface Reading {
  /** The engine's own, which may differ from the timer's. */
  ending: Ending;
  usage: Usage;
  /** Without the timer's own lines. */
  stderr: string;
}

export interface Timer {
  name: TimerName;
  /** The command prefix that goes before the engine's command line. */
  command: string[];
  /** Undefined if the timer didn't report, as when it was killed. */
  read(observed: Observed): Reading | undefined;
}
