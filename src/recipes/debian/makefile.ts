// Reads the variables and rules of a GNU makefile such as debian/rules, without running anything in it.
import { wordsOf } from '../../sources/debian/mirrors.ts';

export interface Makefile {
  /** The expanded value of a variable. */
  value(name: string): string;
  exported: Set<string>;
  includes: string[];
  hasTarget(target: string): boolean;
  /** The expanded shell commands that make would run for a target, those of its prerequisites first. */
  commands(target: string): string[];
}

/** Gives the text that stands for the output of a `$(shell ...)` command. */
export type Shell = (command: string) => string;

interface Variable {
  text: string;
  /** False for `:=`, whose text is already expanded. */
  isLazy: boolean;
}

interface Scope {
  variables: Map<string, Variable>;
  shell: Shell;
  /** How many more characters may be expanded. This stops variables that refer to themselves or grow without end. */
  budget: { left: number };
  depth: number;
}

interface Rule {
  prerequisites: string[];
  lines: string[];
}

const MOST_EXPANDED = 2_000_000;
const MOST_DEPTH = 30;

function toPattern(pattern: string): RegExp {
  return RegExp(`^${pattern.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replace('%', '(.*)')}$`);
}

function matchesAny(patterns: string, word: string): boolean {
  return wordsOf(patterns).some((pattern) => toPattern(pattern).test(word));
}

function eachWord(text: string, change: (word: string) => string | string[]): string {
  return wordsOf(text).flatMap(change).join(' ');
}

function substitute(from: string, to: string, text: string): string {
  return eachWord(text, (word) => word.replace(toPattern(from), (_, stem) => to.replace('%', () => stem)));
}

/** make's text functions. Any other function expands to nothing. */
const FUNCTIONS = new Map<string, (a: string, b: string, c: string) => string>([
  ['filter', (patterns, text) => eachWord(text, (word) => (matchesAny(patterns, word) ? word : []))],
  ['filter-out', (patterns, text) => eachWord(text, (word) => (matchesAny(patterns, word) ? [] : word))],
  ['findstring', (part, text) => (text.includes(part) ? part : '')],
  ['if', (condition, yes, no) => (condition.trim() ? yes : no)],
  ['or', (a, b, c) => a.trim() || b.trim() || c.trim()],
  ['and', (a, b) => a.trim() && b.trim()],
  ['strip', (text) => wordsOf(text).join(' ')],
  ['subst', (from, to, text) => (from ? text.split(from, 200).join(to) : text)],
  ['patsubst', substitute],
  ['firstword', (text) => wordsOf(text)[0] ?? ''],
  ['word', (position, text) => wordsOf(text)[Number(position) - 1] ?? ''],
  ['addprefix', (prefix, text) => eachWord(text, (word) => prefix + word)],
  ['addsuffix', (suffix, text) => eachWord(text, (word) => word + suffix)],
  ['origin', () => 'default'],
]);

/** Splits at each `separator` that is not inside brackets. */
function splitOutside(text: string, separator: string): string[] {
  const parts = [''];
  let depth = 0;
  for (const character of text) {
    depth += Number('({'.includes(character)) - Number(')}'.includes(character));
    if (character === separator && depth === 0) parts.push('');
    else parts[parts.length - 1] += character;
  }
  return parts;
}

function closingBracket(text: string, start: number): number {
  const [open, close] = text[start] === '(' ? '()' : '{}';
  for (let index = start, depth = 0; index < text.length; index++) {
    depth += Number(text[index] === open) - Number(text[index] === close);
    if (depth === 0) return index;
  }
  return text.length;
}

function expand(text: string, outer: Scope): string {
  const scope = { ...outer, depth: outer.depth + 1 };
  let [result, position] = ['', 0];
  for (let dollar = text.indexOf('$'); dollar >= 0; dollar = text.indexOf('$', position)) {
    if (scope.budget.left < 0 || scope.depth > MOST_DEPTH) return '';
    const next = text[dollar + 1] ?? '$';
    const end = '({'.includes(next) ? closingBracket(text, dollar + 1) : dollar + 1;
    const value = next === '$' ? '$' : evaluate(end > dollar + 1 ? text.slice(dollar + 2, end) : next, scope);
    scope.budget.left -= value.length + end - dollar;
    result += text.slice(position, dollar) + value;
    position = end + 1;
  }
  return result + text.slice(position);
}

/** The value of what stands between the brackets of `$(...)`. */
function evaluate(reference: string, scope: Scope): string {
  const [, name, rest = ''] = /^([a-z-]+)\s+(.*)$/s.exec(reference) ?? [];
  if (name === 'shell') return scope.shell(expand(rest, scope).trim());
  if (!name) {
    const [, variable = '', from, to = ''] = /^(.*?)(?::([^:=]*)=(.*))?$/s.exec(expand(reference, scope)) ?? [];
    const value = lookUp(variable, scope);
    if (from === undefined) return value;
    return from.includes('%') ? substitute(from, to, value) : substitute(`%${from}`, `%${to}`, value);
  }
  const parts = splitOutside(rest, ',');
  const args = parts.map((part) => expand(part, scope));
  const [a = '', b = '', c = ''] = args;
  if (name === 'call') return lookUp(a.trim(), withValues(scope, Object.entries(args)));
  if (name !== 'foreach') return FUNCTIONS.get(name)?.(a, b, c) ?? '';
  return eachWord(b, (word) => expand(parts.slice(2).join(), withValues(scope, [[a.trim(), word]])));
}

function withValues(scope: Scope, values: [name: string, text: string][]): Scope {
  scope.budget.left -= scope.variables.size;
  const added = values.map(([name, text]) => [name, { text, isLazy: false }] as const);
  return { ...scope, variables: new Map([...scope.variables, ...added]) };
}

function lookUp(name: string, scope: Scope): string {
  const { text = '', isLazy = false } = scope.variables.get(name) ?? {};
  return isLazy ? expand(text, scope) : text;
}

function holds(directive: string, condition: string, scope: Scope): boolean {
  if (directive.endsWith('def')) return (lookUp(expand(condition, scope), scope) !== '') === (directive === 'ifdef');
  const operands = condition.startsWith('(')
    ? splitOutside(condition.slice(1, closingBracket(condition, 0)), ',')
    : [...condition.matchAll(/"([^"]*)"|'([^']*)'/g)].map(([, double, single]) => double ?? single ?? '');
  const [a, b] = operands.map((operand) => expand(operand, scope).trim());
  return (a === b) === (directive === 'ifeq');
}

function assign(name: string, operator: string, text: string, scope: Scope): void {
  const earlier = scope.variables.get(name);
  if (operator === '?=' && earlier) return;
  const isLazy = operator === '+=' ? (earlier?.isLazy ?? true) : !/[:!]/.test(operator);
  const added = isLazy ? text : expand(operator === '!=' ? `$(shell ${text})` : text, scope);
  scope.variables.set(name, { text: operator === '+=' && earlier ? `${earlier.text} ${added}` : added, isLazy });
}

/** The lines that the conditionals select. It is lazy, since a condition depends on the assignments before it. */
function* activeLines(text: string, scope: Scope): Generator<string> {
  const joined = text.replace(/\r/g, '').replace(/(?:(?<![ \t])[ \t]+)?\\\n[ \t]*/g, ' ');
  const defined = joined.replace(
    /^define[ \t]+(\S+).*\n([\s\S]*?)^endef/gm,
    (_, name, body) => `${name} = ${body.trim().replace(/\n\s*/g, '; ')}`,
  );
  const branches: ('taken' | 'waiting' | 'done')[] = [];
  for (const line of defined.split('\n')) {
    const [, isElse, directive, condition = ''] = /^\s*(else\s+)?(ifn?eq|ifn?def)\b\s*([^#]*)/.exec(line) ?? [];
    const choose = (): 'taken' | 'waiting' =>
      !directive || holds(directive, condition.trim(), scope) ? 'taken' : 'waiting';
    if (isElse || /^\s*else\s*(#|$)/.test(line)) branches.push(branches.pop() === 'waiting' ? choose() : 'done');
    else if (directive) branches.push(choose());
    else if (/^\s*endif\b/.test(line)) branches.pop();
    else if (branches.every((branch) => branch === 'taken')) yield line;
  }
}

/** `predefined` are the variables that the makefile starts with. Its `include` lines are listed, and not followed. */
export function readMakefile(text: string, predefined: Record<string, string>, shell: Shell): Makefile {
  const empty: Scope = { variables: new Map(), shell, budget: { left: MOST_EXPANDED }, depth: 0 };
  const scope = withValues(empty, Object.entries(predefined));
  const [rules, exported, includes] = [new Map<string, Rule>(), new Set<string>(), [] as string[]];
  const ruleFor = (target: string): Rule =>
    rules.get(target) ?? (rules.set(target, { prerequisites: [], lines: [] }).get(target) as Rule);
  let current: Rule[] = [];
  for (const whole of activeLines(text, scope)) {
    if (whole.startsWith('\t') && current.length > 0) {
      for (const rule of current) rule.lines.push(whole);
      continue;
    }
    const line = whole.replace(/(?<!\\)#.*/, '').trim();
    const [, words, name = '', operator = '', value = ''] =
      /^((?:(?:export|override)\s+)*)([\w./-]+)\s*([+?!]?=|::?=)\s*(.*)$/.exec(line) ?? [];
    const [targets = '', ...rest] = splitOutside(line, ':');
    if (line) current = [];
    if (name) assign(name, operator, value, scope);
    if (words?.includes('export')) exported.add(name);
    if (name) continue;
    if (/^export\s/.test(line)) for (const each of wordsOf(line).slice(1)) exported.add(each);
    else if (/^-?include\s/.test(line)) includes.push(...wordsOf(expand(line, scope)).slice(1));
    else if (rest.length > 0 && !rest.join().split(';')[0]?.includes('=')) {
      const [prerequisites = '', ...inline] = rest.filter(Boolean).join(':').split(';');
      current = wordsOf(expand(targets, scope)).map(ruleFor);
      for (const rule of current) rule.prerequisites.push(...wordsOf(expand(prerequisites, scope)));
      for (const rule of current) rule.lines.push(inline.join(';'));
    }
  }
  const commandsOf = (target: string, seen: Set<string>): string[] => {
    const rule = rules.get(target);
    if (!rule || seen.has(target)) return [];
    seen.add(target);
    const automatic = { '@': target, '<': rule.prerequisites[0] ?? '', '^': rule.prerequisites.join(' ') };
    const own = rule.lines.map((line) => expand(line, withValues(scope, Object.entries(automatic))).trim());
    return [
      ...rule.prerequisites.flatMap((each) => commandsOf(each, seen)),
      ...own.filter((line) => /^[^#]/.test(line)),
    ];
  };
  return {
    value: (name) => lookUp(name, scope).trim(),
    exported,
    includes,
    hasTarget: (target) => rules.has(target),
    commands: (target) => commandsOf(target, new Set()).map((line) => line.replace(/^[@+-]+\s*/, '')),
  };
}
