import type { Results } from './model.ts';

/** Long lists of similar records. */
const ROWS = new Set(['runs', 'samples', 'blocks', 'functions', 'summaries', 'buckets']);

/** The document as indented JSON, but with a line for each run, sample or function, so that a person can read it through. */
export function formatResults(results: Results): string {
  return `${format(results, '', false)}\n`;
}

function format(value: unknown, indent: string, isRows: boolean): string {
  if (typeof value !== 'object' || value === null || Object.keys(value).length === 0) return JSON.stringify(value);
  const inner = `${indent}  `;
  if (Array.isArray(value)) {
    const items = value.map((item) => inner + (isRows ? JSON.stringify(item) : format(item, inner, false)));
    return `[\n${items.join(',\n')}\n${indent}]`;
  }
  const members = Object.entries(value)
    .filter(([, member]) => member !== undefined)
    .map(([key, member]) => `${inner}${JSON.stringify(key)}: ${format(member, inner, ROWS.has(key))}`);
  return `{\n${members.join(',\n')}\n${indent}}`;
}
