import { describe, expect, test } from 'vitest';
import { compare } from '../../src/benchmark/statistics.ts';
import { cellText } from '../../src/report/page/table.ts';
import { comparisonReport } from '../../src/report/results/comparison-report.ts';
import { benchmarkReport } from '../../src/report/results/report.ts';
import { sizeTrial } from '../../src/results/sizing/size.ts';
import { Random } from '../../src/traces/generator/random.ts';
import { lacksFixture } from '../support/index.ts';
import { around, recordedProfiles, resultsOf, steadyResultsOf, timingOf } from './results.ts';

const MIB = 2 ** 20;
const figuresOf = (report, name) => report.tables.find((table) => table.name === name).figures;
const skipped = (cause, share) => ({ cause, share, names: [] });
/** The trace is 1 Gbit, captured over 100 s. Each trial is `[label, seconds on packets, seconds to start]`. */
const TRIALS = [
  ['baseline', 1, 0.1],
  ['idle.rules', 1, 9],
  ['slow.rules', 4, 9],
];

test('rules that only take long to load are not the costliest', () => {
  const { answer } = benchmarkReport(steadyResultsOf(TRIALS));
  expect(answer[0]).toBe('slow.rules costs the most: +3 s (+300%).');
  expect(answer.join('\n')).toMatch(/steady rate is 250 Mbit\/s.*\nidle.rules adds the most to the start-up/);
});

describe('a line rate', () => {
  const sizingOf = (results, rate = 10e9) => figuresOf(benchmarkReport(results, rate), 'sizing').at(-1);
  const rowsOf = (report, name) =>
    report.tables.find((table) => table.name === name).table.rows.map((row) => row.map(cellText).join(' | '));
  /** A benchmark of one trial whose runs are `[seconds on packets, other load]`. */
  function loaded(runs) {
    const results = steadyResultsOf([['baseline', 1, 0.1]]);
    const [trial] = results.trials;
    trial.runs = runs.map(([time, other_load]) => ({ ...trial.runs[0], ...timingOf(time + 0.1), other_load }));
    return results;
  }

  test('leads the report, and the next sentence has all that it follows from', () => {
    const results = steadyResultsOf(TRIALS);
    const [one, two, eight] = steadyResultsOf([4, 5, 50].map((seconds) => ['', seconds, 9])).trials;
    const last = results.trials[2];
    last.scaling = [
      { ...one, workers: 1 },
      { ...two, workers: 2 },
      { ...eight, workers: 8 },
    ];
    last.inspection = { share: 0.75, confirmed: true, skipped: [skipped('no_handshake', 0.2), skipped('depth', 0.05)] };
    for (const run of last.runs) run.burst_factor = 1.2;
    Object.assign(results.settings, { processors: 4, capture_seconds_per_packet: 750e-6 });
    const { answer } = benchmarkReport(results, 2e9);
    expect(answer[0]).toMatch(/^At 2 Gbit\/s, this traffic needs 17 cores \(15 to 18\).* all up to slow.rules.$/);
    // Eight workers had no processor each, and a live sensor also stops at the depth.
    expect(answer[1]).toBe(
      "The 16.6 cores are 2 Gbit/s over one worker's 250 Mbit/s (its steady rate), times 1.25 for the CPU time of 2 workers, " +
        'times 1.25 for the traffic that was not inspected, times 1.21 for the slow stretches of the runs, ' +
        'times 1.10 for capturing (750 µs a packet). No run reached the line rate, so they are extrapolated.',
    );
    expect(answer).toContainEqual(expect.stringMatching(/^75% of the traffic was inspected: 20% is in TCP/));
  });

  test('says at once that a failed trial is not in the figure', () => {
    const results = steadyResultsOf(TRIALS);
    Object.assign(results.trials[2], { state: 'failed', runs: [], statistics: null, steady: null, cost: null });
    expect(benchmarkReport(results, 10e9).answer.slice(0, 2)).toEqual([
      expect.stringMatching(/needs 11 cores .* with idle.rules.$/),
      'That leaves out slow.rules, which had no good run. The sensor may need much more.',
    ]);
  });

  test('that a run reached is not extrapolated', () => {
    expect(benchmarkReport(steadyResultsOf(TRIALS), 10e6).answer[0]).toContain('needs 1 core and');
    expect(sizingOf(steadyResultsOf(TRIALS), 10e6)).toMatchObject({ cores: 0.04033, cores_extrapolated: false });
  });

  test('gets no figure from traffic that was not inspected, unless a live sensor skips it too', () => {
    const answerWith = (cause) => {
      const results = steadyResultsOf([['baseline', 1, 0.1]]);
      results.trials[0].inspection = { share: 0.3, confirmed: true, skipped: [skipped(cause, 0.7)] };
      return [benchmarkReport(results, 10e9).answer, sizingOf(results)?.cores];
    };
    const [[[headline, fix, ...rest], cores], [deep, deepCores]] = [answerWith('gaps'), answerWith('depth')];
    expect(headline).toMatch(
      /are not known: only 30% of the traffic was inspected: 70% is in TCP connections with gaps/,
    );
    expect([fix, rest.join(), cores]).toEqual([
      expect.stringContaining('tcpdump -B'),
      expect.not.stringContaining('core'),
      undefined,
    ]);
    expect(deep[0]).toMatch(/are not known: .* beyond stream.reassembly.depth/);
    expect([deep[2], deepCores]).toEqual([
      expect.stringContaining('If the link always has as much of it, it takes 11 cores (9 to 11)'),
      10.11,
    ]);
  });

  test('goes by the runs that had a quiet machine, and is not known if those are too few or vary too much', () => {
    const quiet = [0.99, 1, 1.01].map((time) => [time, 0.02]);
    const busy = [2.8, 2.9, 3, 3.1].map((time) => [time, 0.4]);
    expect(sizingOf(loaded([...busy, ...quiet]))).toMatchObject({ cores: 10.08, quiet_runs: 3 });
    const headline = (runs) => benchmarkReport(loaded(runs), 10e9).answer[0];
    expect(headline([...busy, ...quiet.slice(1)])).toMatch(/not known: other programs kept the machine busy.$/);
    expect(headline([busy[0], quiet[0]])).toContain('not known');
    expect(sizingOf(loaded([busy[0], ...quiet.slice(1)]))).toMatchObject({ quiet_runs: 2 });
    expect(headline([0.5, 1, 2].map((time) => [time, 0]))).toMatch(/not known: the runs vary too much.$/);
  });

  test.each([3, 6, 30])('has an interval from %i runs that holds the true figure nine times in ten', (count) => {
    // Runs vary by 8%, and a whole benchmark by another 4%. The true figure is the upper quartile of all runs.
    const source = new Random(count);
    const random = () => source.next() / 2 ** 32;
    const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
    const truth = 10 * Math.exp(0.674 * Math.hypot(0.08, 0.04)) + 0.03;
    const sizings = Array.from({ length: 300 }, () => {
      const drift = 0.04 * normal();
      const results = loaded(Array.from({ length: count }, () => [Math.exp(drift + 0.08 * normal()), 0]));
      return sizeTrial(results, results.trials[0], 10e9);
    });
    const known = sizings.filter((sizing) => sizing !== 'noisy');
    const holding = known.filter(({ cores_low, cores_high }) => cores_low <= truth && truth <= cores_high);
    expect(known.length / sizings.length).toBeGreaterThan(0.95);
    expect(holding.length / known.length).toBeGreaterThan(0.9);
  });

  test('has memory that depends on the traffic and the cores, and not on the length of the trace', () => {
    // Each gigabit has 1,000 connections of 8 KiB, which are held for a minute. Warming up takes another 512 KiB.
    const memoryFrom = (gigabits, held = true) => {
      const results = steadyResultsOf([['baseline', 4 * gigabits, 0.1]], gigabits);
      const flows = 1000 * gigabits;
      const udp = { flows: 0, most_held: 0, held_seconds: 0 };
      results.traces[0].held = held ? { tcp: { flows, most_held: flows, held_seconds: 60 * flows }, udp } : undefined;
      for (const run of results.trials[0].runs) run.peak_rss_bytes = 60.5 * MIB + flows * 8192;
      return sizingOf(results);
    };
    const [short, long] = [memoryFrom(1), memoryFrom(20)];
    const [workers, flows] = [60 * MIB, 600_000 * 8192];
    for (const { memory_bytes, memory_bytes_low, memory_bytes_high, cores_low, cores_high } of [short, long]) {
      expect(memory_bytes / (41 * workers + flows)).toBeCloseTo(1, 1);
      expect(memory_bytes_low).toBeLessThan(Math.ceil(cores_low) * workers + flows);
      expect(memory_bytes_high).toBeGreaterThan(Math.ceil(cores_high) * workers + flows);
    }
    expect([memoryFrom(0.05).memory_bytes_high, memoryFrom(1, false).memory_bytes_high]).toEqual([null, null]);
  });

  test('has a table that says why more rules need fewer cores, and which are not known', () => {
    const trials = [
      ['baseline', 0.001, 1],
      ['a', 4, 1],
      ['b', 3.95, 1],
      ['pass', 2, 1],
    ];
    expect(rowsOf(benchmarkReport(steadyResultsOf(trials), 10e9), 'sizing')).toEqual([
      expect.stringMatching(/not known .* the trace is too short$/),
      expect.not.stringContaining('fewer'),
      expect.stringMatching(/fewer than with a: the difference is noise$/),
      expect.stringMatching(/fewer than with a: what it adds saves work/),
    ]);
  });

  test('names no single trial where noise would choose it', () => {
    const headline = (b) => {
      const results = steadyResultsOf([
        ['baseline', 1, 1],
        ['a', 4, 1],
        ['b', b, 1],
        ['c', 2, 1],
      ]);
      results.settings.additive = false;
      return benchmarkReport(results, 10e9).answer[0];
    };
    for (const b of [3.98, 4.02])
      expect(headline(b)).toMatch(/with the slowest of a, b, which the runs can't tell apart.$/);
    expect(headline(5)).toMatch(/with b.$/);
  });

  test('gets no answer from a trace that is too short, but the length that would do', () => {
    const { answer, cautions } = benchmarkReport(steadyResultsOf([['baseline', 0.001, 1]]), 10e9);
    expect(answer[0]).toContain('not known: the trace is too short');
    expect(cautions).toEqual([expect.stringMatching(/too short .* A trace of about [\d,]+ packets \(.*\) would do/)]);
  });
});

test('results with no start-up figures say that their rates include it', () => {
  const results = resultsOf([['baseline', around(1), { packets_per_second: 1000, bits_per_second: 7200 }]]);
  const { answer, cautions } = benchmarkReport(results, 10e9);
  expect(cautions).toEqual([expect.stringContaining("include the engine's start-up")]);
  expect(answer[0]).toContain('run the benchmark again');
});

test('a cost that doubles the work in three noisy runs does not read as no cost', () => {
  const report = benchmarkReport(
    resultsOf([
      ['baseline', [0.9, 1, 1.3]],
      ['double', [1.6, 2, 2.9]],
    ]),
  );
  expect(report.answer[0]).toBe('double may cost the most, but its cost is not known.');
  expect(report.page()).toContain('"text":"not known","value":null');
  expect(report.page()).not.toContain('+1 s (');
  expect(report.tables[0].table.rows[1]).toContainEqual(expect.objectContaining({ text: 'not known' }));
});

describe('a comparison', () => {
  const compare = (before, after) =>
    comparisonReport({ label: 'old', document: before }, [{ label: 'new', document: after }]);

  test('of runs that all took longer does not claim equal speed', () => {
    const { answer } = compare(resultsOf([['baseline', [0.2, 0.2, 0.2]]]), resultsOf([['baseline', [0.8, 1.2, 2.2]]]));
    expect(answer[0]).toBe('new may be slower than old with the whole configuration, but that is not certain.');
    expect(answer[1]).toContain('Every run took 4 to 11 times as long.');
  });

  test('on traces that are too short says so, and claims neither a change nor equal speed', () => {
    const startup = { runs: around(1).map(timingOf) };
    const short = (times) => resultsOf([['baseline', times, { startup, packets_needed: 1e6 }]]);
    const { answer } = compare(short([1, 1.02, 0.99]), short([1.01, 0.98, 1.03]));
    expect(answer[0]).toMatch(/^The traces are too short to tell/);
  });

  test('on traces that are too short leads with a change in the start-up', () => {
    const { answer } = compare(...[1, 5].map((start) => steadyResultsOf([['baseline', 0.001, start]])));
    expect(answer[0]).toMatch(/^new takes longer to start than old .*\+400%/);
  });

  test('tells a slower start from slower packets, and a longer trace from both', () => {
    const after = steadyResultsOf([['baseline', 10, 3]], 10);
    const { answer, mainFigures } = compare(steadyResultsOf([['baseline', 1, 1]]), after);
    expect(answer).toEqual([
      expect.stringMatching(/^new is as fast as old/),
      expect.stringContaining('no difference'),
      expect.stringMatching(/^new takes longer to start/),
    ]);
    expect(mainFigures).toMatchObject([
      { wall_verdict: 'higher', steady_cpu_verdict: 'noise', steady_bits_per_second_after: 1e9 },
    ]);
  });

  describe('after a change to the last file', () => {
    const withTimes = (web, local, sha256) => {
      const results = steadyResultsOf([
        ['baseline', 1, 1],
        ['web.rules', web, 1],
        ['local.rules', local, 1],
      ]);
      for (const trial of results.trials)
        trial.contents = [{ sha256: trial.label === 'local.rules' ? sha256 : 'same', rules: 1 }];
      results.provenance.engine.config_sha256 = null;
      return results;
    };

    test('leads with the whole and with that file, and takes the other trials for noise', () => {
      const { answer, mainFigures } = compare(withTimes(2, 8, 'old'), withTimes(3, 4, 'new'));
      expect(answer.slice(0, 2)).toEqual([
        'new is faster than old with the whole configuration: −4 s (−50%). The steady rate went from 125 Mbit/s to 250 Mbit/s.',
        'These rule files or scripts differ: local.rules (changed).',
      ]);
      expect(answer.filter((line) => /web|slower/.test(line))).toEqual([
        expect.stringMatching(/same inputs .* \+50%. That is noise/),
      ]);
      expect(mainFigures.map((row) => row.steady_wall_verdict)).toEqual(['noise', 'noise', 'lower']);
    });

    test('claims no change that is as small as that noise', () => {
      expect(compare(withTimes(2, 8, 'old'), withTimes(3, 11, 'new')).answer[0]).toMatch(
        /may be slower .* not certain/,
      );
      expect(compare(withTimes(2, 8, 'old'), withTimes(2, 11, 'new')).answer[0]).toMatch(/^new is slower/);
    });
  });

  test('names the files and the compiler that changed, but not where one side never recorded them', () => {
    const withRules = (rules, compiler) => {
      const results = resultsOf([['local.rules', around(1), { contents: [{ sha256: `${rules}`, rules }] }]]);
      Object.assign(results.provenance.engine, { compiler, config_sha256: null });
      return results;
    };
    expect(figuresOf(compare(withRules(50, 'gcc 12.2.0'), withRules(2, 'zig 0.16.0')), 'differences')).toMatchObject([
      { section: 'files', item: 'local.rules', before: '50 rules, SHA-256 50', after: '2 rules, SHA-256 2' },
      { item: 'Engine built by', before: 'gcc 12.2.0', after: 'zig 0.16.0' },
    ]);
    expect(figuresOf(compare(resultsOf([['local.rules', around(1)]]), withRules(2, 'gcc')), 'differences')).toEqual([]);
  });
});

test('a slow rule whose interval holds zero gets no figure', () => {
  const cost = compare([0.1, 0.11, 0.12], [0.15, 0.265, 0.6]);
  const rule_profile = { searched: 3, runs: 9, rules: [{ sid: 7, file: 0, line: 2, cost, share: 0.9 }] };
  const report = benchmarkReport(resultsOf([['a.rules', around(1), { rule_profile }]]));
  expect(report.answer).toContainEqual(expect.stringMatching(/^Slow rule: sid 7 .* vary too much/));
  expect(JSON.stringify([report.answer, report.tables.find(({ name }) => name === 'rules').table])).not.toMatch(
    /155 ms|90%/,
  );
});

test("the host's capture settings that lose packets are pointed out, with their commands", () => {
  const results = steadyResultsOf(TRIALS);
  results.inventory.capture = { interfaces: [{ name: 'eth1', offloads_on: ['gro'] }] };
  const report = benchmarkReport(results);
  expect(report.answer.at(-1)).toContain('1 capture setting that will cost packets');
  expect(figuresOf(report, 'capture')).toMatchObject([
    { subject: 'eth1', command: expect.stringContaining('gro off') },
  ]);
  expect(report.page()).toContain('id="capture-findings"');
});

test.skipIf(lacksFixture('zeek'))("Brig's own functions, and those of the start-up, are listed apart", () => {
  const report = benchmarkReport(resultsOf([['baseline', around(1), recordedProfiles('functions')]]));
  const names = (table, purpose) =>
    figuresOf(report, table).flatMap((row) => (row.purpose === purpose ? row.name : []));
  expect(names('other_functions', 'measuring')).toEqual(
    expect.arrayContaining(['brig_sample', 'brig_send', 'brig_tick', 'getpid']),
  );
  expect(names('other_functions', 'startup')).toEqual(
    expect.arrayContaining(['zeek_init', '__init_primary_bifs', 'Log::create_stream']),
  );
  expect(names('functions', 'traffic')).toEqual(expect.arrayContaining(['HTTP::set_state', 'fmt']));
  expect(names('functions', 'traffic').filter((name) => /^(brig_|zeek_)/.test(name))).toEqual([]);
});
