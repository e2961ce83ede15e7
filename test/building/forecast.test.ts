import { afterEach, expect, test, vi } from 'vitest';
import { Forecast } from '../../src/building/jobs/forecast.ts';

afterEach(() => vi.useRealTimers());

test('the time left follows the speed of this machine', () => {
  vi.useFakeTimers();
  const forecast = new Forecast(new Map(Object.entries({ a: 60, b: 600 })), 2);
  expect(forecast.describe()).toBe(' (0 of 2 built, about 6 min left)');
  forecast.begin('a');
  vi.advanceTimersByTime(180_000);
  expect(forecast.end('a')).toBe(180);
  expect(forecast.describe()).toBe(' (1 of 2 built, about 10 min left)');
  forecast.begin('b');
  vi.advanceTimersByTime(590_000);
  expect(forecast.describe()).toBe(' (1 of 2 built, about 5 min left)');
});

test('a short run shows no estimate', () => {
  expect(new Forecast(new Map([['a', 10]]), 1).describe()).toBe('');
});
