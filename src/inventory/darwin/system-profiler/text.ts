// The text form: `Heading:` and `Name: value` lines, nested by indentation, whose step varies from level to level.
import { pastLimit } from '../../../system/json.ts';

interface Line {
  text: string;
  indent: number;
  number: number;
}

interface Item {
  name: string;
  indent: number;
  /** The item's value, which may run over several lines. */
  lines: string[];
  children: Item[];
}

/** A repeated name adds a level to the tree, and an inventory may have 100. */
const DEPTH_LIMIT = 45;
const COMMON_TITLES = new Set(['Hardware', 'Software', 'Network', 'Storage', 'Memory', 'Applications']);

/** The sections by title, or none if this is no report. A name that repeats under one heading gives a list. */
export function parseTextReport(text: string, subject: string): Record<string, unknown> {
  const lines = splitLines(text);
  const first = lines.findIndex((line, index) => opensReport(line, lines[index + 1]));
  if (first < 0) return {};
  const margin = (lines[first] as Line).indent;
  const root: Item = { name: '', indent: -1, lines: [], children: [] };
  const headings = [root];
  let last = root;
  for (let index = first; index < lines.length; index++) {
    const [line, next] = [lines[index] as Line, lines[index + 1]];
    const item = line.indent > margin ? readItem(line, next) : readTitle(line, lines[index - 1], next);
    if (!item) {
      last.lines.push(line.text);
      continue;
    }
    while ((headings.at(-1) as Item).indent >= item.indent) headings.pop();
    (headings.at(-1) as Item).children.push(item);
    // A device on a bus is indented past the bus's last value, so only a heading can be a parent.
    if (item.lines.length === 0) headings.push(item);
    if (headings.length > DEPTH_LIMIT) throw pastLimit(`${subject}:${line.number}`, 'nested too deeply for a report');
    last = item;
  }
  return recordOf(root);
}

function splitLines(text: string): Line[] {
  // A report that went through a web page or a mail client has no-break spaces.
  return text
    .replaceAll('\u00a0', ' ')
    .split('\n')
    .flatMap((raw, index) => {
      const content = raw.trim();
      const indent = raw.slice(0, raw.length - raw.trimStart().length).replaceAll('\t', '        ').length;
      return content === '' ? [] : { text: content, indent, number: index + 1 };
    });
}

/** Skips a shell prompt above a pasted report, and distinguishes a report from YAML, whose titles have no gap below. */
function opensReport(line: Line, next: Line | undefined): boolean {
  if (!line.text.endsWith(':') || !next || next.indent < line.indent + 2 || !next.text.includes(':')) return false;
  return next.number > line.number + 1 || COMMON_TITLES.has(line.text.slice(0, -1));
}

/** Long values continue unindented, so an unindented line is a title only with blank lines or a section around it. */
function readTitle(line: Line, before: Line | undefined, next: Line | undefined): Item | undefined {
  const standsAlone = (!before || before.number < line.number - 1) && (!next || next.number > line.number + 1);
  if (!line.text.endsWith(':') || !(standsAlone || opensReport(line, next))) return undefined;
  return { name: line.text.slice(0, -1), indent: line.indent, lines: [], children: [] };
}

function readItem({ text, indent }: Line, next: Line | undefined): Item | undefined {
  const colon = text.search(/:\s/);
  // `Halo: Reach:` with lines below it is a heading, and `Prefix: fe80::` without them is a value.
  if (text.endsWith(':') && (colon < 0 || (next && next.indent > indent && !text.endsWith('::')))) {
    return { name: text.slice(0, -1), indent, lines: [], children: [] };
  }
  if (colon < 1) return undefined;
  return { name: text.slice(0, colon), indent, lines: [text.slice(colon + 1).trim()], children: [] };
}

function recordOf({ lines, children }: Item): Record<string, unknown> {
  const byName = new Map<string, unknown[]>(lines.length > 0 ? [['_text', [lines.join('\n')]]] : []);
  for (const child of children) {
    const values = byName.get(child.name) ?? [];
    values.push(child.children.length > 0 ? recordOf(child) : child.lines.join('\n'));
    byName.set(child.name, values);
  }
  return Object.fromEntries([...byName].map(([name, values]) => [name, values.length === 1 ? values[0] : values]));
}
