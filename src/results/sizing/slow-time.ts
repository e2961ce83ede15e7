// The time on packets that a sensor is sized for. A sensor must keep up at its slow moments too, so each run counts at
// the pace of its slowest stretch, and the time is the upper quartile of the runs.
import { PRECISION } from '../../benchmark/allocation.ts';
import { median, quantile, spreadOf } from '../../benchmark/statistics.ts';
import { packetTerms, type Timings } from '../../benchmark/timing.ts';

/** The slowest of fewer runs than this often lies below the true upper quartile. */
const ENOUGH_RUNS = 6;

export interface SlowTime {
  seconds: number;
  low: number;
  high: number;
}

/**
 * The interval is the range of the runs, and not the error of an average: a machine's speed drifts, so more runs don't
 * make the next benchmark agree better. `typical` is the usual time on packets, which the result is never below.
 */
export function slowTime(timings: Timings, typical: number): SlowTime {
  const [main, startup] = packetTerms(timings, 'wall_seconds') ?? [];
  const [values = [], starts = []] = [main?.values, startup?.values];
  const factors = timings.runs.map((run) => run.burst_factor ?? 1);
  // A run in which the engine's announcement was missed has no value, and then values and factors can't be paired.
  const paired = values.length === factors.length ? factors : [];
  const [start, usualFactor] = [median(starts), median(factors)];
  const times = values.map((value, index) => (value - start) * (paired[index] ?? usualFactor)).sort((a, b) => a - b);
  const outliers = Math.floor(times.length / 10);
  const [least = typical, most = typical] = [times[outliers], times.at(-1 - outliers)];
  const seconds = Math.max(quantile(times, 0.75), typical);
  const margin = Math.max(PRECISION * seconds, spreadOf(starts) / Math.sqrt(starts.length));
  const unseen = (most - least) * Math.max(ENOUGH_RUNS / times.length - 1, 0);
  return { seconds, low: least - margin, high: Math.max(most + unseen, seconds) + margin };
}
