// Applies semver ranges to versions that are not semver: 1.4, v2.0.20221106, 3.1b, 1.2.3.4, 2.0rc1, 2024-01-05.
import satisfiesSemver from 'semver/functions/satisfies.js';

const PRE_RELEASE = /^(alpha|beta|rc|pre|preview|dev|snapshot)$/;
const COMPARATOR = /^(<=|>=|==|!=|~>|[<>=^~])?([\w*][\w.+*~-]*)$/;
/** A partial version such as `1.4` or `1.x`. In semver it matches every version that starts with those numbers. */
const SERIES = /^(?:\d+(?:\.[x*]){0,2}|\d+\.\d+(?:\.[x*])?)$/i;

interface Version {
  numbers: number[];
  /** What follows the numbers, as words and numbers. */
  suffix: (string | number)[];
  /** True for a pre-release: 2.0rc1 and 2.0b1 sort before 2.0. The letter in 3.1b or 9.6p1 marks a later version. */
  early: boolean;
}

function parseVersion(text: string): Version {
  const bare = text.toLowerCase().replace(/^\D{1,12}(?=\d)|\+.*$/g, '');
  const [, numbers = '', rest = ''] = /^(\d{4}(?:-\d\d){2}|\d+(?:[._]\d+)*)?(.*)$/s.exec(bare) ?? [];
  const suffix = (rest.match(/\d+|[a-z]+/g) ?? []).map((part) => (/^\d/.test(part) ? Number(part) : part));
  const early = numbers !== '' && (/^(~|-[a-z]|[ab]\d)/.test(rest) || PRE_RELEASE.test(String(suffix[0])));
  return { numbers: (numbers.match(/\d+/g) ?? []).map(Number), suffix, early };
}

export function isPreRelease(version: string): boolean {
  return parseVersion(version).early;
}

/** Negative when `a` is the older. */
export function compareVersions(a: string, b: string): number {
  const [left, right] = [parseVersion(a), parseVersion(b)];
  for (let index = 0; index < Math.max(left.numbers.length, right.numbers.length); index++) {
    const [x = 0, y = 0] = [left.numbers[index], right.numbers[index]];
    if (x !== y) return x < y ? -1 : 1;
  }
  if (left.early !== right.early) return left.early ? -1 : 1;
  for (let index = 0; index < Math.min(left.suffix.length, right.suffix.length); index++) {
    const [x = '', y = ''] = [left.suffix[index], right.suffix[index]];
    if (typeof x !== typeof y) return typeof x === 'number' ? -1 : 1;
    if (x !== y) return x < y ? -1 : 1;
  }
  return left.suffix.length - right.suffix.length;
}

type Comparator = [operator: string, version: string];

/** Alternatives, each a list of comparators that must all hold; or undefined if the text is not a range. */
function parseRange(range: string): Comparator[][] | undefined {
  const alternatives = range.split('||').map((alternative) =>
    alternative
      .trim()
      .replace(/^(\S+)\s+-\s+(\S+)$/, '>=$1 <=$2')
      .replace(/([<>=^~])\s+/g, '$1')
      .split(/[\s,]+/)
      .filter(Boolean)
      .map((word): Comparator => {
        const [, operator = '=', version = ''] = COMPARATOR.exec(word) ?? [];
        return [operator === '==' ? '=' : operator, version.replace(/^v(?=\d)/i, '')];
      }),
  );
  return alternatives.flat().every(([, version]) => /\d|^[x*]$/i.test(version)) ? alternatives : undefined;
}

export function isRange(range: string): boolean {
  return parseRange(range) !== undefined;
}

export function satisfies(version: string, range: string): boolean {
  return parseRange(range)?.some((all) => all.every((comparator) => holds(version, comparator))) ?? false;
}

function holds(version: string, [operator, bound]: Comparator): boolean {
  if (/^[x*]$/i.test(bound)) return true;
  if (operator === '!=') return !holds(version, ['=', bound]);
  const order = compareVersions(version, bound);
  const within = (range: string): boolean => satisfiesSemver(asSemver(version), range);
  if (SERIES.test(bound)) {
    const series = bound.replace(/\b0+(?=\d)/g, '');
    // As in semver, 2.0rc1 belongs neither to the series 2.0 nor to those before it.
    const tooEarly = order < 0 && isPreRelease(version) && !operator.startsWith('<');
    return !tooEarly && within(operator + series);
  }
  if (operator === '^' || operator.startsWith('~')) return order >= 0 && within(operator + asSemver(bound));
  return operator.includes(order === 0 ? '=' : order < 0 ? '<' : '>');
}

function asSemver(version: string): string {
  const { numbers } = parseVersion(version);
  return [0, 1, 2].map((index) => numbers[index] ?? 0).join('.');
}

/** The version in a program's output, such as `m4 (GNU M4) 1.4.19`. */
export function findVersion(output: string): string | undefined {
  return (/(?<![\w.])v?(\d+(?:\.\d+)+[a-z]*\d*)/i.exec(output) ?? /(?<![\w.-])v?(\d+)\b/.exec(output))?.[1];
}
