// Which trial a sensor is sized for, and what to call it.
import type { Steady } from '../../benchmark/figures.ts';
import type { Trial } from '../../benchmark/model.ts';
import { compareTimings, timingsOf } from '../../benchmark/timing.ts';
import { BASELINE } from '../../benchmark/trials.ts';
import { plural } from '../../system/units.ts';
import { clockOf, mainCost, stepsOf } from '../costs.ts';
import type { Results } from '../model.ts';
import { hasOnlyLowerBound } from '../rates.ts';

const MOST_NAMED = 3;

/**
 * If trials are additive, the trial that loads everything. Otherwise the slowest trial, followed by the trials that are
 * within noise of it: naming only one of them would report noise as a result.
 */
export function heaviestTrials(results: Results, trace: number): Trial[] {
  const measured = results.trials.filter((trial) => trial.trace === trace && trial.statistics);
  if (results.settings.additive) return measured.slice(-1);
  const rate = (trial: Trial): number => trial.steady?.bits_per_second ?? Number.MAX_VALUE;
  const [slowest, ...rest] = measured.toSorted((a, b) => rate(a) - rate(b));
  if (!slowest) return [];
  const [clock, steps] = [clockOf(results), stepsOf(results)];
  const isClose = (trial: Trial): boolean => {
    const costs = compareTimings(timingsOf(trial), timingsOf(slowest), steps);
    const cost = costs && mainCost(costs, clock);
    // Single runs have no interval, and may differ by half.
    return cost?.verdict === 'noise' || (cost?.verdict === 'unknown' && cost.after < 1.5 * cost.before);
  };
  return [slowest, ...measured.filter((trial) => rest.includes(trial) && isClose(trial))];
}

/** `the baseline`, `http`, or where trials add up, `all up to http`. */
export function describeLoad({ settings }: Results, { name, label, cost }: Trial): string {
  if (name === BASELINE) return 'the baseline';
  return settings.additive && cost && cost.over !== BASELINE ? `all up to ${label}` : label;
}

/** Names what `heaviestTrials` gave. */
export function describeHeaviest(results: Results, trials: readonly Trial[]): string {
  const names = results.trials.filter((trial) => trials.includes(trial)).map((trial) => describeLoad(results, trial));
  if (names.length <= 1) return names.join();
  const list = names.length > MOST_NAMED ? plural(names.length, 'trial') : names.join(', ');
  return `the slowest of ${list}, which the runs can't tell apart`;
}

/** The rate with some number of workers, divided by the rate with one worker. */
export function speedUp({ scaling }: Trial, steady: Steady | null): number | null {
  const single = scaling?.[0]?.steady;
  if (!steady || !single || [steady, single].some(hasOnlyLowerBound)) return null;
  return steady.bits_per_second / single.bits_per_second;
}

/** Explains why a table of workers and the table of trials give one worker different rates. */
export function aboutScalingClock({ steady, scaling }: Trial): string {
  return scaling?.length && steady?.clock === 'cpu_seconds'
    ? "These rates go by wall time and the trial's steady rate by CPU time, so one worker's is lower here."
    : '';
}
