// The costs that tables and reports use. They are calculated from the runs, so older results get the same rules.
import { PRECISION } from '../benchmark/allocation.ts';
import type { Clock } from '../benchmark/figures.ts';
import type { Trial } from '../benchmark/model.ts';
import type { Difference } from '../benchmark/statistics.ts';
import {
  type Costs,
  chooseClock,
  compareTimings,
  packetTime,
  showsRate,
  type TimerSteps,
  timerSteps,
  timingsOf,
} from '../benchmark/timing.ts';
import { formatBytes, formatCount } from '../system/units.ts';
import type { Results } from './model.ts';

export function clockOf({ trials }: Pick<Results, 'trials'>): Clock {
  return chooseClock(trials.flatMap(({ runs }) => runs));
}

export function stepsOf({ provenance, settings }: Pick<Results, 'provenance' | 'settings'>): TimerSteps {
  return timerSteps(provenance.timer, settings.interval_seconds);
}

/** What a trial adds to the trial that it is measured against. */
export function costsOf(results: Results, trial: Trial): Costs | undefined {
  const over = results.trials.find(({ name, trace }) => name === trial.cost?.over && trace === trial.trace);
  return over && compareTimings(timingsOf(over), timingsOf(trial), stepsOf(results));
}

/** The change in the time on packets, or in whole runs where the start-up was not measured. */
export function mainCost(costs: Costs, clock: Clock): Difference {
  return costs.steady?.[clock] ?? costs.metrics[clock];
}

/** Whether the interval is narrow enough for "within the noise" to mean that the difference is small. */
export function isPrecise({ low, high, before, after }: Difference): boolean {
  return low !== null && high !== null && (high - low) / 2 <= PRECISION * Math.max(before, after);
}

/** The results are from Brig 0.1, which did not measure the start-up, and they have rates. */
export function ratesIncludeStartup({ trials }: Results): boolean {
  return trials.some((trial) => trial.startup === undefined && trial.bits_per_second !== null);
}

/** For each trace that is too short for some trials: a sentence that says so, and what would be enough. */
export function shortTraceWarnings(results: Results): string[] {
  const { trials, traces } = results;
  return traces.flatMap(({ name, packets, bytes }, index) => {
    const measured = trials.filter(({ trace, startup }) => trace === index && startup);
    const short = measured.filter((trial) => trial.packets_needed);
    if (short.length === 0) return [];
    const needed = Math.max(...short.map((trial) => trial.packets_needed ?? 0));
    const which =
      short.length === measured.length ? '' : ` of ${short.length === 1 ? short[0]?.label : `${short.length} trials`}`;
    const size = `${formatCount(needed)} packets (${formatBytes((needed * bytes) / packets)})`;
    const times = short.map((trial) => packetTime(timingsOf(trial), clockOf(results), stepsOf(results)));
    const advice = times.every((time) => time && showsRate(time))
      ? `A trace of about ${size} would do.`
      : `A trace of about ${size} would do, or show how much more is needed.`;
    return `${name} is too short to tell the steady rate${which} from the start-up. ${advice}`;
  });
}
