import { expect, test } from 'vitest';
import { compare, findOutliers, summarize } from '../../src/benchmark/statistics.ts';
import { spread, thin } from '../../src/benchmark/thin.ts';

const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);

/** Seeded times near 1, with a long tail. */
function noise(seed) {
  let state = seed;
  const uniform = () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  return () => Math.exp(0.05 * Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform()));
}

test.each([
  [1, 1, 1, 0],
  [3, 1, 3, 0.75],
  [6, 1, 6, 0.9688],
  [10, 2, 9, 0.9785],
  [100, 40, 61, 0.9648],
])("the median's interval for %i values is that of the binomial tables", (count, low, high, confidence) => {
  expect(summarize(upTo(count).reverse())).toMatchObject({ median: (count + 1) / 2, low, high, confidence });
});

test('ten thousand values have an interval too', () => {
  expect(summarize(upTo(10_000))).toMatchObject({ low: 4902, high: 5099 });
});

test.each([3, 6, 20])('with %i runs, equal programs rarely differ, and a large change always shows', (runs) => {
  const next = noise(1271);
  const draw = (factor) => upTo(runs).map(() => factor * next());
  const verdicts = (factor) => upTo(2000).map(() => compare(draw(1), draw(factor)).verdict);
  expect(verdicts(1).filter((verdict) => verdict !== 'noise').length).toBeLessThan(80);
  expect(verdicts(3).filter((verdict) => verdict === 'higher').length).toBeGreaterThan(1990);
});

test('one stray run hides no change, and makes none', () => {
  const steady = [1, 1.01, 0.99, 1.02, 0.98, 1];
  expect(compare(steady, [0.8, 0.81, 0.79, 0.8, 0.82, 9]).verdict).toBe('lower');
  expect(compare(steady, [1, 1.01, 0.99, 1, 1.02, 9]).verdict).toBe('noise');
  expect(findOutliers([1, 1.01, 0.99, 1, 1.02, 9])).toEqual([5]);
  expect(findOutliers([1, 1, 1, 1, 1.01])).toEqual([]);
});

test('single runs, constants and zeros get the right verdicts', () => {
  expect(compare([1], [5])).toMatchObject({ difference: 4, low: null, verdict: 'unknown' });
  expect(compare([1000, 1000], [1004, 1004]).verdict).toBe('noise');
  expect(compare([0, 0], [0, 0])).toMatchObject({ relative: null, verdict: 'noise' });
});

test('thinning keeps the ends and the peak', () => {
  const samples = upTo(1000).map((elapsed) => ({ elapsed, process: { rss_bytes: elapsed === 617 ? 9 : 1 } }));
  const kept = thin(samples, 20).map(({ elapsed }) => elapsed);
  expect(kept).toHaveLength(20);
  expect(kept).toEqual(expect.arrayContaining([1, 617, 1000]));
  expect(spread(upTo(9), 3)).toEqual([1, 5, 9]);
});
