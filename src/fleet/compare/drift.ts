// Finds the hosts that differ from the majority. It reads one inventory at a time, so it needs little memory.
import type { Inventory } from '../../inventory/model.ts';
import { DRIFT_SECTIONS, RULES, type Rule } from './drift-rules.ts';
import { FILE_TEXT, type Item, itemsOf, VALUE } from './items.ts';
import { changedLines } from './lines.ts';
import { coverageOf, isGap, visibilityOf } from './visibility.ts';
import { HASH_SHOWN } from './wording.ts';

/** One value of a package or setting, and who has it. */
export interface Variant {
  /** Null for the hosts that lack the item. */
  value: string | null;
  hosts: string[];
  /** For a configuration file whose text was kept: how this variant differs from the commonest one. */
  lines?: string;
}

/** Only the hosts of one group are compared. */
export interface Group {
  /** Such as `debian` or `macos`. */
  system: string;
  /** Absent for the hosts that have no role. */
  role?: string | undefined;
}

/** Hosts that did not show all of a section, so they may differ in it. */
export interface NotCompared extends Group {
  section: string;
  state: string;
  hosts: string[];
}

export interface Drifted extends Group {
  section: string;
  item: string;
  /** The commonest value, or null if two are equally common. */
  majority: { value: string | null; count: number } | null;
  /** Every other value, the commonest first. */
  outliers: Variant[];
}

export interface Drift {
  in_sync: boolean;
  systems: (Group & { hosts: string[] })[];
  drift: Drifted[];
  not_compared: NotCompared[];
  /** The hosts that were compared by an old inventory, since they are stale or silent. */
  out_of_date: string[];
  /** The hosts that were left out, since their files in the store are damaged. */
  damaged: string[];
}

interface SectionTally {
  section: string;
  /** The hosts whose section is complete. If such a host does not list an item, it does not have it. */
  completeHosts: string[];
  /** Hosts by item, then by value. */
  items: Map<string, Map<string, string[]>>;
  /** The hosts that have an item but did not show its value, by item. */
  unknown: Map<string, string[]>;
  /** The items that are not compared on the hosts that lack them. */
  optional: Set<string>;
  /** The hosts that did not show all of the section, by its state. */
  incomplete: Map<string, string[]>;
}

interface GroupTally {
  group: Group;
  hosts: string[];
  tallies: Map<Rule, SectionTally>;
}

export class DriftTally {
  readonly #groups = new Map<string, GroupTally>();
  readonly #sections: readonly string[];
  /** The text of each distinct configuration file, by its value in the tally. */
  readonly #texts = new Map<string, string>();
  readonly outOfDate: string[] = [];
  readonly damaged: string[] = [];

  constructor(sections: readonly string[] = DRIFT_SECTIONS) {
    this.#sections = sections;
  }

  /** `host` is a label that no other host has. */
  add(host: string, inventory: Inventory, role?: string): void {
    const group = { system: inventory.system?.os_id ?? inventory.system?.platform ?? 'unknown', role };
    const { hosts, tallies } = ensure(this.#groups, JSON.stringify(group), () => ({
      group,
      hosts: [],
      tallies: new Map(),
    }));
    hosts.push(host);
    for (const [section, rule] of RULES) {
      if (!this.#sections.includes(section)) continue;
      const tally = ensure(tallies, rule, () => newSectionTally(section));
      const { unseen } = visibilityOf(inventory, section);
      const coverage = coverageOf(inventory, section);
      const found = rule.items ? rule.items(inventory) : itemsOf(inventory, section);
      if (!found) {
        if (isGap(coverage) || unseen.some((name) => ['boot_options', 'process'].includes(name)))
          ensure(tally.incomplete, isGap(coverage) ? coverage : 'partly hidden', () => []).push(host);
        continue;
      }
      if (coverage === 'ok') tally.completeHosts.push(host);
      const isShared = (item: string): boolean => !rule.shared || rule.shared.test(item);
      const items = found.filter(({ name }) => isShared(name));
      const { values, unknown } = valuesByItem(items, rule, unseen, tally.optional);
      const hidden = rule.field === VALUE && !rule.items && section !== 'sysctl' ? unseen.filter(isShared) : [];
      for (const item of [...unknown, ...hidden]) ensure(tally.unknown, item, () => []).push(host);
      const state = coverage === 'ok' && unknown.length + hidden.length > 0 ? 'partly hidden' : coverage;
      if (state !== 'ok') ensure(tally.incomplete, state, () => []).push(host);
      for (const [item, value] of values) {
        const variants = ensure(tally.items, item, () => new Map());
        ensure(variants, value, () => []).push(host);
      }
      for (const { fields } of section === 'config_files' ? items : []) {
        const [hash, text] = [fields.get('sha256'), fields.get(FILE_TEXT)];
        if (hash !== undefined && text !== undefined) ensure(this.#texts, labelled(hash, rule), () => text);
      }
    }
  }

  result(): Drift {
    const groups = [...this.#groups.values()].sort((a, b) => b.hosts.length - a.hosts.length);
    const drift = groups.flatMap(({ group, tallies }) =>
      [...tallies].flatMap(([rule, tally]) =>
        [...tally.items.keys()].sort().flatMap((item) => {
          const variants = variantsOf(tally, item, rule);
          const { section } = tally;
          return variants.length > 1 ? { ...group, section, item, ...splitMajority(this.#withLines(variants)) } : [];
        }),
      ),
    );
    return {
      in_sync: drift.length === 0,
      systems: groups.map(({ group, hosts }) => ({ ...group, hosts })),
      drift,
      not_compared: groups.flatMap((tally) => (tally.hosts.length > 1 ? notCompared(tally) : [])),
      out_of_date: this.outOfDate,
      damaged: this.damaged,
    };
  }

  /**
   * The variants, the commonest first. For files, each later variant gets the lines in which it differs from the first.
   */
  #withLines(variants: readonly Variant[]): Variant[] {
    const sorted = variants.toSorted((a, b) => b.hosts.length - a.hosts.length);
    const [usual, ...others] = sorted.map(({ value }) => (value === null ? undefined : this.#texts.get(value)));
    return sorted.map((variant, index) => {
      const text = others[index - 1];
      return usual === undefined || text === undefined ? variant : { ...variant, lines: changedLines(usual, text) };
    });
  }
}

function newSectionTally(section: string): SectionTally {
  const empty = { items: new Map(), unknown: new Map(), optional: new Set<string>(), incomplete: new Map() };
  return { section, completeHosts: [], ...empty };
}

/** A section that no host of the group has is not reported as uncompared. */
function notCompared({ group, tallies }: GroupTally): NotCompared[] {
  const gaps = new Map<string, NotCompared>();
  for (const { section, incomplete, items } of tallies.values()) {
    for (const [state, hosts] of incomplete) {
      if (!isGap(state) && items.size === 0) continue;
      const gap = ensure(gaps, `${section} ${state}`, () => ({ ...group, section, state, hosts: [] }));
      gap.hosts = [...new Set([...gap.hosts, ...hosts])];
    }
  }
  return [...gaps.values()];
}

function ensure<Key, Value>(map: Map<Key, Value>, key: Key, create: () => NoInfer<Value>): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = create();
    map.set(key, value);
  }
  return value;
}

/**
 * Each item's value, and the items whose value the inventory does not show. Items with the same name, such as two
 * versions of a package, are joined into one value. The items made from single fields are added to `optional`.
 */
function valuesByItem(
  items: readonly Item[],
  rule: Rule,
  unseen: readonly string[],
  optional: Set<string>,
): { values: Map<string, string>; unknown: string[] } {
  const values = new Map<string, string>();
  const unknown: string[] = [];
  const add = (name: string, value: string): void => {
    const earlier = values.get(name);
    values.set(name, earlier ? [...new Set([...earlier.split(', '), value])].sort().join(', ') : value);
  };
  for (const { name, fields } of items) {
    const found = rule.field === undefined ? undefined : fields.get(rule.field);
    if (found !== undefined) add(name, labelled(found, rule));
    else if (rule.field !== undefined && unseen.includes(rule.field)) unknown.push(name);
    else add(name, 'present');
    for (const [field, value] of rule.eachField ? fields : []) {
      if (!rule.eachField?.test(field)) continue;
      optional.add(`${name}: ${field}`);
      add(`${name}: ${field}`, value);
    }
  }
  return { values, unknown };
}

function labelled(value: string, { field, prefix }: Rule): string {
  if (field === 'sha256') return `content ${value.slice(0, HASH_SHOWN)}`;
  return prefix ? prefix + (value || '(none)') : value;
}

function variantsOf({ completeHosts, items, unknown, optional }: SectionTally, item: string, rule: Rule): Variant[] {
  const variants: Variant[] = [...(items.get(item) ?? [])].map(([value, hosts]) => ({ value, hosts }));
  if (rule.optional || optional.has(item)) return variants;
  const holders = new Set([...variants.flatMap(({ hosts }) => hosts), ...(unknown.get(item) ?? [])]);
  const lacking = completeHosts.filter((host) => !holders.has(host));
  return lacking.length > 0 ? [...variants, { value: null, hosts: lacking }] : variants;
}

function splitMajority(sorted: Variant[]): Pick<Drifted, 'majority' | 'outliers'> {
  const [first, second] = sorted;
  if (!first || first.hosts.length === second?.hosts.length) return { majority: null, outliers: sorted };
  return { majority: { value: first.value, count: first.hosts.length }, outliers: sorted.slice(1) };
}

/** The number of items in which each host differs from the majority, highest first. */
export function outlierHosts({ drift }: Drift): [host: string, items: number][] {
  const counts = new Map<string, number>();
  for (const { majority, outliers } of drift) {
    if (!majority) continue;
    for (const host of outliers.flatMap(({ hosts }) => hosts)) counts.set(host, (counts.get(host) ?? 0) + 1);
  }
  return [...counts].sort(([, a], [, b]) => b - a);
}
