// The sizing of a sensor in sentences, from which a reader can calculate it again.
import type { Inspection } from '../../benchmark/figures.ts';
import type { ResultTrace, Trial } from '../../benchmark/model.ts';
import { goodRuns } from '../../benchmark/timing.ts';
import { formatBytes, formatCount, plural } from '../../system/units.ts';
import { describeFixes, describeShare, inspectionOf, isLow } from '../inspection.ts';
import type { Results } from '../model.ts';
import { formatRange, formatRate } from '../rates.ts';
import { ASSUMED_CAPTURE_SECONDS, type Unknown } from './cores.ts';
import { describeHeaviest, heaviestTrials } from './loads.ts';
import { flowMemory, perWorker } from './memory.ts';
import { type Sized, sizeTrial } from './size.ts';

/** Why a trial has no figure, and what to do. */
export const UNKNOWN: Record<Unknown, [reason: string, fix: string]> = {
  uninspected: ['too little of the traffic was inspected', ''],
  old: ['these results do not separate the start-up, so run the benchmark again', ''],
  short: ['the trace is too short', ''],
  'no startup': ['the start-up could not be measured', ''],
  busy: [
    'other programs kept the machine busy',
    'Their load slows the engine even by CPU time, so measure again while nothing else runs.',
  ],
  noisy: ['the runs vary too much', 'Measure again on a longer trace, or with more runs.'],
};

export function formatCores(cores: number): string {
  return cores >= 100 ? formatCount(cores) : `${Number(cores.toPrecision(cores >= 10 ? 3 : 2))}`;
}

/** The answer for each trace. */
export function describeSizing(results: Results, lineRate: number): string[] {
  const rate = formatRate(lineRate, 'bit');
  if (results.traces.length === 0) return [`The sensor can't be sized for ${rate}, because no trace was read.`];
  return results.traces.flatMap((trace, index) => {
    const traffic = results.traces.length > 1 ? `traffic like ${trace.name}` : 'this traffic';
    const unknown = (reason: string): string => `The cores that ${traffic} needs at ${rate} are not known: ${reason}.`;
    const heaviest = heaviestTrials(results, index);
    const [trial, sizing] = largestSizing(results, heaviest, lineRate);
    if (!trial || !sizing) return unknown('no trial has a good run');
    const inspection = inspectionOf(results, trial);
    const refusal = isLow(inspection) && [unknown(describeShare(inspection)), describeFixes(inspection)];
    if (typeof sizing === 'string')
      return (refusal || [unknown(UNKNOWN[sizing][0]), UNKNOWN[sizing][1]]).filter(Boolean);
    const needs = `${describeNeeds(sizing)}, with ${describeHeaviest(results, heaviest)}.`;
    return [
      ...(refusal
        ? [...refusal, `A live sensor skips that traffic too. If the link always has as much of it, it takes ${needs}`]
        : [`At ${rate}, ${traffic} needs ${needs}`]),
      ...describeFailed(results, index),
      describeCores(results, trial, sizing),
      describeMemory(results, trial, trace, sizing),
      ...(inspection ? [] : ['These results do not show how much of the traffic the engine really inspected.']),
      ...(results.settings.additive || results.trials.length <= 2 * results.traces.length
        ? []
        : ['The trials do not add up, so none loads everything. To size them together, set additive=true.']),
    ];
  });
}

/** The slowest trial decides whether the answer is known. */
function largestSizing(results: Results, trials: Trial[], lineRate: number): [Trial?, (Sized | Unknown)?] {
  const all = trials.map((trial): [Trial, Sized | Unknown] => [trial, sizeTrial(results, trial, lineRate)]);
  const cores = ([, sizing]: (typeof all)[number]): number => (typeof sizing === 'string' ? 0 : sizing.cores);
  return (typeof all[0]?.[1] === 'string' ? all[0] : all.toSorted((a, b) => cores(b) - cores(a))[0]) ?? [];
}

/** A trial with no good run counts in no figure, though the sensor would load what the trial adds. */
function describeFailed({ trials }: Results, trace: number): string[] {
  const failed = trials.filter((trial) => trial.trace === trace && !trial.statistics && trial.state !== 'skipped');
  const labels = failed.map(({ label }) => label).join(', ');
  return failed.length > 0 ? [`That leaves out ${labels}, which had no good run. The sensor may need much more.`] : [];
}

function describeNeeds(sizing: Sized): string {
  const { cores, cores_low, cores_high, memory_bytes, memory_bytes_low, memory_bytes_high } = sizing;
  // The count is rounded up to whole cores, so the interval is rounded outwards, and always holds the count.
  const [low, high] = [Math.max(Math.floor(cores_low ?? 0), 1), Math.ceil(cores_high ?? 0)];
  const range = high > low ? ` (${formatRange(low, high, formatCount)})` : '';
  const interval = cores_low === null ? ' (one run gives no interval)' : range;
  const memory =
    memory_bytes_high === null
      ? `at least ${formatBytes(memory_bytes)} of memory`
      : `${formatBytes(memory_bytes)} of memory (${formatRange(memory_bytes_low, memory_bytes_high, formatBytes)})`;
  return `${plural(Math.max(Math.ceil(cores), 1), 'core')}${interval} and ${memory}`;
}

function describeCores(results: Results, trial: Trial, sizing: Sized): string {
  const { bits_per_second: lineRate, cores, cores_extrapolated, measured_workers: workers, basis } = sizing;
  const { threads, uninspected, bursts, capture } = basis.factors;
  const runs = goodRuns(trial.runs).length;
  const rate = formatRate(basis.bits_per_second, 'bit');
  const isSteadyRate = trial.steady && rate === formatRate(trial.steady.bits_per_second, 'bit');
  const which = basis.quiet_runs < runs ? `the ${basis.quiet_runs} of ${runs} runs` : 'the runs';
  const source = isSteadyRate ? 'its steady rate' : `by wall time, in ${which} that had a quiet machine`;
  const measuredCapture = results.settings.capture_seconds_per_packet;
  const microseconds = Number(((measuredCapture ?? ASSUMED_CAPTURE_SECONDS) * 1e6).toPrecision(2));
  const factors: [number, string][] = [
    [threads, workers > 1 ? `the CPU time of ${workers} workers` : "the engine's other threads"],
    [uninspected, 'the traffic that was not inspected'],
    [bursts, 'the slow stretches of the runs'],
    [capture, `capturing (${measuredCapture ? '' : 'an assumed '}${microseconds} µs a packet)`],
  ];
  const times = factors.flatMap(([factor, what]) =>
    factor >= 1.005 ? `, times ${factor.toFixed(2)} for ${what}` : [],
  );
  const unit = results.provenance.engine.name === 'suricata' || workers > 1 ? 'worker' : 'process';
  const hasBursts = trial.runs.some((run) => run.burst_factor);
  return [
    `The ${formatCores(cores)} cores are ${formatRate(lineRate, 'bit')} over one ${unit}'s ${rate} (${source})${times.join('')}.`,
    cores_extrapolated && 'No run reached the line rate, so they are extrapolated.',
    !hasBursts && 'The runs do not show their slowest stretch, so add a reserve for that.',
  ]
    .filter(Boolean)
    .join(' ');
}

function describeMemory(results: Results, trial: Trial, trace: ResultTrace, sizing: Sized): string {
  const flows = flowMemory(results, trial, trace, sizing.bits_per_second);
  const [each, further] = [
    perWorker(results, trial),
    Math.ceil(flows ? sizing.cores : (sizing.cores_low ?? sizing.cores)) - 1,
  ];
  const start = `The memory is ${formatBytes(trial.startup?.peak_rss_bytes ?? 0)} at start-up`;
  const workers = each > 0 && further > 0 ? `, ${formatBytes(each)} for each of ${plural(further, 'more worker')}` : '';
  if (!flows) {
    const reason = trace.held ? 'this trace has too few flows to show that; use a longer one' : 'that was not measured';
    return `${start}${workers}, and what the trace added. It grows with the flows that the engine holds, but ${reason}.`;
  }
  const { held_seconds: seconds = 0, flows: count = 1 } = trace.held?.[flows.kind] ?? {};
  const held = plural(Number(flows.flows.toPrecision(3)), flows.kind === 'tcp' ? 'TCP connection' : 'UDP flow');
  const unmeasured = each === 0 && further > 0 ? " --workers 2 would also measure a worker's memory." : '';
  return (
    `${start}${workers}, and ${formatBytes(flows.bytesEach)} for each of ${held}, ` +
    `which the engine's time-outs keep for ${formatCount(seconds / count)} s on average.${unmeasured}`
  );
}

/** For each trace, how much of it was inspected. Where that is too little, `inspectionWarnings` says so instead. */
export function describeInspection(results: Results): string[] {
  return inspections(results).flatMap(({ subject, inspection }) =>
    isLow(inspection) ? [] : `${subject}${describeShare(inspection)}.`,
  );
}

export function inspectionWarnings(results: Results): string[] {
  return inspections(results).flatMap(({ name, inspection }) =>
    isLow(inspection)
      ? `${name}: ${describeShare(inspection)}. So its rates are higher than those of inspected traffic. ${describeFixes(inspection)}`
      : [],
  );
}

function inspections(results: Results): { name: string; subject: string; inspection: Inspection }[] {
  return results.traces.flatMap(({ name }, index) => {
    const [trial] = heaviestTrials(results, index);
    const inspection = trial && inspectionOf(results, trial);
    return inspection ? { name, subject: results.traces.length > 1 ? `In ${name}, ` : '', inspection } : [];
  });
}
