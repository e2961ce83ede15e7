import { describe, expect, test } from 'vitest';
import { comparisonReport } from '../../src/report/results/comparison-report.ts';
import { benchmarkReport } from '../../src/report/results/report.ts';
import { lacksFixture } from '../support/index.ts';
import { around, recordedProfiles, resultsOf, steadyResultsOf, timingOf } from './results.ts';

const MIB = 2 ** 20;
const figuresOf = (report, name) => report.tables.find((table) => table.name === name).figures;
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
  test('leads the report, with what is extrapolated', () => {
    const report = benchmarkReport(steadyResultsOf(TRIALS), 2.4e9);
    expect(report.answer[0]).toMatch(
      /^At 2.4 Gbit\/s, this traffic needs 10 cores \(95% interval 9.\d to 9.\d\) and .* all up to slow.rules.$/,
    );
    expect(report.answer[1]).toMatch(/cores are extrapolated.*memory is extrapolated.*Zeek has no workers/);
    // Ten processes of 60 MiB, and 4 MiB of connections at 240 times the trace's rate.
    expect(figuresOf(report, 'sizing')[2]).toMatchObject({
      cores: 9.6,
      memory_bytes_low: 604 * MIB,
      memory_bytes: 1560 * MIB,
    });
  });

  test('that a run reached is not extrapolated', () => {
    const [, , sizing] = figuresOf(benchmarkReport(steadyResultsOf(TRIALS), 10e6), 'sizing');
    expect(sizing).toMatchObject({
      cores: 0.04,
      cores_extrapolated: false,
      memory_extrapolated: false,
      memory_bytes: 64 * MIB,
    });
  });

  test('goes by the CPU time of the most workers that had a processor each', () => {
    const results = steadyResultsOf(TRIALS);
    const [one, two, eight] = steadyResultsOf([
      ['', 4, 9],
      ['', 5, 9],
      ['', 50, 9],
    ]).trials;
    results.trials[2].scaling = [
      { ...one, workers: 1 },
      { ...two, workers: 2 },
      { ...eight, workers: 8 },
    ];
    results.settings.processors = 4;
    expect(figuresOf(benchmarkReport(results, 10e9), 'sizing')[2]).toMatchObject({ cores: 50, measured_workers: 2 });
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
  expect(report.answer[0]).toBe('double may cost the most: +1 s (+100%), but that is not certain.');
  expect(report.tables[0].table.rows[1]).toContainEqual(expect.objectContaining({ text: 'not known' }));
});

describe('a comparison', () => {
  const compare = (before, after) =>
    comparisonReport({ label: 'old', document: before }, [{ label: 'new', document: after }]);

  test('of runs that all took longer does not claim equal speed', () => {
    const { answer } = compare(resultsOf([['baseline', [0.2, 0.2, 0.2]]]), resultsOf([['baseline', [0.8, 1.2, 2.2]]]));
    expect(answer[0]).toBe('new may be slower than old: baseline, +1 s (+500%).');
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
    expect(answer.slice(0, 2)).toEqual([
      expect.stringMatching(/^new is as fast as old/),
      expect.stringMatching(/^new takes longer to start/),
    ]);
    expect(mainFigures).toMatchObject([
      { wall_verdict: 'higher', steady_cpu_verdict: 'noise', steady_bits_per_second_after: 1e9 },
    ]);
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
