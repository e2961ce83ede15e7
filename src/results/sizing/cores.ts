// How many cores one trial needs at a line rate, or why that is not known.
import type { Clock, Scaling, Sizing, Timing } from '../../benchmark/figures.ts';
import { isQuiet } from '../../benchmark/load.ts';
import type { ResultTrace, Trial } from '../../benchmark/model.ts';
import { median } from '../../benchmark/statistics.ts';
import { FEWEST_QUIET_RUNS, packetTime, type Timings, timingsOf } from '../../benchmark/timing.ts';
import { stepsOf } from '../costs.ts';
import { inspectionOf, isLow, isLowLiveToo, missedShare } from '../inspection.ts';
import type { Results } from '../model.ts';
import { slowTime } from './slow-time.ts';

/** The kernel's time to capture a packet, where that time could not be measured. */
export const ASSUMED_CAPTURE_SECONDS = 3e-6;
/** How far the true cost of capturing may lie from the assumed or measured cost, as a part of that cost. */
const CAPTURE_DOUBT = 0.25;
/** An interval whose top is more than this many times its bottom is too wide to report. */
const WIDEST_INTERVAL = 2;

export type Unknown = 'uninspected' | 'old' | 'short' | 'no startup' | 'busy' | 'noisy';

export type Cores = Pick<Sizing, 'cores' | 'cores_low' | 'cores_high' | 'measured_workers' | 'cores_extrapolated'> &
  Required<Pick<Sizing, 'basis'>>;

export function sizeCores(results: Results, trial: Trial, trace: ResultTrace, lineRate: number): Cores | Unknown {
  const inspection = inspectionOf(results, trial);
  if (isLow(inspection) && !isLowLiveToo(inspection)) return 'uninspected';
  if (!trial.steady) return trial.startup === undefined ? 'old' : trial.packets_needed ? 'short' : 'no startup';
  const quiet = quietTimings(results, trial, timingsOf(trial));
  if (!quiet) return 'busy';
  const timeOf = (timings: Timings, clock: Clock): number => packetTime(timings, clock, stepsOf(results))?.seconds ?? 0;
  const wall = timeOf(quiet, 'wall_seconds');
  const reaches = ({ steady }: Pick<Trial, 'steady'>): boolean => (steady?.bits_per_second ?? 0) >= lineRate;
  const scaled = reaches(trial) ? [] : scaledPoints(results, trial);
  const point = scaled.find(reaches) ?? scaled.at(-1);
  // CPU time includes the engine's helper threads, and wall time includes its waits, so the longer counts.
  // Several workers may use more CPU time than one, because they share locks and caches.
  const threads = Math.max(wall, timeOf(quiet, 'cpu_seconds'), point ? timeOf(point.timings, 'cpu_seconds') : 0) / wall;
  const uninspected = 1 / (1 - missedShare(inspection));
  const capture = trace.packets * (results.settings.capture_seconds_per_packet ?? ASSUMED_CAPTURE_SECONDS);
  const slow = slowTime(quiet, wall);
  const inEngine = (seconds: number): number => seconds * threads * uninspected;
  const seconds = inEngine(slow.seconds) + capture;
  const low = inEngine(slow.low) + capture * (1 - CAPTURE_DOUBT);
  const high = inEngine(slow.high) + capture * (1 + CAPTURE_DOUBT);
  if (!(wall > 0 && high <= WIDEST_INTERVAL * low)) return 'noisy';
  const coresFor = (time: number): number => rounded((time * lineRate) / (trace.bytes * 8));
  return {
    cores: coresFor(seconds),
    cores_low: quiet.runs.length > 1 ? coresFor(low) : null,
    cores_high: quiet.runs.length > 1 ? coresFor(high) : null,
    measured_workers: point?.workers ?? 1,
    cores_extrapolated: !reaches(point ?? trial),
    basis: {
      bits_per_second: Math.round((trace.bytes * 8) / wall),
      quiet_runs: quiet.runs.length,
      factors: {
        threads: rounded(threads),
        uninspected: rounded(uninspected),
        bursts: rounded(slow.seconds / wall),
        capture: rounded(seconds / inEngine(slow.seconds)),
      },
    },
  };
}

function rounded(value: number): number {
  return Number(value.toPrecision(4));
}

/** The runs during which other programs left the machine alone. Undefined if there are too few such runs. */
function quietTimings({ settings, warnings }: Results, trial: Trial, { runs, startup }: Timings): Timings | undefined {
  const processors = settings.machine_processors ?? settings.processors ?? 1;
  // A run that is too short to show the load is taken to be like the trial's other runs, or the benchmark as a whole.
  const known = trial.runs.flatMap((run) => run.other_load ?? []);
  const isUsuallyQuiet =
    known.length > 0
      ? isQuiet(median(known), processors)
      : !warnings.some((warning) => warning.startsWith('the machine was busy'));
  const keep = (all: readonly Timing[], byDefault: boolean): Timing[] =>
    all.filter(({ other_load: load }) => (typeof load === 'number' ? isQuiet(load, processors) : byDefault));
  const [quiet, quietStarts] = [keep(runs, isUsuallyQuiet), keep(startup, true)];
  if (quiet.length < FEWEST_QUIET_RUNS && 2 * quiet.length <= runs.length) return undefined;
  const hasStarts = quietStarts.length >= Math.min(startup.length, FEWEST_QUIET_RUNS);
  // Load only lengthens a start-up, and a longer start-up would shorten the time on packets, so the quickest start-ups
  // are taken.
  const quickest = startup.toSorted((a, b) => a.wall_seconds - b.wall_seconds).slice(0, FEWEST_QUIET_RUNS);
  return { runs: quiet, startup: hasStarts ? quietStarts : quickest };
}

/**
 * By rising number of workers. More workers than processors show only how they compete, so those counts are left out.
 */
function scaledPoints(results: Results, trial: Trial): (Scaling & { timings: Timings })[] {
  return (trial.scaling ?? []).flatMap((point) => {
    const { workers, runs, startup, steady } = point;
    const counts = steady && workers > 1 && workers <= (results.settings.processors ?? workers);
    const timings = counts && quietTimings(results, trial, { runs, startup: startup?.runs ?? [] });
    return timings ? { ...point, timings } : [];
  });
}
