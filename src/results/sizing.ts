// How many cores and how much memory a sensor needs for the trace's kind of traffic at a line rate.
import type { Scaling, Sizing, Steady } from '../benchmark/figures.ts';
import type { ResultTrace, Trial } from '../benchmark/model.ts';
import { median } from '../benchmark/statistics.ts';
import { goodRuns, type PacketTime, packetTime } from '../benchmark/timing.ts';
import { BASELINE } from '../benchmark/trials.ts';
import { formatBytes, formatCount, plural } from '../system/units.ts';
import { stepsOf } from './costs.ts';
import type { Results } from './model.ts';
import { formatRange, formatRate } from './rates.ts';

/** Memory for connections is scaled from the trace's own rate to the line rate, but by no more than this factor. */
const MOST_MEMORY_FACTOR = 1000;

type Measured = Scaling & { steady: Steady };

/** One for each trial that has a steady rate. */
export function sizeTrials(results: Results, bitsPerSecond: number): Sizing[] {
  return results.trials.flatMap((trial) => {
    const [trace, points] = [results.traces[trial.trace], measuredPoints(results, trial)];
    const [single] = points;
    if (!trace || single?.workers !== 1) return [];
    const reached = points.find(({ steady }) => steady.bits_per_second >= bitsPerSecond);
    const point = reached ?? points.at(-1) ?? single;
    const { seconds, margin } = coreTime(results, single, point);
    const coresFor = (time: number): number => Number(((time * bitsPerSecond) / (trace.bytes * 8)).toPrecision(4));
    const cores = coresFor(seconds);
    return {
      trial: trial.name,
      trace: trial.trace,
      bits_per_second: bitsPerSecond,
      cores,
      cores_low: margin === null ? null : coresFor(Math.max(seconds - margin, 0)),
      cores_high: margin === null ? null : coresFor(seconds + margin),
      measured_workers: point.workers,
      cores_extrapolated: !reached,
      ...sizeMemory(results, [single, point], Math.ceil(cores), bitsPerSecond / ownRate(trace)),
    };
  });
}

/** By rising number of workers. More workers than processors show only how they compete, so those are left out. */
function measuredPoints({ settings }: Results, trial: Trial): Measured[] {
  const single = {
    workers: 1,
    runs: goodRuns(trial.runs),
    startup: trial.startup ?? null,
    steady: trial.steady ?? null,
  };
  const more = trial.scaling?.filter(({ workers }) => workers > 1 && workers <= (settings.processors ?? workers)) ?? [];
  return [single, ...more].filter((point): point is Measured => point.steady !== null);
}

/**
 * How long the trace keeps one core busy. CPU time includes the engine's helper threads, and wall time includes its
 * waits, so the longer counts. Several workers may use more CPU time than one, because they share locks and caches.
 */
function coreTime(results: Results, single: Measured, point: Measured): Pick<PacketTime, 'seconds' | 'margin'> {
  const times = [
    [single, single.steady.clock],
    [single, 'cpu_seconds'],
    [point, 'cpu_seconds'],
  ] as const;
  const [longest = { seconds: 0, margin: null }] = times
    .flatMap(
      ([{ runs, startup }, clock]) => packetTime({ runs, startup: startup?.runs ?? [] }, clock, stepsOf(results)) ?? [],
    )
    .sort((a, b) => b.seconds - a.seconds);
  return longest;
}

/**
 * The memory at start-up is needed once, and then some for each worker. What the trace adds to that is mostly
 * connections, and the number of open connections grows with the rate.
 */
function sizeMemory(
  { provenance }: Results,
  [single, point]: [Measured, Measured],
  workers: number,
  factor: number,
): Pick<Sizing, 'memory_bytes' | 'memory_bytes_low' | 'memory_bytes_high' | 'memory_extrapolated'> {
  const atStart = ({ startup }: Measured): number => startup?.peak_rss_bytes ?? 0;
  const peaks = single.runs.map((run) => run.peak_rss_bytes);
  const forTraffic = (peak: number): number => Math.max(peak - atStart(single), 0);
  // Suricata's workers are threads that share the rules. Any other engine needs a whole process for each.
  const unmeasured = provenance.engine.name === 'suricata' ? 0 : atStart(single);
  const perWorker =
    point.workers > 1 ? Math.max(atStart(point) - atStart(single), 0) / (point.workers - 1) : unmeasured;
  const fixed = atStart(single) + perWorker * Math.max(workers - 1, 0);
  const low = Math.round(fixed + forTraffic(median(peaks)));
  const scaled = (peak: number): number => Math.round(fixed + forTraffic(peak) * Math.max(factor, 1));
  const canScale = factor <= MOST_MEMORY_FACTOR;
  return {
    memory_bytes: canScale ? scaled(median(peaks)) : low,
    memory_bytes_low: low,
    memory_bytes_high: canScale ? scaled(Math.max(...peaks)) : null,
    memory_extrapolated: factor > 1 || workers > point.workers,
  };
}

/** The bits a second at which the trace was captured. */
function ownRate({ bytes, duration }: ResultTrace): number {
  return duration > 0 ? (bytes * 8) / duration : Number.POSITIVE_INFINITY;
}

/** The trial that a sensor is sized for: the one that loads everything, or else the slowest. */
export function heaviestTrial({ trials, settings }: Results, trace: number): Trial | undefined {
  const measured = trials.filter((trial) => trial.trace === trace && trial.statistics);
  const rate = (trial: Trial): number => trial.steady?.bits_per_second ?? Number.MAX_VALUE;
  const slowest = measured.toSorted((a, b) => rate(a) - rate(b))[0];
  return measured.find(({ scaling }) => scaling?.length) ?? (settings.additive ? measured.at(-1) : slowest);
}

/** `the baseline`, `http`, or where trials add up, `all up to http`. */
export function describeLoad({ settings }: Results, { name, label, cost }: Trial): string {
  if (name === BASELINE) return 'the baseline';
  return settings.additive && cost && cost.over !== BASELINE ? `all up to ${label}` : label;
}

/** The rate with some number of workers, divided by that with one. */
export function speedUp({ scaling }: Trial, steady: Steady | null): number | null {
  const single = scaling?.[0]?.steady;
  return steady && single ? steady.bits_per_second / single.bits_per_second : null;
}

export function formatCores(cores: number): string {
  return cores >= 100 ? formatCount(cores) : `${Number(cores.toPrecision(2))}`;
}

/** The answer in sentences, for each trace. */
export function describeSizing(results: Results, bitsPerSecond: number): string[] {
  const rate = formatRate(bitsPerSecond, 'bit');
  const sizings = sizeTrials(results, bitsPerSecond);
  if (results.traces.length === 0) return [`The sensor can't be sized for ${rate}, because no trace was read.`];
  return results.traces.flatMap((trace, index) => {
    const trial = heaviestTrial(results, index);
    const sizing = sizings.find((each) => each.trace === index && each.trial === trial?.name);
    const traffic = results.traces.length > 1 ? `traffic like ${trace.name}` : 'this traffic';
    if (!trial || !sizing) return `The cores that ${traffic} needs at ${rate} are not known: ${whyUnsized(trial)}.`;
    const { cores, cores_low, cores_high, memory_bytes, memory_bytes_low, memory_bytes_high } = sizing;
    const whole = Math.max(Math.ceil(cores), 1);
    const interval =
      cores_low === null
        ? 'one run gives no interval'
        : `95% interval ${formatRange(cores_low, cores_high, formatCores)}`;
    const range = formatRange(memory_bytes_low, memory_bytes_high, formatBytes);
    const memory =
      memory_bytes_high === null
        ? `at least ${formatBytes(memory_bytes)} of memory`
        : `${formatBytes(memory_bytes)} of memory (${range})`;
    return [
      `At ${rate}, ${traffic} needs ${plural(whole, 'core')} (${interval}) and ${memory}, with ${describeLoad(results, trial)}.`,
      describeBasis(results, trial, sizing, trace),
    ];
  });
}

function whyUnsized(trial: Trial | undefined): string {
  if (!trial) return 'no trial has a good run';
  if (trial.startup === undefined) return 'these results do not separate the start-up, so run the benchmark again';
  return trial.packets_needed ? 'the trace is too short' : 'the start-up could not be measured';
}

function describeBasis(results: Results, trial: Trial, sizing: Sizing, trace: ResultTrace): string {
  const { measured_workers: workers, cores_extrapolated, memory_extrapolated } = sizing;
  const { name } = results.provenance.engine;
  const reached =
    measuredPoints(results, trial).find((point) => point.workers === workers)?.steady.bits_per_second ?? 0;
  const unit = name === 'suricata' || workers > 1 ? plural(workers, 'worker') : 'one process';
  const cores = `The cores are ${cores_extrapolated ? 'extrapolated from' : 'measured with'} ${unit}, which reached ${formatRate(reached, 'bit')}.`;
  const own = ownRate(trace);
  const source = own < sizing.bits_per_second ? `the trace's own rate, ${formatRate(own, 'bit')}` : unit;
  const zeek = name === 'zeek' ? ' Zeek has no workers when it reads a trace, so it is sized from one process.' : '';
  return `${cores}${memory_extrapolated ? ` The memory is extrapolated from ${source}.` : ''}${zeek}`;
}
