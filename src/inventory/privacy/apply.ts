// Applies the rules to an inventory. Every value is an item with a name, whatever the shape of its section.
import { isRecord } from '../../system/text.ts';
import { type Inventory, SECTION_NAMES, type SectionName, type SectionStatus } from '../model.ts';
import { ANYTHING } from './pattern.ts';
import { withRequiredKeys } from './required.ts';
import { mayKeep, type PrivacyRules, type Rule, type SectionRules } from './rules.ts';
import { isSecretName, maskSecrets, withoutSecrets } from './secrets.ts';
import { hostNameForms, wholeWords } from './words.ts';

export interface Decision {
  section: SectionName;
  /** Absent when the decision is about the whole section. */
  item?: string;
  kept: boolean;
  rule: string;
}

export interface ApplyOptions {
  /** Called with each decision. */
  explain?: (decision: Decision) => void;
  /** The host's name, if the inventory lacks it. */
  hostname?: string;
}

type Tree = Record<string, unknown>;

/** Sections whose keys come from the host, so that a key can show its value to be a secret. */
const FREE_KEYS: readonly SectionName[] = ['sysctl', 'firmware', 'statgrab', 'facter', 'system_profiler'];
/** Sections of numbers and of the hardware's own names. Compiling the patterns of secrets would take a tenth of a default run. */
const NO_FREE_TEXT: readonly SectionName[] = [
  'identity',
  'cpus',
  'cpu_features',
  'caches',
  'numa',
  'memory_details',
  'pci',
  'toolchain',
];
const PACKAGE_KEY = /^(?:name|version|arch|manager|third_party|bundle)$/;
/**
 * Where someone may have put the host's name: a kernel built on the host, or a virtual machine or disk named after the
 * host.
 */
const MAY_NAME_HOST = /^(?:kernel|model|vendor|kernel\.osrelease|kern\.version)$/;
/** Parts of kernel releases and models, which must not be masked even if the host has the same name. */
const GENERIC_NAME =
  /^(?:.{1,2}|linux|darwin|freebsd|debian|ubuntu|arch|generic|server|cloud|virtual|amd64|arm64|aws|gcp|azure)$/i;

/** A copy of the inventory with only what the rules keep, and no secrets. Unknown keys are dropped, except with `--full`. */
export function applyPrivacy(inventory: Inventory, rules: PrivacyRules, options: ApplyOptions = {}): Inventory {
  const { format, uuid, gathered_at, brig_version, status: _, ...rest } = inventory;
  const privacy = rules.kind === 'none' ? (inventory.privacy ?? 'none') : rules.kind;
  const result: Tree = { format, uuid, gathered_at, brig_version, ...(rules.kind === 'none' ? rest : {}), privacy };
  const hostNames = hostNameForms(options.hostname ?? inventory.system?.hostname ?? '');
  const identifyingNames = hostNames.filter((name) => !GENERIC_NAME.test(name));
  const status: Record<string, SectionStatus> = {};
  for (const section of SECTION_NAMES) {
    const sectionRules = rules.sections[section];
    const known = inventory.status[section];
    if (!sectionRules.enabled) {
      status[section] = { state: 'withheld' };
      options.explain?.({ section, kept: false, rule: sectionRules.origin });
      continue;
    }
    const filter = new SectionFilter(
      section,
      sectionRules,
      sectionRules.anonymous ? identifyingNames : [],
      options.explain,
    );
    if (inventory[section] !== undefined) result[section] = filter.apply(inventory[section]);
    if (known)
      status[section] = filter.describe(known, inventory[section] !== undefined && result[section] === undefined);
  }
  return { ...result, status } as Inventory;
}

class SectionFilter {
  private readonly withheldFields = new Set<string>();
  private readonly freeKeys: boolean;
  private readonly includesAll: boolean;

  constructor(
    private readonly section: SectionName,
    private readonly rules: SectionRules,
    private readonly hostNames: string[],
    private readonly explain: ApplyOptions['explain'],
  ) {
    this.freeKeys = FREE_KEYS.includes(section);
    this.includesAll = !explain && rules.include.some(({ name, value }) => name === ANYTHING && value === ANYTHING);
  }

  apply(value: unknown): unknown {
    if (this.keepsAllUnder('') && this.section !== 'config_files')
      return NO_FREE_TEXT.includes(this.section)
        ? value
        : withoutSecrets(value, this.freeKeys ? isSecretName : undefined);
    if (!Array.isArray(value))
      return isRecord(value) ? (this.tree(value, '', '') ?? {}) : this.item(this.section, value);
    const kept = value.map((entry, index) =>
      isRecord(entry) ? this.entry(entry, index) : this.item(String(entry), entry),
    );
    return kept.filter((entry) => entry !== undefined);
  }

  /** Adds the withheld keys to the status, so that `diff` does not report them as removed from the host. */
  describe(status: SectionStatus, emptied: boolean): SectionStatus {
    if (emptied) return { state: 'withheld' };
    const { fields: missing = {}, ...rest } = status;
    const fields = [
      // The name of a setting may itself be private.
      ...Object.entries(missing).filter(([name]) => !this.freeKeys || mayKeep(this.rules, name)),
      ...[...this.withheldFields].map((name) => [name, 'withheld'] as const),
    ];
    return fields.length > 0 ? { ...rest, fields: Object.fromEntries(fields) } : rest;
  }

  /** Whether every item whose name starts like this is kept, so that none need be matched against the rules. */
  private keepsAllUnder(start: string): boolean {
    const mayMatch = ({ name }: Rule): boolean => name.prefix.startsWith(start) || start.startsWith(name.prefix);
    return this.includesAll && !this.rules.exclude.some(mayMatch);
  }

  private entry(entry: Tree, index: number): Tree | undefined {
    const label = `[${index}].`;
    if (this.section === 'packages' || this.section === 'built') return this.package(entry);
    // A rule that excludes an entry's name drops the whole entry.
    for (const key of ['name', 'mountpoint', 'path'].filter((key) => key in entry)) {
      const rule = this.rules.exclude.find((rule) => rule.name.matches(key) && rule.value.matches(String(entry[key])));
      if (!rule) continue;
      this.decide(`[${index}]`, false, rule.origin);
      return undefined;
    }
    const kept = this.tree(entry, '', label);
    if (this.section === 'interfaces' && kept && !kept.address) delete kept.netmask;
    return kept && withRequiredKeys(this.section, kept);
  }

  /** A package is one item. A rule is matched against its name and version, unless the rule names one of its keys. */
  private package(entry: Tree): Tree | undefined {
    const matches = ({ name, value }: Rule): boolean =>
      PACKAGE_KEY.test(name.prefix)
        ? value.matches(String(entry[name.prefix] ?? ''))
        : name.matches(String(entry.name)) && value.matches(String(entry.version ?? ''));
    return this.judge(String(entry.name), matches) ? entry : undefined;
  }

  /** Undefined when the rules leave nothing of the tree. */
  private tree(tree: Tree, path: string, label: string): Tree | undefined {
    const kept: [string, unknown][] = [];
    const keys = Object.keys(tree);
    for (const key of keys) {
      if (tree[key] === undefined) {
        // The collector may have skipped this key because the rules withhold it.
        if (path === '' && !mayKeep(this.rules, key)) this.withheldFields.add(key);
        continue;
      }
      const secret = this.freeKeys && isSecretName(key);
      if (secret) this.decide(path + key, false, 'a secret is never output');
      const value = secret ? undefined : this.branch(path + key, tree[key], label);
      if (value !== undefined) kept.push([key, value]);
      else if (!this.freeKeys && (path === '' || this.section === 'capture')) this.withheldFields.add(path + key);
    }
    return kept.length > 0 ? Object.fromEntries(kept) : undefined;
  }

  private branch(name: string, value: unknown, label: string): unknown {
    if (this.section === 'capture' && this.keepsAllUnder(name)) return value;
    if (isRecord(value)) return this.tree(value, `${name}.`, label);
    if (!Array.isArray(value)) return this.item(name, value, label);
    if (value.length === 0) return this.keeps(name, '', label + name) ? [] : undefined;
    const isAddresses = this.section === 'interfaces' && name.endsWith('addresses');
    const kept = value.map((element) =>
      isAddresses ? this.address(String(element), label) : this.branch(name, element, label),
    );
    const left = kept.filter((element) => element !== undefined);
    if (left.length === 0) return undefined;
    return this.section === 'syslog' ? left.map((forward) => withRequiredKeys('syslog', forward as Tree)) : left;
  }

  /** Each of an interface's addresses is matched against the rules for `address` or `address6`. */
  private address(withPrefix: string, label: string): string | undefined {
    const name = withPrefix.includes(':') ? 'address6' : 'address';
    return this.keeps(name, withPrefix.split('/')[0] ?? '', `${label}addresses`) ? withPrefix : undefined;
  }

  private item(name: string, value: unknown, label: string = ''): unknown {
    // Return early if no value could be kept, since compiling the patterns of secrets is slow.
    if (!this.explain && !mayKeep(this.rules, name)) return undefined;
    // A file's text was masked when it was read, by rules that know configuration files.
    const isMasked = this.section === 'config_files' && name === 'text';
    const safe = typeof value === 'string' && !isMasked ? maskSecrets(value) : value;
    if (!this.keeps(name, String(safe), label + (name === value ? safe : name))) return undefined;
    if (typeof safe !== 'string' || this.hostNames.length === 0 || !MAY_NAME_HOST.test(name)) return safe;
    return safe.replace(wholeWords(this.hostNames), '[host]');
  }

  private keeps(name: string, value: string, item: string): boolean {
    return this.judge(item, (rule) => rule.name.matches(name) && rule.value.matches(value));
  }

  private judge(item: string, matches: (rule: Rule) => boolean): boolean {
    const exclude = this.rules.exclude.find(matches);
    if (exclude) return this.decide(item, false, exclude.origin);
    const include = this.rules.include.find(matches);
    return this.decide(item, include !== undefined, include?.origin ?? 'no include rule matches');
  }

  private decide(item: string, kept: boolean, rule: string): boolean {
    this.explain?.({ section: this.section, item, kept, rule });
    return kept;
  }
}
