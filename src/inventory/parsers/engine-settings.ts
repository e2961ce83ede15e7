// The rule files that the engines' settings name.
import { lines } from './text.ts';

export interface SuricataSettings {
  rulePath?: string;
  ruleFiles?: string[];
  includes: string[];
}

/** Three top-level keys of suricata.yaml. Each has one value or a list, in either of YAML's forms. */
export function parseSuricataSettings(text: string): SuricataSettings {
  const settings: SuricataSettings = { includes: [] };
  let values: string[] = [];
  const paths: string[] = [];
  for (const line of lines(text).map((each) => each.replace(/(?:^|\s)#.*/, ''))) {
    const [, key, rest = line] = /^([\w][\w-]*) *:(.*)/.exec(line) ?? [];
    if (key === 'rule-files') settings.ruleFiles = [];
    if (key)
      values = { 'rule-files': settings.ruleFiles, include: settings.includes, 'default-rule-path': paths }[key] ?? [];
    const items = rest.replace(/^\s*-\s|[[\]]/g, '').split(',');
    values.push(...items.map((item) => item.trim().replace(/^(["'])(.*)\1$/, '$2')).filter(Boolean));
  }
  return { ...settings, rulePath: paths.at(-1) };
}

/** The rule files that snort.conf or snort.lua includes, with their variables filled in. */
export function parseSnortRuleFiles(text: string): string[] {
  const variables = new Map<string, string>();
  const filled = (value: string): string => value.replace(/\$(\w+)/g, (whole, name) => variables.get(name) ?? whole);
  return lines(text).flatMap((line) => {
    if (/^\s*(?:#|--)/.test(line)) return [];
    // Lua's `RULE_PATH .. '/local.rules'` is Snort 2's `$RULE_PATH/local.rules`.
    const plain = line.replace(/\b(\w{1,64}) *\.\. *['"]/g, '$$$1');
    const [, name, value] = /^\s*(?:var\s+)?(\w+_PATH)[\s=]+['"]?([^\s'"]+)/.exec(plain) ?? [];
    if (name && value) variables.set(name, filled(value));
    return /\binclude[\s=]+['"]?([^\s'"]+\.rules)\b/.exec(plain)?.slice(1).map(filled) ?? [];
  });
}
