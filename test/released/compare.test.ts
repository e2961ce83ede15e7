import { expect, test } from 'vitest';
import { lostKeys, lostMeasuredKeys, lostValues } from './compare.ts';

const released = { name: 'a', size: null, runs: [{ seconds: 1 }, { seconds: 2 }] };

test('more keys and more items lose nothing', () => {
  const current = { ...released, more: 1, runs: [{ seconds: 0 }, { seconds: 2, more: 1 }, { seconds: 1 }] };
  expect([lostKeys(released, current), lostValues(released, current)]).toEqual([[], []]);
});

test('a removed key, a changed type and a changed value are each named', () => {
  expect(lostKeys(released, { name: 1, runs: [{ seconds: 5 }] })).toEqual(['.name: string', '.size']);
  expect(lostValues(released, { ...released, runs: [{ seconds: 1 }] })).toEqual([
    '.runs[1]: was {"seconds":2}, is undefined',
  ]);
});

test('a measurement may have an empty list or a null, but must keep its keys', () => {
  expect(lostMeasuredKeys(released, { name: null, runs: [] })).toEqual(['.size']);
});
