import { describe, expect, test } from 'vitest';
import { dataElement, html, render } from '../../src/report/page/html.ts';
import { comparisonReport } from '../../src/report/results/comparison-report.ts';
import { callTree } from '../../src/report/results/flame.ts';
import { benchmarkReport } from '../../src/report/results/report.ts';
import { cpuPoints } from '../../src/report/results/timeline.ts';
import { formatRate } from '../../src/results/rates.ts';
import { lacksFixture } from '../support/index.ts';
import { around, recordedProfiles, resultsOf, sampleOf } from './results.ts';

const BASE = ['baseline', around(1)];
const reportOn = (...trials) => benchmarkReport(resultsOf(trials));

test('a template escapes all but other templates, and data cannot end its script', () => {
  expect(render(html`<p title="${'"\''}">${['<', html`<b>`, 0, false, null]}</p>`)).toBe(
    '<p title="&quot;&#39;">&lt;<b>0</p>',
  );
  expect(render(html`${{ source: '<b>' }}`)).toBe('');
  expect(render(dataElement('</script><!--'))).toBe(
    '<script type="application/json">"\\u003c/script>\\u003c!--"</script>',
  );
});

test('a rate that rounds up moves to the next unit', () => {
  expect([0, 999.4, 999_900].map((rate) => formatRate(rate, 'bit'))).toEqual(['0 bit/s', '999 bit/s', '1 Mbit/s']);
});

describe('the answer', () => {
  test('names the trial that adds most, not the one that takes longest', () => {
    const { answer } = reportOn(BASE, ['http', around(3)], ['dns', around(3.5)], ['ssh', around(3.5)]);
    expect(answer[0]).toBe('http costs the most: +2 s (+200%).');
    expect(answer[1]).toContain('1 other trial adds at most 3%.');
  });

  test('tells a larger difference that is not certain from a smaller one that is', () => {
    const { answer } = reportOn(BASE, ['http', around(1.5)], ['erratic', [1, 2, 9, 4, 1, 12]]);
    expect(answer[0]).toMatch(/^erratic may cost the most.*not known/);
    expect(answer[2]).toBe('http costs the most of those beyond the noise: +500 ms (+50%).');
  });

  test.each([
    [[BASE, ['http', around(1.001)]], 'No trial adds more than 3.1% to the time.'],
    [
      [
        ['baseline', [1]],
        ['http', [2]],
      ],
      'http seems to cost the most: +1 s (+100%).',
    ],
    [
      [
        ['baseline', [2]],
        ['http', [1]],
      ],
      'No trial took longer, but one run is too few to tell.',
    ],
    [[BASE], 'baseline takes 1 s and 64 MiB of memory.'],
    [[['baseline', []]], 'No trial has a good run, so nothing was measured.'],
  ])('claims no more than the runs show: %#', (trials, sentence) => {
    expect(reportOn(...trials).answer[0]).toBe(sentence);
  });

  test('comes with failures and gaps, and a warning that many trials share is given once', () => {
    const warned = [1, 2, 3, 4].map((n) => [`r${n}`, around(1), { warnings: ['old rule'] }]);
    const results = resultsOf([BASE, ['bad', [], { state: 'failed', error: 'exit 1' }], ...warned], { finished: null });
    expect(benchmarkReport(results).cautions).toEqual([
      'This benchmark is unfinished.',
      'bad: failed: exit 1',
      '4 trials: old rule',
    ]);
  });
});

describe('a comparison', () => {
  const compare = (before, after) =>
    comparisonReport({ label: 'old', document: before }, [{ label: 'new', document: after }]);
  const before = resultsOf([BASE, ['http', around(2)], ['dns', around(3)]]);

  test('says what got slower, and what differed', () => {
    const after = resultsOf([BASE, ['http', around(2)], ['dns', around(4.5)]], { version: '2.0', kernel: '6.2' });
    expect(compare(before, after).answer).toEqual([
      'new is slower than old with the whole configuration: +1.5 s (+50%).',
      'Their builds, settings and hosts differ in: Engine, kernel.',
      'new is slower than old in 1 of 3 trials, beyond the noise; most in dns, +1.5 s (+50%).',
      'new uses more CPU time than old in 1 of 3 trials, beyond the noise; most in dns, +1.5 s (+50%).',
    ]);
  });

  test('finds nothing between a benchmark and itself', () => {
    expect(compare(before, before).answer).toEqual([
      'new is as fast as old, to within 3% with the whole configuration.',
      'Their builds, settings and hosts show no difference.',
    ]);
  });

  test('follows a trial that was renumbered, and warns of another trace', () => {
    const after = resultsOf([BASE, ['ssh', around(1)], ['http', around(2)]], { trace: 'bb' });
    const { mainFigures, cautions } = compare(before, after);
    expect(mainFigures.map(({ label, wall_verdict }) => [label, wall_verdict])).toEqual([
      ['baseline', 'noise'],
      ['ssh', null],
      ['http', 'noise'],
      ['dns', null],
    ]);
    expect(cautions).toEqual([expect.stringContaining('read different traces')]);
  });
});

test('CPU use is the rate between samples, over spans longer than a clock tick', () => {
  const samples = [sampleOf(0.5, 0.5), sampleOf(0.501, 0.51), sampleOf(1, 0.75), sampleOf(2, 2.75)];
  expect(cpuPoints({ samples })).toEqual([
    [0.5, 1],
    [1, 0.5],
    [2, 2],
  ]);
});

test.skipIf(lacksFixture('zeek'))("the flame graph of a recorded profile adds up to the functions' own times", () => {
  const { function_profile: profile } = recordedProfiles('functions');
  const root = callTree(profile);
  const ownTimes = profile.functions.map((body) => body.cpu_seconds - body.child_cpu_seconds);
  expect(root.seconds).toBeCloseTo(
    ownTimes.reduce((sum, seconds) => sum + seconds),
    4,
  );
  expect(root.callees.get('zeek_init').callees.get('PacketAnalyzer::register_packet_analyzer').seconds).toBe(0.018514);
});
