import { availableParallelism } from 'node:os';
import type { Probe } from './recorder/probe.ts';

/** The kernel counts CPU time in steps of 10 ms, so the load over a shorter time than this is too inexact. */
const SHORTEST_SECONDS = 0.2;
/**
 * A load of up to this many processors counts as quiet on any machine, because a short run's load is not measured more
 * exactly.
 */
const ALWAYS_QUIET = 0.25;

/** Other programs slow an engine even from another processor, since processors share caches and often a core. */
export function isQuiet(otherLoad: number, processors: number = availableParallelism()): boolean {
  return otherLoad <= Math.max(processors / 10, ALWAYS_QUIET);
}

/**
 * Begins to watch the machine. Given the CPU time that Brig's children have since used, the function returned says
 * how many processors other programs kept busy, or null if that can't be told.
 */
export async function startLoadMeter(probe: Probe): Promise<(childSeconds: number) => Promise<number | null>> {
  const othersAndChildren = async (): Promise<number> => {
    const { cpu_user_seconds, cpu_system_seconds } = await probe.system();
    const { user, system } = process.cpuUsage();
    return (cpu_user_seconds ?? Number.NaN) + (cpu_system_seconds ?? 0) - (user + system) / 1e6;
  };
  const [before, began] = [await othersAndChildren(), performance.now()];
  return async (childSeconds) => {
    const [used, elapsed] = [(await othersAndChildren()) - before - childSeconds, (performance.now() - began) / 1000];
    return elapsed < SHORTEST_SECONDS || Number.isNaN(used)
      ? null
      : Math.max(Math.round((used / elapsed) * 100) / 100, 0);
  };
}
