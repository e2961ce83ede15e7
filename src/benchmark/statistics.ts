// There are few timings, and other programs on the machine skew the timings. So this file uses medians and trimmed
// means.
import type { Comparison, Summary, Timing } from './figures.ts';
import type { Metric, Run } from './model.ts';

/** A benchmark makes dozens of comparisons: at 95%, one of them would usually be a false alarm. */
const COMPARISON_CONFIDENCE = 0.99;
/** Smaller relative changes count as noise. On a very quiet machine they would be significant, but of no practical use. */
const SMALLEST_CHANGE = 0.01;
/** Student's t for two-sided intervals, as [degrees of freedom, t for 95%, t for 99%]. */
// biome-ignore format: a table
const T_VALUES = [
  [1, 12.706, 63.657], [2, 4.303, 9.925], [3, 3.182, 5.841], [4, 2.776, 4.604], [5, 2.571, 4.032], [6, 2.447, 3.707],
  [7, 2.365, 3.499], [8, 2.306, 3.355], [10, 2.228, 3.169], [12, 2.179, 3.055], [15, 2.131, 2.947], [20, 2.086, 2.845],
  [30, 2.042, 2.75], [60, 2, 2.66], [120, 1.98, 2.617],
] as const;

type Confidence = 0.95 | 0.99;

/** Repeated measurements of one quantity, which counts `weight` times in a sum. */
export interface Term {
  values: readonly number[];
  weight: number;
}

/** A comparison, with the two values that it compares. */
export interface Difference extends Comparison {
  before: number;
  after: number;
}

export function metricOf(run: Timing, metric: Metric): number {
  return metric === 'cpu_seconds' ? run.user_seconds + run.system_seconds : run[metric];
}

/** The values of one metric, from the runs that count. */
export function valuesOf(runs: readonly Run[], metric: Metric): number[] {
  return runs.filter((run) => run.state === 'ok').map((run) => metricOf(run, metric));
}

export function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

/** The value below which lies this part of the values. It is interpolated between two neighbours. */
export function quantile(values: readonly number[], part: number): number {
  const sorted = ascending(values);
  const place = (sorted.length - 1) * part;
  const [below = Number.NaN, above = Number.NaN] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below * (1 - (place % 1)) + above * (place % 1);
}

/** Describes one or more values. */
export function summarize(values: readonly number[]): Summary {
  const sorted = ascending(values);
  const at = (index: number): number => sorted.at(index) ?? Number.NaN;
  const { skipped, confidence } = medianInterval(sorted.length);
  return {
    count: sorted.length,
    median: median(sorted),
    low: at(skipped),
    high: at(-1 - skipped),
    confidence,
    mean: mean(sorted),
    deviation: Math.sqrt(sumOfSquares(sorted) / Math.max(sorted.length - 1, 1)),
    min: at(0),
    max: at(-1),
  };
}

/**
 * How many values can be dropped from each end while the rest still span the true median 95 times in 100.
 * Each value is below the median with probability 1/2, so this binomial interval holds for any distribution.
 */
function medianInterval(count: number): { skipped: number; confidence: number } {
  let logChance = -count * Math.LN2;
  let tail = Math.exp(logChance);
  for (let skipped = 0; ; skipped++) {
    logChance += Math.log((count - skipped) / (skipped + 1));
    const wider = tail + Math.exp(logChance);
    if (!(wider <= 0.025)) return { skipped, confidence: Number((1 - 2 * tail).toFixed(4)) };
    tail = wider;
  }
}

/**
 * The sum of the terms' medians, and half the width of its interval: that of Yuen's test, which ignores up to one
 * outlier in five runs. The margin is null if a term has a single value.
 */
export function estimate(terms: readonly Term[], confidence: Confidence): { value: number; margin: number | null } {
  const sum = (read: (term: Term) => number): number => terms.reduce((total, term) => total + read(term), 0);
  const value = sum(({ values, weight }) => weight * median(values));
  if (terms.some(({ values }) => values.length < 2)) return { value, margin: null };
  const variance = sum(varianceOf);
  const freedom = variance ** 2 / sum((term) => varianceOf(term) ** 2 / trimmedError(term.values).freedom);
  return { value, margin: variance > 0 ? tValue(freedom, confidence) * Math.sqrt(variance) : 0 };
}

/** Two standard deviations of single values, from their median absolute deviation, so that an outlier doesn't count. */
export function spreadOf(values: readonly number[]): number {
  const middle = median(values);
  return 2 * 1.4826 * median(values.map((value) => Math.abs(value - middle)));
}

/** What a term adds to the variance of a sum. It is infinite for a single value. */
export function varianceOf({ values, weight }: Term): number {
  return values.length < 2 ? Number.POSITIVE_INFINITY : weight ** 2 * trimmedError(values).variance;
}

/** The difference of two medians. `step` is the smallest difference that the timer can show. */
export function compare(before: readonly number[], after: readonly number[], step: number = 0): Difference {
  return compareSums([{ values: before, weight: 1 }], [{ values: after, weight: 1 }], step);
}

export function compareSums(earlier: readonly Term[], later: readonly Term[], step: number): Difference {
  const [before, after] = [estimate(earlier, 0.95).value, estimate(later, 0.95).value];
  const difference = after - before;
  const relative = before > 0 ? difference / before : null;
  const known = { before, after, difference, relative, confidence: COMPARISON_CONFIDENCE };
  const spread = estimate([...earlier, ...later], COMPARISON_CONFIDENCE).margin;
  if (spread === null) return { ...known, low: null, high: null, verdict: 'unknown' };
  const margin = Math.max(spread, SMALLEST_CHANGE * before, step * later.length);
  const direction = difference > 0 ? 'higher' : 'lower';
  // In floating point, a difference of exactly one step can come out slightly above the step.
  const verdict = Math.abs(difference) > margin * (1 + 1e-9) ? direction : 'noise';
  return { ...known, low: difference - margin, high: difference + margin, verdict };
}

/** The squared standard error of the mean that is left when a fifth of the values is cut from each end. */
function trimmedError(values: readonly number[]): { variance: number; freedom: number } {
  const sorted = ascending(values);
  const cut = Math.floor(sorted.length / 5);
  const [least = 0, most = 0] = [sorted.at(cut), sorted.at(-1 - cut)];
  const kept = sorted.length - 2 * cut;
  const clamped = sorted.map((value) => Math.min(Math.max(value, least), most));
  return { variance: sumOfSquares(clamped) / (kept * (kept - 1)), freedom: kept - 1 };
}

/** Between the table's rows, the logarithm of t is close to linear in the inverse of the degrees of freedom. */
function tValue(freedom: number, confidence: Confidence): number {
  const column = confidence === 0.95 ? 1 : 2;
  const next = T_VALUES.findIndex(([degrees]) => degrees >= freedom);
  const [below, above] = [T_VALUES[next - 1], T_VALUES.at(next) ?? T_VALUES[0]];
  if (!below) return above[column];
  const part = (1 / below[0] - 1 / freedom) / (1 / below[0] - 1 / above[0]);
  return below[column] * (above[column] / below[column]) ** part;
}

/** The places of values that lie far from the rest: by ten median absolute deviations, and by a tenth of the median. */
export function findOutliers(values: readonly number[]): number[] {
  if (values.length < 4) return [];
  const middle = median(values);
  const limit = Math.max(10 * median(values.map((value) => Math.abs(value - middle))), middle / 10);
  return values.flatMap((value, index) => (Math.abs(value - middle) > limit ? [index] : []));
}

function ascending(values: readonly number[]): number[] {
  return values.toSorted((a, b) => a - b);
}

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function sumOfSquares(values: readonly number[]): number {
  const centre = mean(values);
  return values.reduce((sum, value) => sum + (value - centre) ** 2, 0);
}
