// Separates the time that an engine spends on packets from the time that it takes to start, and compares trials.
import { CLOCKS, type Clock, type Startup, type Steady, type Timing } from './figures.ts';
import { METRICS, type Metric, type Run } from './model.ts';
import { compareSums, type Difference, estimate, median, metricOf, type Term } from './statistics.ts';

const RATE_CONFIDENCE = 0.95;
/** A shorter time on packets is mostly cold caches and the engine's own polling. */
const SHORTEST_SECONDS = 0.05;
/** Brig advises a trace whose time on packets is this many times the shortest measurable time. */
const ADVISED_FACTOR = 4;
/** When other programs use this many processors, wall time depends on them more than on the engine. */
const BUSY_LOAD = 0.5;

/**
 * A sensor is sized from at least this many runs on a quiet machine, or from most of the runs if there are few runs in
 * all.
 */
export const FEWEST_QUIET_RUNS = 3;

/** The good runs of one trial: on the trace, and on a trace of one packet. */
export interface Timings {
  runs: readonly Timing[];
  startup: readonly Timing[];
}

/** The smallest difference that the timer can show in each measure. */
export type TimerSteps = Record<Metric, number>;

export interface Costs {
  /** Comparisons of whole runs. */
  metrics: Record<Metric, Difference>;
  /** Comparisons of the time on packets, and of the start-up. Undefined unless both sides have start-up runs. */
  steady: Record<Clock, Difference> | undefined;
  startup: Record<Clock, Difference> | undefined;
}

export function timerSteps(timer: string, intervalSeconds: number): TimerSteps {
  const wall = timer === 'time' ? 0.01 : 0;
  const each = timer === 'sampling' ? Math.max(intervalSeconds, 0.01) : wall;
  // `time` rounds the user and system times separately.
  const cpu = timer === 'time' ? 2 * each : each;
  return { wall_seconds: wall, cpu_seconds: cpu, user_seconds: each, system_seconds: each, peak_rss_bytes: 0 };
}

export function goodRuns(runs: readonly Run[]): Run[] {
  return runs.filter(({ state }) => state === 'ok');
}

export function timingsOf(trial: { runs: readonly Run[]; startup?: Startup | null }): Timings {
  return { runs: goodRuns(trial.runs), startup: trial.startup?.runs ?? [] };
}

/** Wall time, unless the machine was busy and the engine is one that computes on one processor, and doesn't wait. */
export function chooseClock(runs: readonly Run[]): Clock {
  const known = goodRuns(runs).filter((run) => run.other_load !== null);
  const total = (read: (run: Run) => number): number => known.reduce((sum, run) => sum + read(run), 0);
  const wall = total((run) => run.wall_seconds);
  const load = total((run) => (run.other_load ?? 0) * run.wall_seconds) / wall;
  const cpuShare = total((run) => metricOf(run, 'cpu_seconds')) / wall;
  return load >= BUSY_LOAD && cpuShare >= 0.05 && cpuShare <= 1 ? 'cpu_seconds' : 'wall_seconds';
}

/** The time of each run from when the engine announced its start, for the runs in which that was seen. */
export function timesAfterReady(runs: readonly Timing[], clock: Clock): number[] {
  return runs.flatMap((run) => {
    const ready = run[`ready_${clock}`];
    return ready === undefined ? [] : metricOf(run, clock) - ready;
  });
}

/**
 * The time on packets is that of a run minus that of a start-up run. Loading a large rule set varies by more than a
 * short trace takes, so both are counted from the engine's announcement where there is one.
 */
export function packetTerms({ runs, startup }: Timings, clock: Clock): [Term, Term] | undefined {
  if (runs.length === 0 || startup.length === 0) return undefined;
  const isAnnounced = [runs, startup].every((series) => 2 * timesAfterReady(series, clock).length > series.length);
  const values = (series: readonly Timing[]): number[] =>
    isAnnounced ? timesAfterReady(series, clock) : series.map((run) => metricOf(run, clock));
  return [
    { values: values(runs), weight: 1 },
    { values: values(startup), weight: -1 },
  ];
}

export function wholeTerm(runs: readonly Timing[], metric: Metric): Term {
  return { values: runs.map((run) => metricOf(run, metric)), weight: 1 };
}

/** Undefined if either side has no run. `sizeRatio` is the size of the later trace divided by that of the earlier. */
export function compareTimings(
  before: Timings,
  after: Timings,
  steps: TimerSteps,
  sizeRatio: number = 1,
): Costs | undefined {
  if (before.runs.length === 0 || after.runs.length === 0) return undefined;
  const whole = (series: keyof Timings, metric: Metric): Difference =>
    compareSums([wholeTerm(before[series], metric)], [wholeTerm(after[series], metric)], steps[metric]);
  const steady = (clock: Clock): Difference => {
    const scaled = packetTerms(before, clock)?.map((term) => ({ ...term, weight: term.weight * sizeRatio }));
    const change = compareSums(scaled ?? [], packetTerms(after, clock) ?? [], steps[clock]);
    // A percentage of a time that is too short to measure would be arbitrary.
    return change.before < SHORTEST_SECONDS ? { ...change, relative: null } : change;
  };
  const hasStartup = before.startup.length > 0 && after.startup.length > 0;
  return {
    metrics: byKey(METRICS, (metric) => whole('runs', metric)),
    steady: hasStartup ? byKey(CLOCKS, steady) : undefined,
    startup: hasStartup ? byKey(CLOCKS, (clock) => whole('startup', clock)) : undefined,
  };
}

export function byKey<Key extends string, T>(keys: readonly Key[], make: (key: Key) => T): Record<Key, T> {
  return Object.fromEntries(keys.map((key) => [key, make(key)])) as Record<Key, T>;
}

export function startupOf(runs: readonly Timing[]): Startup | null {
  if (runs.length === 0) return null;
  const middle = (metric: Metric): number => median(wholeTerm(runs, metric).values);
  const medians = byKey(['wall_seconds', 'cpu_seconds', 'peak_rss_bytes'], middle);
  return { ...medians, runs: [...runs] };
}

export interface PacketTime {
  seconds: number;
  /** Half the width of the time's 95% interval. Null with a single run. */
  margin: number | null;
  /** A time below this can't be told apart from the variation of the start-up. */
  shortest: number;
}

export function packetTime(timings: Timings, clock: Clock, steps: TimerSteps): PacketTime | undefined {
  const terms = packetTerms(timings, clock);
  if (!terms) return undefined;
  const { value, margin } = estimate(terms, RATE_CONFIDENCE);
  const [, { values: startups }] = terms;
  const typical = median(startups);
  // With very few runs the interval is mostly the t factor, so the variation counts as half the start-up at most.
  const variation = Math.min(estimate([terms[1], terms[1]], RATE_CONFIDENCE).margin ?? typical, typical / 2);
  const shortest = Math.max(SHORTEST_SECONDS, 5 * steps[clock], variation, typical / 10);
  return { seconds: value, margin: margin === null ? null : Math.max(margin, 2 * steps[clock]), shortest };
}

export interface SteadyOutcome {
  steady: Steady | null;
  /** If the trace is too short to tell: how many packets would be enough. */
  packets_needed: number | null;
}

export function steadyRate(
  timings: Timings,
  trace: { packets: number; bytes: number },
  clock: Clock,
  steps: TimerSteps,
): SteadyOutcome {
  const times = byKey(CLOCKS, (each) => packetTime(timings, each, steps));
  const time = times[clock];
  if (!time) return { steady: null, packets_needed: null };
  if (time.seconds < time.shortest) return { steady: null, packets_needed: packetsNeeded(time, trace.packets) };
  const rate = (amount: number, sign: number): number | null => {
    const seconds = time.seconds + sign * (time.margin ?? Number.NaN);
    return seconds > 0 ? Math.round(amount / seconds) : null;
  };
  const bits = trace.bytes * 8;
  const steady: Steady = {
    packets_per_second: Math.round(trace.packets / time.seconds),
    packets_per_second_low: rate(trace.packets, 1),
    packets_per_second_high: rate(trace.packets, -1),
    bits_per_second: Math.round(bits / time.seconds),
    bits_per_second_low: rate(bits, 1),
    bits_per_second_high: rate(bits, -1),
    confidence: RATE_CONFIDENCE,
    clock,
    ...byKey(CLOCKS, (each) => Number(Math.max(times[each]?.seconds ?? 0, 0).toFixed(6))),
  };
  return { steady, packets_needed: null };
}

/** Whether the time is known well enough to say what a longer trace would take. */
export function showsRate({ seconds, margin, shortest }: PacketTime): boolean {
  return seconds > (margin ?? shortest / 4);
}

/**
 * A time that the runs don't show lies between zero and the top of its interval, so the middle of that range is taken.
 */
function packetsNeeded(time: PacketTime, packets: number): number {
  const { seconds, margin, shortest } = time;
  const likely = showsRate(time) ? seconds : (Math.max(seconds, 0) + Math.min(margin ?? shortest / 4, shortest)) / 2;
  return Number(Math.ceil((packets * ADVISED_FACTOR * shortest) / Math.max(likely, shortest / 100)).toPrecision(2));
}
