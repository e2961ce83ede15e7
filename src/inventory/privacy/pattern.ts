// Rules are written in the regular expressions of Python, which differ a little from JavaScript's.

export interface Pattern {
  /** Whether the pattern matches at the start of the text, as `re.match` does. */
  matches(text: string): boolean;
  /** Like `matches`, but ignores letter case, and accepts a hyphen or slash in place of an underscore or dot. */
  matchesLoosely(text: string): boolean;
  /** What every matching text starts with, so that whole folders of settings can be skipped. */
  prefix: string;
}

export const ANYTHING: Pattern = { matches: () => true, matchesLoosely: () => true, prefix: '' };

/** An escape, a set of characters, the opening of a special group, or any one character. */
const TOKEN = /\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?#[^)]*\)|\(\?P=\w+\)|\(\?P<|\{,|./gs;

const TRANSLATIONS = new Map([
  ['\\A', '(?<![^])'],
  ['\\Z', '(?![^])'],
  ['$', '(?=\\n?$)'],
  ['(?P<', '(?<'],
  ['{,', '{0,'],
]);

/** Throws a SyntaxError for a pattern that Python would refuse, or that would mean something else here. */
export function compilePattern(source: string): Pattern {
  if (source === '.*' || source === '') return ANYTHING;
  const [leading = '', flags = ''] = /^\(\?([imsua]+)\)/.exec(source) ?? [];
  const tokens: string[] = source.slice(leading.length).match(TOKEN) ?? [];
  const regex = new RegExp(tokens.map(translate).join(''), `y${[...new Set(flags.replace(/[ua]/g, ''))].join('')}`);
  return {
    matches(text: string): boolean {
      regex.lastIndex = 0;
      return regex.test(text);
    },
    matchesLoosely: (text) =>
      [text, text.replaceAll('_', '-'), text.replaceAll('.', '/')].some((form) =>
        new RegExp(regex.source, 'iy').test(form),
      ),
    prefix: leading || tokens.includes('|') ? '' : literalPrefix(tokens),
  };
}

/** One of Brig's own patterns, which need no translation. Most are plain text, and so need no regular expression either. */
export function ownPattern(source: string): Pattern {
  if (source === '.*') return ANYTHING;
  const plain = source.includes('|') ? '' : (/^(?:\w|\\\.)*(?![*?{])/.exec(source)?.[0] ?? '');
  const prefix = plain.replaceAll('\\', '');
  const regex = plain === source ? undefined : new RegExp(`^(?:${source})`);
  const matches = (text: string): boolean => (regex ? regex.test(text) : text.startsWith(prefix));
  return { matches, matchesLoosely: matches, prefix };
}

function translate(token: string): string {
  if (token.length === 1 && token !== '$') return token;
  const known = TRANSLATIONS.get(token);
  if (known) return known;
  if (token.startsWith('(?#')) return '';
  if (token.startsWith('(?P=')) return `\\k<${token.slice(4, -1)}>`;
  // JavaScript reads an unknown escape as the bare letter, so that an exclude rule would quietly match nothing.
  const unknown = token.match(/\\./g)?.find((sequence) => /\\(?![bBdDsSwWfnrtvxu])[a-zA-Z]/.test(sequence));
  if (unknown) throw new SyntaxError(`unknown escape ${unknown}`);
  if (token.startsWith('[[:'))
    throw new SyntaxError('POSIX classes such as [[:digit:]] are not known; use \\d or [0-9]');
  return token.replace(/^(\[\^?)\]/, '$1\\]');
}

function literalPrefix(tokens: string[]): string {
  const end = tokens.findIndex((token) => !/^(?:[\w-]|\\\W)$/.test(token));
  const optionalLast = end > 0 && '*?{'.includes(tokens[end]?.[0] ?? '');
  return tokens
    .slice(0, end < 0 ? undefined : end - Number(optionalLast))
    .map((token) => token.at(-1))
    .join('');
}

/** Splits `name:value` at the first colon that is not inside the name pattern's own brackets, nor escaped. */
export function splitRule(rule: string): [name: string, value: string] | undefined {
  const tokens: string[] = rule.match(TOKEN) ?? [];
  let depth = 0;
  const at = tokens.findIndex((token) => {
    if (token === '(' || token === '(?P<') depth++;
    if (token === ')') depth--;
    return depth <= 0 && (token === ':' || token === '=');
  });
  // If a bracket is not closed, split at any colon. Compiling the name then reports the error.
  const split = at < 0 ? tokens.indexOf(':') : at;
  if (split < 0) return undefined;
  return [
    tokens.slice(0, split).join('').trim(),
    tokens
      .slice(split + 1)
      .join('')
      .trim(),
  ];
}
