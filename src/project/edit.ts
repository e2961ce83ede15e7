// Changes the list of packages in brig.toml, and leaves the user's comments and layout as they are.
import { parseToml } from '../system/toml.ts';

/** A comment, a string of any kind, a line end, a word, or a sign. */
const TOKEN = /#[^\n]*|"""[\s\S]*?"""|'''[\s\S]*?'''|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|\n|[\w-]+|\S/g;

interface Span {
  text: string;
  start: number;
  end: number;
}

/** `text` is a valid project with `\n` line ends. `change` gives an item's new value, or undefined to remove it. */
export function editPackages(
  text: string,
  change: (item: string) => string | undefined,
  added: readonly string[],
): string {
  let edited = withList(text);
  // Going backwards keeps the positions of the earlier items valid.
  for (const [index, item] of [...tokensOfList(edited).filter(isString).entries()].reverse()) {
    const old = (parseToml(`item = ${item.text}`, 'an item') as { item: string }).item.trim();
    const value = change(old);
    if (value === undefined) edited = without(edited, index);
    else if (value !== old) edited = splice(edited, item, JSON.stringify(value));
  }
  return added.reduce(append, edited);
}

function splice(text: string, { start, end }: Omit<Span, 'text'>, insert: string): string {
  return text.slice(0, start) + insert + text.slice(end);
}

function isString({ text }: Span): boolean {
  return /^["']/.test(text);
}

/** The tokens of the value of `packages`, brackets included. Empty if there is no such key. */
function tokensOfList(text: string): Span[] {
  const tokens = [...text.matchAll(TOKEN)].map(({ 0: token, index }) => ({
    text: token,
    start: index,
    end: index + token.length,
  }));
  let depth = 0;
  for (const [index, token] of tokens.entries()) {
    const startsLine = depth === 0 && (tokens[index - 1]?.text ?? '\n') === '\n';
    if (startsLine && token.text === '[') break;
    if (startsLine && /^["']?packages["']?$/i.test(token.text)) {
      const value = tokens.slice(index + 2);
      return value.slice(0, value[0]?.text === '[' ? value.findIndex((each) => each.text === ']') + 1 : 1);
    }
    depth += Number(/^[[{]$/.test(token.text)) - Number(/^[\]}]$/.test(token.text));
  }
  return [];
}

/**
 * Makes sure that there is a list. A new list goes above any table, and above the comments that introduce that table.
 */
function withList(text: string): string {
  const [first] = tokensOfList(text);
  if (first) return isString(first) ? splice(text, first, `[${first.text}]`) : text;
  const at = /^(?:[ \t]*(?:#.*)?\n)*[ \t]*\[/m.exec(text)?.index ?? text.length;
  return splice(text, { start: at, end: at }, `${at > 0 && text[at - 1] !== '\n' ? '\n' : ''}packages = []\n`);
}

/** An item on a line of its own is removed with that line, unless the line has a comment. */
function without(text: string, index: number): string {
  const tokens = tokensOfList(text);
  const item = tokens.filter(isString)[index] as Span;
  const comma = tokens.find((token) => token.start >= item.end && !/^[#\n]/.test(token.text));
  const rest = comma?.text === ',' ? splice(text, comma, '') : text;
  const [before, after] = [rest.slice(0, item.start), rest.slice(item.end)];
  if (/\n[ \t]*$/.test(before) && /^[ \t]*\n/.test(after))
    return before.replace(/[ \t]*$/, '') + after.replace(/^[ \t]*\n/, '');
  const isLastOnLine = /^[ \t]*\]/.test(after) && tokens[tokens.indexOf(item) - 1]?.text === ',';
  return (isLastOnLine ? before.replace(/,[ \t]*$/, '') : before) + after.replace(/^[ \t]+/, '');
}

function append(text: string, item: string): string {
  const tokens = tokensOfList(text);
  const close = tokens.at(-1) as Span;
  const last = tokens.findLast((token) => token !== close && !/^[#\n]/.test(token.text)) as Span;
  const comma = isString(last) ? ',' : '';
  const lineStart = text.lastIndexOf('\n', close.start - 1) + 1;
  if (text.slice(lineStart, close.start).trim() !== '')
    return splice(
      text,
      { start: last.end, end: last.end },
      `${comma}${last.text === '[' ? '' : ' '}${JSON.stringify(item)}`,
    );
  const indent = /\n([ \t]*)["'][^\n]*$/.exec(text.slice(0, tokens.findLast(isString)?.end ?? 0))?.[1] ?? '  ';
  const longer = splice(text, { start: lineStart, end: lineStart }, `${indent}${JSON.stringify(item)},\n`);
  return splice(longer, { start: last.end, end: last.end }, comma);
}
