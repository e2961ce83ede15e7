// Results with chosen timings, so that a test knows what the report must say.
import { readFileSync } from 'node:fs';
import { METRICS } from '../../src/benchmark/model.ts';
import { parseFunctionProfile } from '../../src/benchmark/profiles/functions.ts';
import { parseProfileLog } from '../../src/benchmark/profiles/prof-log.ts';
import { compare, summarize, valuesOf } from '../../src/benchmark/statistics.ts';
import { compareTimings, startupOf, steadyRate, timerSteps, timingsOf } from '../../src/benchmark/timing.ts';
import { inventoryOf } from '../support/fleet.ts';
import { fixture } from '../support/index.ts';

const STARTED = '2024-01-01T00:00:00.000Z';
const byMetric = (make) => Object.fromEntries(METRICS.map((metric) => [metric, make(metric)]));

/** Six timings that scatter by 2% around `seconds`. */
export const around = (seconds) => [0.98, 1.02, 0.99, 1.01, 1, 1].map((factor) => seconds * factor);

export function timingOf(seconds) {
  return { wall_seconds: seconds, user_seconds: seconds, system_seconds: 0, peak_rss_bytes: 2 ** 26 };
}

function runOf(seconds, index) {
  return {
    ...{ number: index + 1, started: STARTED, state: 'ok', error: null, exit_code: 0, signal: null, other_load: 0 },
    ...timingOf(seconds),
    ...{ peak_rss_lower_bound: false, cpu_lower_bound: false, packets: 1000, proven: true, counters: {} },
  };
}

export function sampleOf(elapsed, cpuSeconds) {
  const unknown = (names) => Object.fromEntries(names.split(' ').map((name) => [name, null]));
  return {
    ...{ elapsed, trigger: 'interval', network_time: null, lag: 0 },
    system: unknown(
      'cpu_user_seconds cpu_system_seconds cpu_idle_seconds cpu_iowait_seconds memory_total_bytes ' +
        'memory_available_bytes swap_total_bytes swap_used_bytes disk_read_bytes disk_write_bytes',
    ),
    process: {
      ...{ processes: 1, user_seconds: cpuSeconds, system_seconds: 0, rss_bytes: elapsed * 2 ** 26, virtual_bytes: 0 },
      ...unknown('threads read_bytes write_bytes voluntary_switches involuntary_switches'),
    },
  };
}

function trialOf([label, times, extra], index, all) {
  const nameAt = (place) => (place === 0 ? 'baseline' : `trial-${place}`);
  const runs = times.map(runOf);
  const over = all.slice(0, index).findLastIndex(([, earlier]) => earlier.length > 0);
  const metrics = () =>
    byMetric((metric) => compare(valuesOf(all[over][1].map(runOf), metric), valuesOf(runs, metric)));
  return {
    ...{
      name: nameAt(index),
      label,
      trace: 0,
      adds: [label],
      skipped: [],
      state: 'ok',
      error: null,
      warnings: [],
      runs,
    },
    statistics: runs.length > 0 ? byMetric((metric) => summarize(valuesOf(runs, metric))) : null,
    cost: over >= 0 && runs.length > 0 ? { over: nameAt(over), metrics: metrics() } : null,
    ...{ packets_per_second: null, bits_per_second: null, sampled_run: 1, profile_log: null, function_profile: null },
    samples: runs.length > 0 ? [0.2, 0.4, 0.6, 0.8].map((elapsed) => sampleOf(elapsed, elapsed)) : [],
    ...extra,
  };
}

/** Each trial is `[label, its runs' seconds, other keys]`. */
export function resultsOf(trials, { version = '1.0', kernel = '6.1', trace = 'aa', ...rest } = {}) {
  const protocols = { tcp: 900, udp: 100 };
  const buckets = Array.from({ length: 100 }, (_, offset) => ({
    offset,
    packets: 10,
    bytes: 9,
    protocols: { tcp: 9, udp: 1 },
  }));
  return {
    ...{
      format: 1,
      kind: 'benchmark',
      id: 'id',
      started: STARTED,
      finished: STARTED,
      redacted: true,
      warnings: [],
      gaps: [],
    },
    provenance: {
      ...{ brig_version: '0.1.0', bundle: { sha256: 'b0b0' }, packages: [], timer: 'launcher' },
      engine: { name: 'zeek', version, path: 'zeek', sha256: null, package: null },
    },
    settings: {
      ...{ runs: 6, warmup: 1, additive: true, bare_mode: true, cpus: null, timeout_seconds: null },
      ...{ interval_seconds: 0.2, profile: false, command: null },
    },
    inventory: inventoryOf(undefined, { system: { kernel }, memory: 2 ** 33 }),
    traces: [
      {
        name: 'trace-1',
        sha256: trace,
        packets: 1000,
        bytes: 900,
        duration: 100,
        protocols,
        services: { dns: 100 },
        buckets,
        warnings: [],
        changes: [],
      },
    ],
    trials: trials.map(trialOf),
    ...rest,
  };
}

/** Results with start-up runs, on a trace of `gigabits`. Each trial is `[label, seconds on packets, seconds to start]`. */
export function steadyResultsOf(trials, gigabits = 1) {
  const results = resultsOf(
    trials.map(([label, packets, start]) => [label, around(packets).map((time) => time + start)]),
  );
  const [trace, steps] = [Object.assign(results.traces[0], { bytes: gigabits * 125e6 }), timerSteps('launcher', 0.1)];
  for (const [index, trial] of results.trials.entries()) {
    trial.startup = startupOf(Array(6).fill({ ...timingOf(trials[index][2]), peak_rss_bytes: 60 * 2 ** 20 }));
    Object.assign(trial, steadyRate(timingsOf(trial), trace, 'wall_seconds', steps));
    if (trial.cost)
      Object.assign(trial.cost, compareTimings(timingsOf(results.trials[index - 1]), timingsOf(trial), steps));
  }
  return results;
}

/** The profiles of a recorded run of Zeek, as a trial holds them. */
export function recordedProfiles(run) {
  const read = (name) => readFileSync(fixture(`zeek/${run}/${name}`), 'utf8');
  const log = parseProfileLog(read('prof.log'));
  const start = log.blocks.find(({ network_time }) => network_time).network_time;
  const blocks = log.blocks.map((block) => ({
    ...block,
    network_time: block.network_time && block.network_time - start,
  }));
  return { function_profile: parseFunctionProfile(read('scripts.prof')), profile_log: { ...log, blocks } };
}
