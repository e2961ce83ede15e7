/** A host's name whole and without its domain. `localhost` names no host. */
export function hostNameForms(hostname: string): string[] {
  const short = hostname.split('.')[0] ?? '';
  return short === '' || short === 'localhost' ? [] : [...new Set([hostname, short])];
}

/** A name of this length is unlikely to be part of another word by chance. */
const DISTINCTIVE_LENGTH = 6;

/** The name in lower case, without the punctuation that people vary: `web-1`, `WEB_1` and `web1` are the same. */
export function nameKey(name: string): string {
  return name.toLowerCase().replace(/[-_.]/g, '');
}

/**
 * Finds each of the texts, the longest first, in any letter case and with any of `-`, `_` and `.` in place of another.
 * Digits may adjoin a text, as in `zebra01`. Letters may adjoin it only if it is long, and is among the `hostNames`.
 */
export function wholeWords(texts: readonly string[], hostNames: readonly string[] = texts): RegExp {
  const patternOf = (text: string): string => {
    const isDistinctive = hostNames.includes(text) && text.length >= DISTINCTIVE_LENGTH;
    const escaped = text.replace(/[\\^$*+?()[\]{}|]/g, '\\$&');
    const body = escaped.replace(/[-_.]/g, isDistinctive ? '[-_.]?' : '[-_.]');
    if (isDistinctive) return body;
    const boundary = /\p{L}/u.test(text) ? '[a-z]' : '[a-z\\d]';
    return `(?<!${boundary})${body}(?!${boundary})`;
  };
  const longestFirst = texts.filter(Boolean).sort((one, other) => other.length - one.length);
  // Hosts are often numbered, so `zebrahost02` reveals the name of `zebrahost01`.
  const stems = hostNames.flatMap((name) => /^([a-z][a-z_-]{3,}?[a-z])[-_]?\d+$/i.exec(name)?.[1] ?? []);
  const patterns = [...longestFirst.map(patternOf), ...stems.map((stem) => `${stem}[-_]?\\d+`)];
  return new RegExp(patterns.join('|') || '(?!)', 'gi');
}
