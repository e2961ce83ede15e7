// There are few timings, and other programs on the machine skew them. So this file uses medians and trimmed means.
import type { Comparison, Metric, Run, Summary } from './model.ts';

/** A benchmark makes dozens of comparisons: at 95%, one of them would usually be a false alarm. */
const COMPARISON_CONFIDENCE = 0.99;
/** Smaller relative changes count as noise. On a very quiet machine they would be significant, but of no practical use. */
const SMALLEST_CHANGE = 0.01;
/** Student's t for a two-sided 99% interval, as [degrees of freedom, value]. */
// biome-ignore format: a table
const T_VALUES = [
  [1, 63.657], [2, 9.925], [3, 5.841], [4, 4.604], [5, 4.032], [6, 3.707], [7, 3.499], [8, 3.355], [10, 3.169],
  [12, 3.055], [15, 2.947], [20, 2.845], [30, 2.75], [60, 2.66], [120, 2.617],
] as const;

function metricOf(run: Run, metric: Metric): number {
  return metric === 'cpu_seconds' ? run.user_seconds + run.system_seconds : run[metric];
}

/** One measure of the runs that count. */
export function valuesOf(runs: readonly Run[], metric: Metric): number[] {
  return runs.filter((run) => run.state === 'ok').map((run) => metricOf(run, metric));
}

/** Compares two sets of runs in one measure. Undefined if either has no good run. */
export function compareRuns(before: readonly Run[], after: readonly Run[], metric: Metric): Comparison | undefined {
  const [earlier, later] = [valuesOf(before, metric), valuesOf(after, metric)];
  return earlier.length > 0 && later.length > 0 ? compare(earlier, later) : undefined;
}

export function median(values: readonly number[]): number {
  const sorted = ascending(values);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2;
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

/** The difference of two medians, with the interval of Yuen's test, which ignores up to one outlier in five runs. */
export function compare(before: readonly number[], after: readonly number[]): Comparison {
  const base = median(before);
  const difference = median(after) - base;
  const known = { difference, relative: base === 0 ? null : difference / base, confidence: COMPARISON_CONFIDENCE };
  if (before.length < 2 || after.length < 2) return { ...known, low: null, high: null, verdict: 'unknown' };
  const [first, second] = [trimmedError(before), trimmedError(after)];
  const variance = first.variance + second.variance;
  const freedom = variance ** 2 / (first.variance ** 2 / first.freedom + second.variance ** 2 / second.freedom);
  const margin = Math.max(variance > 0 ? tValue(freedom) * Math.sqrt(variance) : 0, SMALLEST_CHANGE * base);
  const direction = difference > 0 ? 'higher' : 'lower';
  const verdict = Math.abs(difference) > margin ? direction : 'noise';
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
function tValue(freedom: number): number {
  const next = T_VALUES.findIndex(([degrees]) => degrees >= freedom);
  const [below, above] = [T_VALUES[next - 1], T_VALUES.at(next) ?? T_VALUES[0]];
  if (!below) return above[1];
  const part = (1 / below[0] - 1 / freedom) / (1 / below[0] - 1 / above[0]);
  return below[1] * (above[1] / below[1]) ** part;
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
