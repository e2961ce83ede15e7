// How much memory one trial needs at a line rate: the memory at start-up, some for each worker, and some for each flow
// held.
import type { Sizing } from '../../benchmark/figures.ts';
import type { ResultTrace, Trial } from '../../benchmark/model.ts';
import { median } from '../../benchmark/statistics.ts';
import { goodRuns } from '../../benchmark/timing.ts';
import { inspectionOf, missedShare } from '../inspection.ts';
import type { Results } from '../model.ts';
import type { Cores } from './cores.ts';

/**
 * The first packets touch buffers and code that belong to no flow. That adds about this much memory, or this share of
 * the start-up's.
 */
const WARM_UP_BYTES = 2 ** 20;
const WARM_UP_PART = 0.02;
/** With fewer flows than this at a time, their share of the memory can't be told. */
const FEWEST_FLOWS = 100;

export type Memory = Pick<Sizing, 'memory_bytes' | 'memory_bytes_low' | 'memory_bytes_high' | 'memory_extrapolated'>;

export interface FlowMemory {
  /** The kind of flow that the estimate is based on. */
  kind: 'tcp' | 'udp';
  /** How many flows of that kind the engine holds at the line rate, and the memory for each flow. */
  flows: number;
  bytesEach: number;
  /** For all the flows. */
  low: number;
  high: number;
}

export function sizeMemory(results: Results, trial: Trial, trace: ResultTrace, lineRate: number, cores: Cores): Memory {
  const atStart = trial.startup?.peak_rss_bytes ?? 0;
  const peak = median(goodRuns(trial.runs).map((run) => run.peak_rss_bytes));
  const fixed = (count: number | null): number =>
    atStart + perWorker(results, trial) * Math.max(Math.ceil(count ?? cores.cores) - 1, 0);
  const flows = flowMemory(results, trial, trace, lineRate);
  // The engine may hold more flows at a higher rate, but it does not hold fewer.
  const measured = lineRate * trace.duration >= trace.bytes * 8 ? Math.max(peak - atStart, 0) : 0;
  const low = Math.round(fixed(cores.cores_low) + (flows?.low ?? measured));
  const likely = flows ? Math.round(fixed(null) + flows.flows * flows.bytesEach) : low;
  return {
    memory_bytes: likely,
    memory_bytes_low: low,
    memory_bytes_high: flows ? Math.round(fixed(cores.cores_high) + flows.high) : null,
    memory_extrapolated: likely > peak,
  };
}

/** Suricata's workers are threads that share the rules. Any other engine needs a whole process for each worker. */
export function perWorker({ provenance }: Results, { startup, scaling }: Trial): number {
  const [atStart, most] = [startup?.peak_rss_bytes ?? 0, scaling?.findLast((point) => point.startup)];
  if (most?.startup && most.workers > 1) return Math.max(most.startup.peak_rss_bytes - atStart, 0) / (most.workers - 1);
  return provenance.engine.name === 'suricata' ? 0 : atStart;
}

/**
 * The number of flows that an engine holds is the flows that begin each second, times the seconds for which each is
 * held. Neither depends on the trace's length. Undefined if the trace has too few flows to show one flow's memory.
 */
export function flowMemory(
  results: Results,
  trial: Trial,
  { held, bytes }: ResultTrace,
  lineRate: number,
): FlowMemory | undefined {
  const runs = goodRuns(trial.runs);
  if (!held || !trial.startup || runs.some((run) => run.peak_rss_lower_bound)) return undefined;
  const atStart = trial.startup.peak_rss_bytes;
  const added = runs.map((run) => run.peak_rss_bytes - atStart);
  const doubt = Math.max(WARM_UP_BYTES, WARM_UP_PART * atStart);
  const inTrace = held.tcp.most_held + held.udp.most_held;
  if (inTrace < FEWEST_FLOWS || Math.min(...added) < 2 * doubt) return undefined;
  const tracesPerSecond = lineRate / (bytes * 8);
  // A TCP connection takes many times the memory of a UDP flow. The interval allows for as little as twice.
  const kind = held.tcp.most_held >= inTrace / 10 ? 'tcp' : 'udp';
  const flows = held[kind].held_seconds * tracesPerSecond;
  const growths = [
    flows / held[kind].most_held,
    ((2 * held.tcp.held_seconds + held.udp.held_seconds) * tracesPerSecond) / (inTrace + held.tcp.most_held),
  ];
  const uninspected = 1 / (1 - missedShare(inspectionOf(results, trial)));
  return {
    kind,
    flows,
    bytesEach: (median(added) * uninspected) / held[kind].most_held,
    low: (Math.min(...added) - doubt) * Math.min(...growths),
    high: (Math.max(...added) + doubt) * Math.max(...growths) * uninspected,
  };
}
