import { describe, expect, test } from 'vitest';
import { nextRuns } from '../../src/benchmark/allocation.ts';
import { burstFactor } from '../../src/benchmark/bursts.ts';
import { measureCaptureCost } from '../../src/benchmark/capture-cost.ts';
import { MOST_SEARCH_RUNS, searchRules } from '../../src/benchmark/profiles/rule-search.ts';
import { chooseClock, compareTimings, steadyRate, timerSteps } from '../../src/benchmark/timing.ts';
import { parseLineRate } from '../../src/results/rates.ts';
import { around, timingOf } from '../report/results.ts';

const EXACT = timerSteps('launcher', 0.1);
const TRACE = { packets: 100_000, bytes: 50e6 };
const timings = (runs, startup = []) => ({ runs: runs.map(timingOf), startup: startup.map(timingOf) });
const rateOf = (...args) => steadyRate(timings(...args), TRACE, 'wall_seconds', EXACT);

/** Seeded factors, spread evenly within `spread` of 1. */
function noise(seed, spread) {
  let state = seed * 7919;
  return () => {
    state = (state * 48271) % 2147483647;
    return 1 + spread * ((2 * state) / 2147483647 - 1);
  };
}

describe('the steady rate', () => {
  test('leaves out the start-up, and lies in its interval', () => {
    const { steady } = rateOf(around(3), around(1));
    expect(steady).toMatchObject({ packets_per_second: 50_000, bits_per_second: 200e6, wall_seconds: 2 });
    expect(steady.bits_per_second_low).toBeCloseTo(195e6, -7);
    expect(steady.bits_per_second_high).toBeCloseTo(205e6, -7);
    expect(rateOf([3], [1]).steady).toMatchObject({ bits_per_second: 200e6, bits_per_second_low: null });
  });

  test('is null on a trace that is too short, and the trace that is advised is long enough', () => {
    const { steady, packets_needed } = rateOf(around(1.06), around(1));
    expect(steady).toBeNull();
    const seconds = (0.06 * packets_needed) / TRACE.packets;
    expect(rateOf(around(1 + seconds), around(1)).steady).not.toBeNull();
    expect(rateOf(around(0.9), around(1))).toMatchObject({ steady: null, packets_needed: expect.any(Number) });
  });

  test('is advised from the measured rate, also for an engine that is slow and varies', () => {
    // 20,000 packets a second, after a start-up of 0.6 s that varies by half.
    const starts = [0.45, 0.6, 0.8, 0.5, 0.7, 0.62];
    const runs = starts.map((start) => start + 0.1);
    const { packets_needed } = steadyRate(
      timings(runs, starts),
      { packets: 2000, bytes: 1.4e6 },
      'wall_seconds',
      EXACT,
    );
    expect(packets_needed / 20_000).toSatisfy((seconds) => seconds > 0.3 && seconds < 1.5);
  });

  test('is not disturbed by a start-up that varies, if the engine announces its end', () => {
    const announced = (ready, after) => ({ ...timingOf(ready + after), ready_wall_seconds: ready });
    const runs = [8, 11, 9].map((ready) => announced(ready, 0.6));
    const startup = [12, 10, 13].map((ready) => announced(ready, 0.1));
    expect(steadyRate({ runs, startup }, TRACE, 'wall_seconds', EXACT).steady.packets_per_second).toBe(200_000);
  });

  test.each([
    ['a quiet machine', 0, 0.9, 'wall_seconds'],
    ['a busy machine', 1.5, 0.5, 'cpu_seconds'],
    ['a program that mostly waits', 1.5, 0.01, 'wall_seconds'],
    ['a program with many threads', 1.5, 4, 'wall_seconds'],
  ])('has the right clock for %s', (_, other_load, user_seconds, clock) => {
    expect(chooseClock([{ ...timingOf(1), state: 'ok', user_seconds, other_load }])).toBe(clock);
  });
});

test('a slow stretch lowers the rate with no loss, unless the buffer holds it', () => {
  const samplesOf = (rates) => {
    let read_bytes = 0;
    return [5000, ...rates, 30, 0, 0].map((rate, elapsed) => {
      read_bytes += rate;
      return { elapsed, process: { read_bytes } };
    });
  };
  const uneven = samplesOf([125, 125, 50, 50, 125, 125]);
  expect([0, 60, 100].map((buffer) => burstFactor(uneven, 0, buffer))).toEqual([2, 1.25, 1]);
  expect([burstFactor(samplesOf([100, 100, 100]), 0, 0), burstFactor(uneven, 5, 0)]).toEqual([1, undefined]);
});

test("the kernel's time for a packet is measured, but not on a busy machine", async () => {
  const machine = (processors) => ({
    system: async () => {
      const { user, system } = process.cpuUsage();
      return { cpu_user_seconds: (user + system) / 1e6 + (processors * performance.now()) / 1000 };
    },
  });
  expect(await measureCaptureCost(700, machine(0))).toSatisfy((seconds) => seconds > 0 && seconds < 1e-3);
  expect(await measureCaptureCost(700, machine(1000))).toBeNull();
});

test("no margin is under the timer's step", () => {
  const [before, after] = [timings([0.03, 0.03, 0.03]), timings([0.04, 0.04, 0.04])];
  const verdicts = (timer) => {
    const { wall_seconds, cpu_seconds } = compareTimings(before, after, timerSteps(timer, 0.1)).metrics;
    return [wall_seconds.verdict, cpu_seconds.verdict];
  };
  expect(verdicts('time')).toEqual(['noise', 'noise']);
  expect(verdicts('sampling')).toEqual(['higher', 'noise']);
  expect(verdicts('launcher')).toEqual(['higher', 'higher']);
});

describe('with no --runs', () => {
  test('runs are added to the least certain trial, until the cost is known to 5%', () => {
    const [calm, erratic] = [noise(1, 0.005), noise(2, 0.15)];
    const draw = new Map();
    const trial = (runs, startup) => {
      const made = timings(Array.from({ length: 6 }, runs), Array.from({ length: 6 }, startup));
      draw.set(made, { runs, startup });
      return made;
    };
    const base = trial(() => 2 * calm(), calm);
    const noisy = trial(() => 3 * erratic(), calm);
    expect(nextRuns([base, trial(() => 3 * calm(), calm)], 'wall_seconds', EXACT)).toEqual([]);
    const next = () => nextRuns([base, noisy], 'wall_seconds', EXACT);
    for (let wanted = next(); wanted.length > 0; wanted = next()) {
      for (const { trial, series } of wanted) trial[series].push(timingOf(draw.get(trial)[series]()));
    }
    const { low, high, after } = compareTimings(base, noisy, EXACT).steady.wall_seconds;
    expect((high - low) / 2 / after).toBeLessThanOrEqual(0.05);
    expect(noisy.runs.length).toBeGreaterThan(2 * base.runs.length);
  });

  test("runs stop at the timer's step, which no number of them can improve on", () => {
    const rounded = timings(Array.from({ length: 20 }, (_, index) => (index % 3 ? 0.01 : 0.02)));
    expect(nextRuns([rounded], 'wall_seconds', timerSteps('time', 0.1))).toEqual([]);
    expect(nextRuns([rounded], 'wall_seconds', EXACT)).toHaveLength(1);
  });
});

describe('the search for slow rules', () => {
  const RULES = Array.from({ length: 12_000 }, (_, sid) => sid);
  async function search(costs, seed, each = 0) {
    const [factor, sizes] = [noise(seed, 0.15), []];
    const found = await searchRules(
      RULES,
      async (subset) => {
        sizes.push(subset.length);
        return subset.reduce((seconds, sid) => seconds + (costs[sid] ?? each), 0.3) * factor();
      },
      0,
    );
    expect(sizes.length).toBeLessThanOrEqual(MOST_SEARCH_RUNS);
    return found.map(({ rule }) => rule);
  }

  test('names one among 12,000 wherever it is, though runs vary by 15%', async () => {
    for (const sid of [0, 11_999, ...Array.from({ length: 200 }, (_, index) => (index * 6151) % 12_000)]) {
      expect(await search({ [sid]: 0.6 }, sid + 1, 5e-6), `sid ${sid}`).toEqual([sid]);
    }
  });

  test('names the slowest of two first', async () => {
    expect((await search({ 17: 1, 9000: 3 }, 1))[0]).toBe(9000);
    expect(await search({ 5000: 2, 5003: 3 }, 1)).toEqual([5003, 5000]);
  });

  test('names none if none is slow, or if all cost the same', async () => {
    for (let seed = 1; seed <= 30; seed++)
      expect([await search({}, seed), await search({}, seed, 1e-4)]).toEqual([[], []]);
  });
});

test.each([
  [['10G', '10g', '10 Gbit/s', '10Gbps', '10Gb/s', '10GbE', '10000M', '1e10', ' 10G '], 10e9],
  [['2.5G', '2500 Mbps'], 2.5e9],
  [['10', '10GB/s', '10GB', '0G', '-1G', 'fast', '', '10Gpps'], undefined],
])('%j is a line rate of %s', (texts, rate) => {
  expect(texts.map(parseLineRate)).toEqual(texts.map(() => rate));
});

test('a trial that had time for only two runs gets more before a quicker one does', () => {
  const [quick, slow] = [timings([0.1, 0.5, 0.2, 0.9, 0.3, 0.6]), timings([50, 51])];
  expect(nextRuns([quick, slow], 'wall_seconds', EXACT)).toEqual([{ trial: slow, series: 'runs' }]);
});
