// Suricata's rule files: reading them, and changing the rules that would reach outside a run's folder.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { sha256 } from '../../system/hash.ts';
import { readText } from '../../system/text.ts';
import { findFile, type Rule } from './engine.ts';

const RULES_LIMIT = 400 * 2 ** 20;
/** One option of a rule. A semicolon in a value has a backslash before it. */
const OPTION = /([\w.-]+)\s*(?::((?:\\.|[^;\\])*))?;/g;
const DATASET_FILE = /(,\s*(load|save|state)\s+)([^,]+?)(?=\s*(,|$))/g;
/** The options whose whole value names a file to read. */
const READS_FILE = ['lua', 'luajit', 'filemd5', 'filesha1', 'filesha256'];
const NAMES_FILE = new RegExp(`[;(]\\s*(dataset|datarep|${READS_FILE.join('|')})\\s*:`);

export function readRules(file: string): Rule[] {
  const joined: { line: number; text: string }[] = [];
  let continues = false;
  for (const [index, part] of readText(file, RULES_LIMIT).split('\n').entries()) {
    if (/^\s*(#|$)/.test(part)) continue;
    const rule = (continues && joined.pop()) || { line: index + 1, text: '' };
    continues = part.trimEnd().endsWith('\\');
    joined.push({ line: rule.line, text: rule.text + (continues ? part.trimEnd().slice(0, -1) : part) });
  }
  return joined.map(({ line, text }) => {
    const sid = /[;(]\s*sid\s*:\s*"?(\d+)/.exec(text)?.[1];
    return { file, line, sid: sid === undefined ? null : Number(sid), text: text.trim() };
  });
}

/** The data files that the rules read, such as datasets and Lua scripts. `folders` are searched after the rule's own. */
export function filesRead(rules: readonly Rule[], folders: readonly string[]): string[] {
  const files = new Set<string>();
  for (const rule of rules) {
    mapFiles(rule, (name, use) => {
      const path = use === 'load' && findFile(name, [dirname(rule.file), ...folders]);
      if (path) files.add(path);
      return name;
    });
  }
  return [...files];
}

/** The rule as it is given to Suricata, which runs in `runFolder`. */
export function confineRule(rule: Rule, folders: readonly string[], runFolder: string): string {
  const text = mapFiles(rule, (name, use) => confineFile(name, use, [dirname(rule.file), ...folders], runFolder));
  // `reject` sends a reset to the addresses in the packet, even when Suricata reads a trace.
  return text.replace(/^reject(src|dst|both)?\b/i, 'drop');
}

/** A file to read gets its absolute path. A file to write gets a name in the run's folder, and `state` a copy there. */
export function confineFile(name: string, use: string, folders: readonly string[], runFolder: string): string {
  const path = findFile(name, folders);
  if (use === 'load') return path ?? name;
  const copy = `dataset-${sha256(path ?? name).slice(0, 16)}`;
  const target = join(runFolder, copy);
  // Not copyFileSync, which would also copy a read-only mode.
  if (use === 'state' && path && !existsSync(target)) writeFileSync(target, readFileSync(path));
  return copy;
}

function mapFiles({ text }: Rule, change: (name: string, use: string) => string): string {
  if (!NAMES_FILE.test(text)) return text;
  return text.replace(OPTION, (whole, keyword: string, value: string = '') => {
    if (keyword === 'dataset' || keyword === 'datarep') {
      return `${keyword}:${value.replace(DATASET_FILE, (_, lead, use, name) => lead + change(name, use))};`;
    }
    const [, not = '', name = ''] = /^\s*(!?)\s*(.*?)\s*$/.exec(value) ?? [];
    return READS_FILE.includes(keyword) ? `${keyword}:${not}${change(name, 'load')};` : whole;
  });
}

/** `subset`, and the rules that set the flowbits or xbits that it tests. Without those it might never be evaluated. */
export function withSetters(subset: readonly Rule[], all: readonly Rule[]): Rule[] {
  const bits = ({ text }: Rule, verbs: string): string[] =>
    [...text.matchAll(new RegExp(`[;(]\\s*(?:flow|x|host)bits\\s*:\\s*(?:${verbs})\\s*,([^;,]+)`, 'g'))].flatMap(
      ([, names = '']) => names.split(/[|&]/).map((name) => name.trim()),
    );
  const setters = new Map<string, Rule[]>();
  for (const rule of all.filter(({ text }) => text.includes('bits'))) {
    for (const bit of bits(rule, 'set|toggle')) setters.set(bit, [...(setters.get(bit) ?? []), rule]);
  }
  const chosen = new Map(subset.map((rule) => [rule.text, rule]));
  for (const rule of setters.size > 0 ? chosen.values() : []) {
    for (const setter of bits(rule, 'isset').flatMap((bit) => setters.get(bit) ?? [])) chosen.set(setter.text, setter);
  }
  return [...chosen.values()];
}
