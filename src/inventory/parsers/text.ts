// What the parsers share. Every parser is a pure function of text, and skips what it can't read.

/** The lines that are not blank. */
export function lines(text: string | undefined): string[] {
  return text ? text.split('\n').filter((line) => line.trim() !== '') : [];
}

/** The trimmed lines of a settings file, without `#` comments. */
export function settingLines(text: string | undefined): string[] {
  return lines(text)
    .map((line) => line.replace(/(?:^|\s)#.*/, '').trim())
    .filter(Boolean);
}

export function words(line: string | undefined): string[] {
  return line?.match(/\S+/g) ?? [];
}

/** The first `count` words of a line, and then the rest of it as it stands. */
export function wordsThenRest(line: string, count: number): string[] {
  const found: string[] = [];
  for (const { 0: word, index } of line.matchAll(/\S+/g)) {
    if (found.length === count) return [...found, line.slice(index).trimEnd()];
    found.push(word);
  }
  return found;
}

/** A line's two sides, trimmed, or undefined when it lacks the separator. */
export function splitPair(line: string, separator: string): [string, string] | undefined {
  const at = line.indexOf(separator);
  return at < 0 ? undefined : [line.slice(0, at).trim(), line.slice(at + separator.length).trim()];
}

/** `name: value` lines. Where a name repeats, the first one counts. */
export function pairs(text: string | undefined, separator: string = ':'): Map<string, string> {
  const found = new Map<string, string>();
  for (const line of lines(text)) {
    const pair = splitPair(line, separator);
    if (pair && !found.has(pair[0])) found.set(...pair);
  }
  return found;
}

/** Shell assignments, as in os-release, rc.conf and the output of kenv. The last one counts. */
export function assignments(text: string | undefined): Map<string, string> {
  const found = new Map<string, string>();
  for (const line of lines(text)) {
    const [name, value] = splitPair(line, '=') ?? [];
    if (!name || value === undefined || name.startsWith('#')) continue;
    const [, double, single, bare] = /^(?:"((?:[^"\\]|\\.)*)"|'([^']*)'|([^#]*))/.exec(value) ?? [];
    found.set(name, double?.replace(/\\(["\\$`])/g, '$1') ?? single ?? bare?.trim() ?? '');
  }
  return found;
}

/** The text cut before each line that `start` matches. What comes before the first such line is dropped. */
export function blocks(text: string | undefined, start: RegExp): string[] {
  const found: string[][] = [];
  for (const line of lines(text)) {
    if (start.test(line)) found.push([line]);
    else found.at(-1)?.push(line);
  }
  return found.map((block) => block.join('\n'));
}

/** The number that the text starts with. */
export function numberIn(text: string | undefined): number | undefined {
  const value = Number.parseFloat(text ?? '');
  return Number.isFinite(value) ? value : undefined;
}

export function scaled(text: string | undefined, factor: number): number | undefined {
  const value = (numberIn(text) ?? Number.NaN) * factor;
  return Number.isFinite(value) ? Math.round(value) : undefined;
}

/** Bytes from `512`, `4096 KB`, `1.9G` or `466Gi`. System tools mean powers of 1024, whichever way they spell them. */
export function byteCount(text: string | undefined, unit: number = 1): number | undefined {
  const [, amount, suffix] = /^(-?\d+(?:[.,]\d+)?) ?([BKMGTPE]?)/i.exec(text?.trim() ?? '') ?? [];
  return scaled(amount?.replace(',', '.'), suffix ? 1024 ** 'BKMGTPE'.indexOf(suffix.toUpperCase()) : unit);
}

/** The kernel writes a space in a path as `\040`. */
export function unescapeOctal(text: string): string {
  if (!text.includes('\\')) return text;
  return text.replace(/\\([0-7]{3})/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 8)));
}

export function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

export function isoTime(seconds: number | undefined): string | undefined {
  const date = new Date(Math.round(seconds ?? Number.NaN) * 1000);
  return Number.isNaN(date.getTime()) ? undefined : date.toISOString().replace('.000', '');
}

/** The record, or undefined when none of its keys has a value. */
export function unlessEmpty<T extends object>(record: T): T | undefined {
  return Object.values(record).some((value) => value !== undefined) ? record : undefined;
}

/** The parse of a text that may be missing. */
export function parsed<T>(text: string | undefined, parse: (text: string) => T): T | undefined {
  return text === undefined ? undefined : parse(text);
}
