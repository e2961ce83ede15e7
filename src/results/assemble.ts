// Builds the results document from the files of a results folder, finished or not.
import { METRICS, type ResultTrace, type Run, type Trial } from '../benchmark/model.ts';
import { type Plan, type PlannedTrial, readProfile, readRun, readRuns } from '../benchmark/results-folder.ts';
import { findOutliers, summarize, valuesOf } from '../benchmark/statistics.ts';
import { spread, thin } from '../benchmark/thin.ts';
import { byKey, compareTimings, timingsOf } from '../benchmark/timing.ts';
import { isSkipped, referenceOf } from '../benchmark/trials.ts';
import { formatDuration, plural } from '../system/units.ts';
import { clockOf, stepsOf } from './costs.ts';
import { type Gap, RESULTS_FORMAT, type Results } from './model.ts';
import { sizeTrials } from './sizing/size.ts';
import { withSteadyRates } from './steady.ts';

/** Limits for the whole document, divided among the trials. The folder keeps everything. */
const BUDGET = { samples: 3000, blocks: 3000 };
const MOST = { samples: 400, warnings: 40, functions: 300 };
const FEWEST = 20;

export function assembleResults(folder: string, plan: Plan): Results {
  const { id, started, provenance, settings, inventory, traces } = plan;
  const whole = plan.trials.map((trial) => assembleTrial(folder, plan, trial));
  const clock = clockOf({ trials: whole });
  const measured = whole.map((trial) => withSteadyRates(trial, folder, plan, clock));
  const trials = measured.map((trial, index) => ({ ...trial, cost: costOf(trial, measured.slice(0, index), plan) }));
  const finished = trials.some(({ state }) => state === 'unfinished') ? null : plan.finished;
  const sampled = trials.some(({ runs }) => runs.some((run) => run.state === 'ok' && run.cpu_lower_bound));
  const warnings = [
    ...plan.warnings,
    ...(sampled ? ['CPU times and peak memory were only sampled, so they are lower bounds'] : []),
  ];
  const gaps = trials.flatMap((trial) => gapsOf(trial, plan));
  if (!inventory) gaps.push({ subject: 'inventory', trace: null, reason: 'it was not taken' });
  const identity = { format: RESULTS_FORMAT, kind: 'benchmark', id, started, finished, redacted: false } as const;
  const results = { ...identity, provenance, settings, gaps, warnings, trials, traces, inventory };
  const lineRate = settings.line_rate_bits_per_second;
  return lineRate ? { ...results, sizing: sizeTrials(results, lineRate) } : results;
}

function assembleTrial(folder: string, plan: Plan, planned: PlannedTrial): Trial {
  const { name, label, trace, adds, contents, skipped } = planned;
  const runs: Run[] = [];
  const warnings = new Set(planned.warnings);
  let inspection: Trial['inspection'];
  for (const record of readRuns(folder, { trial: planned, workers: 1, isStartup: false })) {
    runs.push(record.run);
    inspection ??= record.inspection;
    for (const warning of record.warnings) warnings.add(warning);
  }
  const good = runs.filter(({ state }) => state === 'ok');
  const error = planned.error ?? runs.find(({ state }) => state !== 'ok')?.error ?? null;
  const statistics = good.length > 0 ? byKey(METRICS, (metric) => summarize(valuesOf(good, metric))) : null;
  const [summary, seconds] = [plan.reads_trace ? plan.traces[trace] : undefined, statistics?.wall_seconds.median];
  const profile = readProfile(folder, planned);
  if (profile?.error) warnings.add(`the profiling run failed: ${profile.error}`);
  return {
    name,
    label,
    trace,
    adds,
    ...(contents && { contents }),
    skipped,
    state: error ? 'failed' : isSkipped(planned) ? 'skipped' : good.length < plan.settings.runs ? 'unfinished' : 'ok',
    error,
    warnings: [...outlierWarnings(good), ...warnings].slice(0, MOST.warnings),
    runs,
    statistics,
    packets_per_second: summary && seconds ? Math.round(summary.packets / seconds) : null,
    bits_per_second: summary && seconds ? Math.round((summary.bytes * 8) / seconds) : null,
    ...(inspection && { inspection }),
    cost: null,
    ...timelineOf(folder, plan, planned, good),
    function_profile: profile?.profile ? hottest(profile.profile) : null,
    ...(profile?.rules && { rule_profile: profile.rules }),
  };
}

/** The samples and prof.log of the run of median length. */
function timelineOf(
  folder: string,
  plan: Plan,
  trial: PlannedTrial,
  good: Run[],
): Pick<Trial, 'sampled_run' | 'samples' | 'profile_log'> {
  const middle = good.toSorted((a, b) => a.wall_seconds - b.wall_seconds)[good.length >> 1];
  const record = middle && readRun(folder, trial, middle.number);
  const share = (budget: number): number => Math.max(Math.floor(budget / plan.trials.length), FEWEST);
  const log = record?.profile_log;
  const intoTrace = <T extends Timed>(entry: T): T => withTraceTime(entry, plan.traces[trial.trace]);
  return {
    sampled_run: record?.run.number ?? null,
    samples: thin(record?.samples ?? [], Math.min(share(BUDGET.samples), MOST.samples)).map(intoTrace),
    profile_log: log ? { ...log, blocks: spread(log.blocks, share(BUDGET.blocks)).map(intoTrace) } : null,
  };
}

interface Timed {
  network_time: number | null;
}

/** Turns Unix time into seconds since the first packet, which plot better and don't tell when the traffic was. */
function withTraceTime<T extends Timed>(entry: T, trace: ResultTrace | undefined): T {
  // Date.parse drops what is finer than a millisecond.
  const [, whole, fraction = 0] = /^([^.Z]+)(\.\d+)?Z$/.exec(trace?.start ?? '') ?? [];
  const seconds = (entry.network_time ?? Number.NaN) - Date.parse(`${whole}Z`) / 1000 - Number(fraction);
  // A time far outside the trace is zero, from before the first packet, or the wall clock's time.
  const isInside = seconds > -1 && seconds < (trace?.duration ?? 0) + 86400;
  return { ...entry, network_time: isInside ? Math.max(Math.round(seconds * 1e6) / 1e6, 0) : null };
}

function hottest({ functions, summaries }: NonNullable<Trial['function_profile']>): Trial['function_profile'] {
  return { functions: functions.toSorted((a, b) => b.cpu_seconds - a.cpu_seconds).slice(0, MOST.functions), summaries };
}

function costOf(trial: Trial, earlier: Trial[], plan: Plan): Trial['cost'] {
  const sameTrace = earlier.filter(({ trace }) => trace === trial.trace);
  const over = referenceOf(sameTrace, plan.settings.additive, ({ statistics }) => statistics !== null);
  const costs = over && compareTimings(timingsOf(over), timingsOf(trial), stepsOf(plan));
  if (!over || !costs) return null;
  const { metrics, steady, startup } = costs;
  return { over: over.name, metrics, ...(steady && { steady, startup }) };
}

function outlierWarnings(runs: Run[]): string[] {
  const times = valuesOf(runs, 'wall_seconds');
  const outliers = findOutliers(times);
  if (outliers.length === 0) return [];
  const first = runs[outliers[0] ?? 0];
  const example = `run ${first?.number} took ${formatDuration(first?.wall_seconds ?? 0)}`;
  return [
    `${plural(outliers.length, 'outlier')}: ${example}, against a median of ${formatDuration(summarize(times).median)}`,
  ];
}

function gapsOf({ name, trace, state, runs, function_profile, rule_profile }: Trial, { settings }: Plan): Gap[] {
  const made = `${runs.filter((run) => run.state === 'ok').length} of ${plural(settings.runs, 'run')}`;
  const reasons = {
    unfinished: `unfinished: it has ${made}`,
    failed: `failed: it has ${made}`,
    ok: settings.profile && !function_profile && !rule_profile ? 'it has no profile' : undefined,
    skipped: undefined,
  };
  const reason = reasons[state];
  return reason ? [{ subject: name, trace, reason }] : [];
}
