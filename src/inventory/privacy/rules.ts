// Reads a privacy file and combines it with the default filter. An unclear line is an error, so nothing leaks by mistake.
import { lstatSync } from 'node:fs';
import { errorMessage } from '../../system/errors.ts';
import {
  type CommentSyntax,
  type IniLine,
  lineError,
  parseBoolean,
  parseIni,
  withoutComment,
} from '../../system/ini.ts';
import { didYouMean } from '../../system/suggest.ts';
import { readText } from '../../system/text.ts';
import { isSectionName, type Platform, SECTION_NAMES, type SectionName } from '../model.ts';
import { defaultFilter } from './defaults.ts';
import { ANYTHING, compilePattern, ownPattern, type Pattern, splitRule } from './pattern.ts';

export interface Rule {
  name: Pattern;
  value: Pattern;
  /** The rule's file, line and text, for `--explain`. */
  origin: string;
}

export interface SectionRules {
  enabled: boolean;
  /** What switched the section on or off. */
  origin: string;
  include: Rule[];
  exclude: Rule[];
  /** The file asks for the section in `[output.enabled]`. */
  requested: boolean;
  /** The items are those of the default filter, which guarantees that the host's name is not among them. */
  anonymous: boolean;
}

export interface PrivacyRules {
  /** What the inventory's `privacy` key will say. */
  kind: 'default' | 'custom' | 'none';
  sections: Record<SectionName, SectionRules>;
}

export interface PrivacyChoice {
  /** No filter. Secrets are still masked. */
  full?: boolean;
  /** A privacy file. By default, `<OS>.privacy.conf` is looked for in the current folder. */
  privacy?: string;
}

/** What a privacy file says about one section. */
interface Stated {
  switched?: { enabled: boolean; origin: string };
  include?: Rule[];
  exclude?: Rule[];
}

export function loadPrivacyRules(platform: Platform, { full, privacy }: PrivacyChoice = {}): PrivacyRules {
  if (full) {
    const include = [nameRule('.*', '--full')];
    const open = { enabled: true, origin: '--full', include, exclude: [], requested: false, anonymous: false };
    return { kind: 'none', sections: bySection(() => open) };
  }
  const names = [`${platform}.privacy.conf`, `${platform.toLowerCase()}.privacy.conf`];
  // A broken link is found too, and then fails to be read: its owner meant the rules to apply.
  const file = privacy ?? names.find((name) => lstatSync(name, { throwIfNoEntry: false }));
  if (file !== undefined) return parsePrivacyRules(readText(file, 2 ** 20), file, platform);
  return { kind: 'default', sections: bySection((section) => combine(section, platform, {})) };
}

export function parsePrivacyRules(text: string, file: string, platform: Platform): PrivacyRules {
  const stated = bySection((): Stated => ({}));
  for (const { name, line, lines } of parseIni(text, file)) {
    if (name === 'output.enabled') {
      for (const entry of lines) readSwitch(entry, file, stated);
      continue;
    }
    const [, section, kind] = /^(.*)\.(include|exclude)$/.exec(name) ?? [];
    if (section === undefined) {
      throw lineError(file, line, `unknown section [${name}]`, 'Use [output.enabled], [X.include] or [X.exclude].');
    }
    const target = stated[knownSection(section, file, line)];
    const key = kind as 'include' | 'exclude';
    target[key] = [...(target[key] ?? []), ...lines.map((entry) => readRule(entry, file))];
  }
  return { kind: 'custom', sections: bySection((section) => combine(section, platform, stated[section])) };
}

function bySection<T>(make: (section: SectionName) => T): Record<SectionName, T> {
  return Object.fromEntries(SECTION_NAMES.map((section) => [section, make(section)])) as Record<SectionName, T>;
}

/** Quotes are ordinary characters in a pattern, so they do not hide a comment. */
const COMMENT: CommentSyntax = { start: /[#;]/, quotes: false };

function knownSection(name: string, file: string, line: number): SectionName {
  if (isSectionName(name)) return name;
  const hint = didYouMean(name, SECTION_NAMES) ?? `The sections are ${SECTION_NAMES.join(', ')}.`;
  throw lineError(file, line, `unknown section "${name}"`, hint);
}

function readSwitch({ text, line }: IniLine, file: string, stated: Record<SectionName, Stated>): void {
  const [name = '', value = ''] = splitRule(withoutComment(text, COMMENT)) ?? [];
  const enabled = parseBoolean(value);
  if (enabled === undefined)
    throw lineError(file, line, `can't read "${text}"`, 'Write section:true or section:false.');
  const section = stated[knownSection(name.toLowerCase(), file, line)];
  if (section.switched?.enabled === !enabled) {
    throw lineError(file, line, `${name} is switched both on and off`, 'Remove one of the two lines.');
  }
  section.switched = { enabled, origin: `${file}:${line}: ${text}` };
}

function readRule({ text, line }: IniLine, file: string): Rule {
  const [name, value = ''] = splitRule(withoutComment(text, COMMENT)) ?? [];
  if (!name)
    throw lineError(file, line, `"${text}" is not a rule`, 'Write name-pattern:value-pattern, such as vm\\..*:.*');
  // Quotes would be part of the pattern, and an exclude rule would then quietly match nothing.
  if ([name, value, withoutComment(text, COMMENT)].some((pattern) => /^["'“‘].*["'”’]$/.test(pattern)))
    throw lineError(file, line, `a pattern in ${text} is in quotes`, 'Remove them, or write ["] to match a quote.');
  try {
    return { name: compilePattern(name), value: compilePattern(value), origin: `${file}:${line}: ${text}` };
  } catch (error) {
    const cause = errorMessage(error).replace(/^Invalid regular expression:( \/.*\/\w*:)? /, '');
    throw lineError(
      file,
      line,
      `bad pattern in "${text}": ${cause}`,
      'Fix this rule and run the command again. Nothing was written.',
    );
  }
}

function nameRule(name: string, origin: string = `default: ${name}:.*`): Rule {
  return { name: ownPattern(name), value: ANYTHING, origin };
}

/**
 * A file's includes replace the default filter of their section, and its excludes add to whichever filter is in force.
 */
function combine(section: SectionName, platform: Platform, { switched, include, exclude = [] }: Stated): SectionRules {
  const defaults = defaultFilter(section, platform);
  const [firstInclude] = include ?? [];
  const defaultExcludes = include ? [] : (defaults?.exclude ?? []).map((name) => nameRule(name));
  return {
    enabled: switched?.enabled ?? Boolean(defaults ?? firstInclude),
    origin: switched?.origin ?? firstInclude?.origin ?? 'default',
    include:
      include ??
      (defaults ?? { include: ['.*'] }).include.map((name) => nameRule(name, defaults ? undefined : switched?.origin)),
    exclude: [...exclude, ...defaultExcludes],
    requested: switched?.enabled ?? false,
    anonymous: Boolean(defaults) && !include,
  };
}

/** Whether an item of this name could be kept, whatever its value. */
export function mayKeep({ include, exclude }: SectionRules, name: string): boolean {
  const isBlocked = exclude.some((rule) => rule.value === ANYTHING && rule.name.matches(name));
  return !isBlocked && include.some((rule) => rule.name.matches(name));
}

/** Whether any item whose name starts like this could be kept. */
export function mayKeepUnder({ include }: SectionRules, start: string): boolean {
  return include.some(({ name }) => name.prefix.startsWith(start) || start.startsWith(name.prefix));
}
