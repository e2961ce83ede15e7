// XPath 1.0 on inventories, with a few functions of later versions, and with keys under their original names.
import xpath, { type XPathEvaluationResult, type XPathEvaluator, type XPathFunction, type XPathNodeSet } from 'xpath';
import { type Inventory, isSectionName } from '../../inventory/model.ts';
import { BrigError, errorMessage } from '../../system/errors.ts';
import { splitVersion } from '../../system/package-versions.ts';
import { didYouMean } from '../../system/suggest.ts';
import { listNames } from '../compare/wording.ts';
import { translateNames } from './names.ts';
import { quoteVersions, replaceComparisons } from './ordering.ts';
import { type Tree, XmlNode } from './tree.ts';
import { type Dependencies, dependenciesOf, unseenIn } from './unseen.ts';

export const ROOT_NAME = 'inventory';

export interface Match {
  /** The value, with the type that it has in the inventory. */
  value: unknown;
  /** Absent for a computed value, such as a count. */
  node?: XmlNode;
}

function onText(arity: number, apply: (...texts: string[]) => string | boolean): XPathFunction {
  return (_context, ...values) => {
    if (values.length !== arity) throw new Error(`a function needs ${arity} arguments, and has ${values.length}`);
    return apply(...values.map((value) => value.stringValue()));
  };
}

const FUNCTIONS = new Map<string, XPathFunction>([
  ['ends-with', onText(2, (text, ending) => text.endsWith(ending))],
  ['lower-case', onText(1, (text) => text.toLowerCase())],
  ['upper-case', onText(1, (text) => text.toUpperCase())],
  ['upstream', onText(1, (version) => splitVersion(version)[1])],
  ['matches', onText(2, (text, pattern) => new RegExp(pattern).test(text))],
]);

const SYNTAX_HINT = `It is XPath 1.0, as in //packages[name="bash"]/version. Quote an odd name: //"Serial Number".`;
const LONGEST_EXPRESSION = 10_000;

/**
 * Text that was pasted from a web page or a word processor has no-break spaces, invisible characters and curly quotes,
 * which XPath does not accept. They are replaced, except inside quotes.
 */
export function withPlainPunctuation(text: string): string {
  return text.replace(
    /"[^"]*"|'[^']*'|[“„]([^“”"]*)[”“]|‘([^’']*)’|(\p{Cf})|([^\S \t\r\n])/gu,
    (match, double, single, invisible, space) => {
      if (double !== undefined) return `"${double}"`;
      if (single !== undefined) return `'${single}'`;
      return invisible ? '' : space ? ' ' : match;
    },
  );
}

/** One expression, applied to one inventory after another. */
export class Expression {
  private wasValid = false;
  private hasMatched = false;
  private suggestion: string | undefined;
  private readonly dependencies: Dependencies;
  /** The inventories that did not show something that the expression needs, keyed by what was missing. */
  private readonly unseen = new Map<string, string[]>();
  /** For each kind of comparison whose result may not be what was meant: an example, and the inventories. */
  private readonly doubts = new Map<string, { sentence: string; sources: Set<string> }>();

  /** `place` says where the user wrote the expression, such as `hosts.map:3: `. */
  constructor(
    readonly text: string,
    private readonly place: string = '',
  ) {
    if (text.length > LONGEST_EXPRESSION) {
      throw new BrigError('USAGE', `${place}an expression is longer than ${LONGEST_EXPRESSION} characters`);
    }
    this.dependencies = dependenciesOf(withPlainPunctuation(text));
  }

  /** Like `select`, but without results that would wrongly say "none" of a section that the inventory does not show. */
  selectKnown(tree: Tree, inventory: Inventory, source: string): Match[] {
    const hadMatched = this.hasMatched;
    const matches = this.select(tree, source);
    const { missing, gaps } = unseenIn(inventory, this.dependencies, matches.length > 0);
    if (gaps.length > 0) this.unseen.set(gaps.join(', '), [...(this.unseen.get(gaps.join(', ')) ?? []), source]);
    if (missing.length === 0) return matches;
    const isTested = missing.some((section) => this.dependencies.tested.has(section));
    const known = isTested ? [] : matches.filter(({ node }) => node);
    this.hasMatched = hadMatched || known.length > 0;
    return known;
  }

  /** What `selectKnown` needed and did not find, or could not compare, in sentences that name the inventories. */
  warnings(): string[] {
    return [
      ...[...this.unseen].map(([gaps, sources]) => `not seen in ${listNames(sources)}: ${gaps}`),
      ...[...this.doubts.values()].map(({ sentence, sources }) => `in ${listNames([...sources])}: ${sentence}`),
    ];
  }

  select({ root, names }: Tree, inventoryName: string = ''): Match[] {
    const originals = [...names].flatMap(([key, name]) => (key === name ? [] : key));
    const compile = (source: string): XPathEvaluator | undefined =>
      parse(quoteVersions(translateNames(source, originals, (text) => parse(text) !== undefined)));
    // A key of the inventory may itself hold such punctuation, and then the expression is left as it is.
    const isLiteral = originals.some((key) => this.text.includes(key) && withPlainPunctuation(key) !== key);
    const parsed = compile(isLiteral ? this.text : withPlainPunctuation(this.text));
    // The expression may hold an original name that only other inventories have, so it is too early to call it invalid.
    if (!parsed) return [];
    this.wasValid = true;
    replaceComparisons(parsed, (kind, sentence) => {
      const doubt = this.doubts.get(kind) ?? { sentence, sources: new Set() };
      this.doubts.set(kind, doubt);
      doubt.sources.add(inventoryName);
    });
    const matches = this.evaluate(parsed, root);
    if (matches.length > 0) this.hasMatched = true;
    else this.suggestion ??= suggest(this.text, names);
    return matches;
  }

  /**
   * Call this after the last inventory. Throws if the expression is invalid, and returns a message if it matched
   * nothing.
   */
  finish(): string | undefined {
    if (!this.wasValid) throw this.invalid('not a valid expression');
    if (this.hasMatched) return undefined;
    return `${this.place}${this.text} matches nothing${this.suggestion ? `. ${this.suggestion}` : ''}`;
  }

  private evaluate(parsed: XPathEvaluator, root: XmlNode): Match[] {
    try {
      return matchesOf(parsed.evaluate({ node: root as unknown as Node, functions: (name) => FUNCTIONS.get(name) }));
    } catch (error) {
      throw this.invalid(errorMessage(error));
    }
  }

  private invalid(cause: string): BrigError {
    return new BrigError('USAGE', `${this.place}${this.text}: ${cause}`, SYNTAX_HINT);
  }
}

function parse(text: string): XPathEvaluator | undefined {
  try {
    return xpath.parse(text);
  } catch {
    return undefined;
  }
}

/** The library exports the classes of its results, but declares no types for them. */
const { XBoolean, XNodeSet, XNumber } = xpath as unknown as Record<
  'XBoolean' | 'XNodeSet' | 'XNumber',
  new () => object
>;

function matchesOf(result: XPathEvaluationResult): Match[] {
  const is = (type: new () => object): boolean => result instanceof type;
  if (is(XNodeSet)) {
    // The namespace axis creates its own nodes, which match nothing in an inventory.
    const nodes = ((result as XPathNodeSet).toArray() as unknown[]).filter((node) => node instanceof XmlNode);
    return nodes.map((node) => ({ value: node.data, node }));
  }
  if (is(XBoolean)) return [{ value: result.booleanValue() }];
  // Arithmetic on a missing value gives NaN, and string() of a missing value gives nothing.
  if (is(XNumber)) return Number.isFinite(result.numberValue()) ? [{ value: result.numberValue() }] : [];
  return result.stringValue() === '' ? [] : [{ value: result.stringValue() }];
}

function suggest(text: string, names: ReadonlyMap<string, string>): string | undefined {
  const steps = text.replace(/"[^"]*"|'[^']*'/g, '').match(/(?<=^|[/[])[A-Za-z_][\w.-]*(?=$|[/[\]=)])/g) ?? [];
  const known = new Set([...names].flat());
  const unknown = steps.find((step) => !known.has(step));
  if (unknown && isSectionName(unknown)) return undefined;
  if (unknown) return didYouMean(unknown, names.keys());
  const skipsRoot = /^\/\w/.test(text) && steps[0] !== ROOT_NAME;
  return skipsRoot ? `Did you mean "/${ROOT_NAME}${text}"?` : undefined;
}

/** A value on one line: a record or list as JSON. */
export function textOf(value: unknown): string {
  return typeof value === 'object' && value !== null ? JSON.stringify(value) : String(value ?? '');
}
