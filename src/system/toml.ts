import { parse } from 'smol-toml';
import { MAX_DEPTH, pastLimit, TOO_DEEP, tooMany } from './json.ts';

const MAX_SEPARATORS = 200_000;

/** Parses TOML within limits. Past one it throws a BrigError; a syntax error is the library's TomlError. */
export function parseToml(text: string, subject: string): unknown {
  // Each key, table and list item needs one of these characters. Those in strings and comments count too.
  const separators = /[=,.[{]/g;
  for (let count = 0; separators.test(text); ) {
    if (++count > MAX_SEPARATORS) throw pastLimit(subject, tooMany(MAX_SEPARATORS, 'keys and values'));
  }
  const table = parse(text);
  if (isTooDeep(table, 1)) throw pastLimit(subject, TOO_DEEP);
  return table;
}

function isTooDeep(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth > MAX_DEPTH || Object.values(value).some((child) => isTooDeep(child, depth + 1));
}
