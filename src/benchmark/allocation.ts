// Decides which runs to make next, when the user gave no number: those that narrow the widest intervals most.
import type { Clock } from './figures.ts';
import { estimate, median, type Term, varianceOf } from './statistics.ts';
import { packetTerms, packetTime, type TimerSteps, type Timings, wholeTerm } from './timing.ts';

/** A cost is known when half the width of its interval is at most this part of the trial's time. */
export const PRECISION = 0.05;
/** More runs than this of one kind add little, because the machine's speed drifts by more than they gain. */
export const MOST_RUNS = 200;
/** Starting a process varies by about this much, however often it is repeated. */
const SMALLEST_MARGIN = 0.001;
/** With fewer runs than this, an interval is wide mostly because their variation is itself unknown. */
const FEWEST_RUNS = 4;
/** The trials in a comparison stay within this ratio of run counts, so that both are measured over the same period. */
const MOST_UNEVEN = 3;

/** A cost, as its two trials; or the time of a single trial. */
export type Goal<Trial extends Timings> = readonly Trial[];

export interface NextRun<Trial> {
  trial: Trial;
  series: keyof Timings;
}

/** The runs that would help the goal most. There are none if the goal is met, or if more runs can't meet the goal. */
export function nextRuns<Trial extends Timings>(goal: Goal<Trial>, clock: Clock, steps: TimerSteps): NextRun<Trial>[] {
  const sides = termsOf(goal, clock, steps);
  const time = Math.max(...sides.map((terms) => estimate(terms, 0.99).value));
  const terms = sides.flat();
  const { margin } = estimate(terms, 0.99);
  if (margin !== null && margin <= Math.max(PRECISION * time, steps[clock] * sides.length, SMALLEST_MARGIN)) return [];
  const count = ({ trial, series }: NextRun<Trial>): number => trial[series].length;
  const few = terms.filter((term) => count(term) < FEWEST_RUNS);
  if (few.length > 0) return few.map(({ trial, series }) => ({ trial, series }));
  // One more run lowers a term's variance by about 1/n of it, and takes as long as its earlier runs.
  const gain = (term: Term & NextRun<Trial>): number =>
    varianceOf(term) / count(term) / median(wholeTerm(term.trial[term.series], 'wall_seconds').values);
  const [best] = terms.filter((term) => count(term) < MOST_RUNS).sort((a, b) => gain(b) - gain(a));
  if (!best || terms.some((term) => count(term) >= MOST_RUNS && varianceOf(term) > 4 * varianceOf(best))) return [];
  const lagging = terms.filter((term) => term !== best && count(term) * MOST_UNEVEN <= count(best));
  return [best, ...lagging].map(({ trial, series }) => ({ trial, series }));
}

/** The time on packets, unless the trace is too short for every trial. More runs would not help then. */
function termsOf<Trial extends Timings>(
  goal: Goal<Trial>,
  clock: Clock,
  steps: TimerSteps,
): (Term & NextRun<Trial>)[][] {
  const times = goal.map((trial) => packetTime(trial, clock, steps));
  const isSteady = times.every(Boolean) && times.some((time) => time && time.seconds >= time.shortest);
  return goal.map((trial) => {
    const terms = (isSteady && packetTerms(trial, clock)) || [wholeTerm(trial.runs, clock)];
    return terms.map((term, index) => ({ ...term, trial, series: index === 0 ? 'runs' : 'startup' }));
  });
}
