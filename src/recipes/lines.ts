// The TOML parser keeps no positions, so the line of a key is looked up in the text.

const KEY = String.raw`(?:[\w-]+|"[^"\n]*"|'[^'\n]*')`;
const DOTTED = String.raw`${KEY}(?:[ \t]*\.[ \t]*${KEY})*`;
const HEADING = new RegExp(String.raw`^\s*(\[\[?)[ \t]*(${DOTTED})[ \t]*\]`);
const ASSIGNMENT = new RegExp(String.raw`^\s*(${DOTTED})[ \t]*=`);

/** The line number of the key at `path` in valid TOML. For a missing key, the line of its nearest parent. */
export function lineOf(text: string, path: readonly PropertyKey[]): number {
  const wanted = path.map((key) => String(key).toLowerCase());
  let best = { line: 1, depth: 0 };
  for (const { keys, line } of definitions(text)) {
    const mismatch = keys.findIndex((key, index) => key.toLowerCase() !== wanted[index]);
    const depth = mismatch < 0 ? keys.length : mismatch;
    if (depth > best.depth) best = { line, depth };
  }
  return best.line;
}

function* definitions(text: string): Generator<{ keys: string[]; line: number }> {
  const lengths = new Map<string, number>();
  let table: string[] = [];
  const withoutLongStrings = text.replace(/"""[\s\S]*?"""|'''[\s\S]*?'''/g, (long) => long.replace(/[^\n]/g, ''));
  for (const [index, content] of withoutLongStrings.split('\n').entries()) {
    const [, brackets, heading] = HEADING.exec(content) ?? [];
    const key = ASSIGNMENT.exec(content)?.[1];
    if (heading) table = splitKey(heading);
    if (heading && brackets === '[[') {
      const position = lengths.get(heading) ?? 0;
      lengths.set(heading, position + 1);
      table.push(String(position));
    }
    if (heading || key) yield { keys: [...table, ...splitKey(key ?? '')], line: index + 1 };
  }
}

function splitKey(dotted: string): string[] {
  return (dotted.match(new RegExp(KEY, 'g')) ?? []).map((key) => key.replace(/^["']|["']$/g, ''));
}
