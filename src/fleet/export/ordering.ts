// Replaces XPath's `<`, `<=`, `>` and `>=`. XPath 1.0 turns both sides into numbers, so any comparison of `3.0.14` or of
// a date is false, and version 3.9 is above 3.10.
import xpath, { type XPathEvaluator } from 'xpath';
import { compareDebianVersions, compareRpmVersions, splitVersion } from '../../system/package-versions.ts';
import { XmlNode } from './tree.ts';

interface Value {
  stringValue(): string;
  numberValue(): number;
}

interface NodeSet extends Value {
  toUnsortedArray(): XmlNode[];
  stringForNode(node: XmlNode): string;
}

interface Term {
  evaluate(context: { contextNode: XmlNode }): Value;
}

interface Comparison extends Term {
  lhs: Term;
  rhs: Term;
}

/** The library exports these classes, but declares no types for them. */
const classes = xpath as unknown as Record<`${string}Operation`, new () => Comparison> & {
  XBoolean: new (value: boolean) => Value;
  XNumber: new (value: number) => Value;
  XString: new (value: string) => Value;
  XNodeSet: new () => NodeSet;
};

type Test = (order: number) => boolean;

const TESTS = new Map<unknown, Test>([
  [classes.LessThanOperation, (order) => order < 0],
  [classes.LessThanOrEqualOperation, (order) => order <= 0],
  [classes.GreaterThanOperation, (order) => order > 0],
  [classes.GreaterThanOrEqualOperation, (order) => order >= 0],
]);

/** The keys that hold versions, in Brig's sections and in those of other tools. */
const VERSION_KEY = /(?:version|release|kernel|patch_level|firmware)$/i;
const VERSION_FUNCTION = /upstream\(|version|kernel|patch_level/i;
const VERSION_WORD = /(?:^|\s)v?(\d[\w.+~:^-]*)/;
const WHOLE_VERSION = /^v?\d+[.:][\w.+~:^-]*$/;
const TIME = /^\d{4}-\d\d(?:-\d\d(?:[T ][\d:.]+Z?)?)?$/;

/** Called with a kind of doubt about a comparison, and a sentence that gives an example. */
export type Doubt = (kind: string, sentence: string) => void;

/** One of the values on one side of a comparison. */
interface Operand {
  text: string;
  number: number;
  isVersion: boolean;
  /** The package manager of the package that the value belongs to. */
  manager?: unknown;
}

/**
 * Puts quotes round the bare versions that an expression compares with. XPath would refuse `3.0.14`, and read `3.10` as
 * 3.1. A number in quotes still counts as that number.
 */
export function quoteVersions(text: string): string {
  const tail = String.raw`(?:[.~+:]\w+|-\d\w*|[a-z](?![a-z]))*`;
  const bare = [
    String.raw`(?<=[<>]=?\s*)\d+\.\d+(?![\w.~])|(?<![\w.-])\d+\.\d+(?=\s*[<>])`,
    String.raw`(?<=[<>=]\s*)(?:\d+:\d+|\d+\.\d+\.\d+)${tail}`,
  ];
  const pattern = new RegExp(`"[^"]*"|'[^']*'|(${bare.join('|')})`, 'g');
  return text.replace(pattern, (match, version) => (version ? `"${version}"` : match));
}

/** Makes each comparison in the parsed expression order versions and times as well as numbers. */
export function replaceComparisons(parsed: XPathEvaluator, doubt: Doubt): void {
  const visit = (term: unknown): void => {
    if (typeof term !== 'object' || term === null) return;
    for (const part of Object.values(term)) visit(part);
    const test = TESTS.get(term.constructor);
    if (!test) return;
    const comparison = term as Comparison;
    comparison.evaluate = (context) => {
      const [left, right] = [comparison.lhs.evaluate(context), comparison.rhs.evaluate(context)];
      if (left instanceof classes.XBoolean || right instanceof classes.XBoolean) {
        return new classes.XBoolean(test(truthOrNumber(left) - truthOrNumber(right)));
      }
      const others = operandsOf(right, comparison.rhs, context.contextNode);
      const holds = (one: Operand): boolean => others.some((other) => compare(one, other, test, doubt));
      return new classes.XBoolean(operandsOf(left, comparison.lhs, context.contextNode).some(holds));
    };
  };
  visit((parsed as unknown as { expression: unknown }).expression);
}

function truthOrNumber(value: Value): number {
  return value instanceof classes.XNodeSet ? Number(value.toUnsortedArray().length > 0) : value.numberValue();
}

function operandsOf(value: Value, term: Term, context: XmlNode): Operand[] {
  if (!(value instanceof classes.XNodeSet)) {
    const isVersion = value instanceof classes.XString && VERSION_FUNCTION.test(String(term));
    return [{ text: value.stringValue(), number: value.numberValue(), isVersion, manager: managerAt(context) }];
  }
  return value.toUnsortedArray().map((node) => {
    const text = value.stringForNode(node);
    const key = node.localName || (node.parentNode?.localName ?? '');
    const number = new classes.XString(text).numberValue();
    return { text, number, isVersion: VERSION_KEY.test(key), manager: managerAt(node) };
  });
}

function managerAt(node: XmlNode | null): unknown {
  if (!(node instanceof XmlNode)) return undefined;
  return (node.data as { manager?: unknown } | null)?.manager ?? managerAt(node.parentNode);
}

function compare(one: Operand, other: Operand, test: Test, doubt: Doubt): boolean {
  const both = [one, other];
  // A value that is missing, or is arithmetic on a missing value, is neither above nor below any other.
  if (both.some(({ text }) => text === '' || text === 'NaN')) return false;
  const hasVersionKey = one.isVersion || other.isVersion;
  if (!hasVersionKey && both.every(({ number }) => !Number.isNaN(number))) return test(one.number - other.number);
  if (both.every(({ text }) => TIME.test(text))) return test(compareTimes(one.text, other.text));
  const [a, b] = both.map(({ text, isVersion, manager }) =>
    isVersion && manager ? text : VERSION_WORD.exec(text)?.[1],
  );
  const lookLikeVersions = both.every(({ text, number }) => WHOLE_VERSION.test(text) || !Number.isNaN(number));
  if (a === undefined || b === undefined || !(hasVersionKey || lookLikeVersions)) {
    const [left, right] = both.map(({ text }) => JSON.stringify(text.slice(0, 60)));
    doubt('text', `${left} and ${right} are not two numbers, versions or times, so their comparison is false`);
    return false;
  }
  const order = both.some(({ manager }) => manager === 'rpm') ? compareRpmVersions : compareDebianVersions;
  const result = test(order(a, b));
  if (both.some(({ manager }) => manager) && test(order(partsIn(a, b), partsIn(b, a))) !== result) {
    const advice = 'To leave those out, compare upstream(version)';
    doubt('parts', `an epoch or revision that only one side has decides between ${a} and ${b}. ${advice}`);
  }
  return result;
}

/** The version with only the parts that the `other` has too. */
function partsIn(version: string, other: string): string {
  const [epoch, upstream, revision] = splitVersion(version);
  return `${/^\d+:/.test(other) ? epoch : 0}:${upstream}-${splitVersion(other)[2] && revision}`;
}

/** The less exact time stands for all of its month, day or minute. */
function compareTimes(a: string, b: string): number {
  const [left, right] = [a, b].map((time) => time.replace(' ', 'T').replace('Z', '')) as [string, string];
  const [one, other] = [left.slice(0, right.length), right.slice(0, left.length)];
  return Number(one > other) - Number(one < other);
}
