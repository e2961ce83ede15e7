import { expect, test } from 'vitest';
import { compareVersions, findVersion, isRange, satisfies } from '../../src/recipes/versions.ts';

test('versions are ordered as their upstreams mean them', () => {
  const ordered = [
    '0.9',
    '1.02',
    '1.4',
    '1.4.0.1',
    '1.4.2',
    '1.10',
    '2.0.0-alpha',
    '2.0-beta.2',
    '2.0-beta.11',
    '2.0rc1',
  ];
  ordered.push('v2.0', '2.0.20221106', '3.1', '3.1a', '3.1b', '3.2', '9.6p1', '9.6p10', '2023-12-31', '2024-01-05');
  expect(ordered.toReversed().sort(compareVersions)).toEqual(ordered);
});

test.each([
  ['1.10.3', '>=1.10', true],
  ['1.9', '>= 1.10', false],
  ['1.4', '^1', true],
  ['2.0', '^1.4.2', false],
  ['0.3.0', '^0.2.5', false],
  ['1.4.9', '~1.4.2', true],
  ['1.4.9', '1.4', true],
  ['1.4.9', '1.4.x', true],
  ['1.5', '>1.4, <2', true],
  ['1.4.9', '<=1.4', true],
  ['3.0', '1 || 3', true],
  ['2.5', '1.0 - 2', true],
  ['3.1b', '>=3.1', true],
  ['2.0b1', '<2.0.0', true],
  ['2.0a2', '<2.0b1', true],
  ['3.1b', '>3.1a', true],
  ['3.1a', '3.1b', false],
  ['1.2.3.4', '>1.2.3', true],
  ['1.2.3.4', '=1.2.3.5', false],
  ['1.02', '>=1.02', true],
  ['2.0rc1', '>=2.0', false],
  ['2.0rc1', '<2', false],
  ['2.0rc1', '>=2.0rc1', true],
  ['2.0rc1', '*', true],
  ['0.0.0-dev', '*', true],
  ['main', '*', true],
  ['1.2.3+build5', '1.2.3', true],
  ['1.2.3', '!=1.2.3', false],
  ['2.0.20221106', '>=2.0.20200101', true],
  ['20240105120000123456', '*', true],
])('%s within %s: %s', (version, range, expected) => {
  expect(satisfies(version, range)).toBe(expected);
});

test('what is no range is told apart', () => {
  expect(['newest', '>=', '=>1', '1 && 2'].filter(isRange)).toEqual([]);
});

test.each([
  ['m4 (GNU M4) 1.4.19', '1.4.19'],
  ['flex 2.6.4 Apple(flex-35)', '2.6.4'],
  ['tmux 3.1b', '3.1b'],
  ['"0.5.50"', '0.5.50'],
  ['less 590 (x86_64)', '590'],
  ['present', undefined],
])('the version in "%s"', (output, version) => {
  expect(findVersion(output)).toBe(version);
});
