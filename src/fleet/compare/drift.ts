// Finds the hosts that differ from the majority. It reads one inventory at a time, so it needs little memory.
import type { Inventory, SectionName } from '../../inventory/model.ts';
import { type Item, itemsOf, VALUE } from './items.ts';
import { visibilityOf } from './visibility.ts';

/** One value of a package or setting, and who has it. */
export interface Variant {
  /** Null for the hosts that lack the item. */
  value: string | null;
  hosts: string[];
}

export interface Drifted {
  /** Only hosts that run the same system are compared: `debian`, `macos`. */
  system: string;
  section: string;
  item: string;
  /** The commonest value, or null if two are equally common. */
  majority: { value: string | null; count: number } | null;
  /** Every other value, the commonest first. */
  outliers: Variant[];
}

export interface Drift {
  in_sync: boolean;
  systems: { system: string; hosts: string[] }[];
  drift: Drifted[];
}

interface Rule {
  /** The field whose value is compared. Without one, it only counts whether a host has the item. */
  field?: string;
  /** Text to put before a value that is unclear on its own. */
  prefix?: string;
  /** Only matching items are compared. The others are expected to differ between hosts. */
  shared?: RegExp;
  /** A host that lacks an item is not an outlier. */
  optional?: boolean;
}

/** Hardware, addresses and names are meant to differ, so their sections are not here. */
const RULES = new Map<string, Rule>([
  ['system', { field: VALUE, shared: /^(os|patch_level|kernel)$/, optional: true }],
  ['listeners', {}],
  ['users', { field: 'uid', prefix: 'uid ' }],
  ['trust', {}],
  ['groups', { field: 'members', prefix: 'members: ' }],
  ['packages', { field: 'version' }],
  ['owner_packages', {}],
  ['built', { field: 'version' }],
  ['pcap_version', { field: VALUE }],
  ['services', {}],
  ['cron', { field: 'schedule' }],
  ['name_services', { field: VALUE, shared: /^(?!hosts$)/ }],
  ['time_service', { field: VALUE }],
  ['mail_server', { field: VALUE }],
  ['syslog', { field: VALUE }],
  ['printers', { field: 'device' }],
  ['memory_details', { field: VALUE, shared: /huge_page/, optional: true }],
  ['modules', {}],
  // Which settings exist depends on the interfaces and modules, and a few name the host or follow its memory.
  ['sysctl', { field: VALUE, shared: /^(?!user\.max_|kern(el)?\.(host|bootuuid|uuid|threads-max))/, optional: true }],
] satisfies [SectionName, Rule][]);

export const DRIFT_SECTIONS: readonly string[] = [...RULES.keys()];

interface SectionTally {
  /** The hosts whose section is complete. If such a host does not list an item, it does not have it. */
  completeHosts: string[];
  /** Hosts by item, then by value. */
  items: Map<string, Map<string, string[]>>;
}

interface SystemTally {
  hosts: string[];
  sections: Map<string, SectionTally>;
}

export class DriftTally {
  readonly #systems = new Map<string, SystemTally>();
  readonly #sections: readonly string[];

  constructor(sections: readonly string[] = DRIFT_SECTIONS) {
    this.#sections = sections;
  }

  /** `host` is a label that no other host has. */
  add(host: string, inventory: Inventory): void {
    const name = inventory.system?.os_id ?? inventory.system?.platform ?? 'unknown';
    const system = ensure(this.#systems, name, () => ({ hosts: [], sections: new Map() }));
    system.hosts.push(host);
    for (const [section, rule] of RULES) {
      if (!this.#sections.includes(section)) continue;
      const tally = ensure(system.sections, section, () => ({ completeHosts: [], items: new Map() }));
      // Custom privacy rules can remove single items, and the status does not record that.
      if (visibilityOf(inventory, section).state === 'ok' && inventory.privacy !== 'custom')
        tally.completeHosts.push(host);
      for (const [item, value] of valuesByItem(inventory, section, rule)) {
        const variants = ensure(tally.items, item, () => new Map());
        ensure(variants, value, () => []).push(host);
      }
    }
  }

  result(): Drift {
    const systems = [...this.#systems].sort(([, a], [, b]) => b.hosts.length - a.hosts.length);
    const drift = systems.flatMap(([system, { sections }]) =>
      [...sections].flatMap(([section, tally]) =>
        [...tally.items.keys()].sort().flatMap((item) => {
          const variants = variantsOf(tally, item, RULES.get(section) ?? {});
          return variants.length > 1 ? { system, section, item, ...splitMajority(variants) } : [];
        }),
      ),
    );
    return { in_sync: drift.length === 0, systems: systems.map(([system, { hosts }]) => ({ system, hosts })), drift };
  }
}

function ensure<Value>(map: Map<string, Value>, key: string, create: () => NoInfer<Value>): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = create();
    map.set(key, value);
  }
  return value;
}

/** Items with the same name, such as two versions of a package, are joined into one value. */
function valuesByItem(inventory: Inventory, section: string, rule: Rule): Map<string, string> {
  const values = new Map<string, string>();
  for (const item of sharedItems(inventory, section)) {
    if (rule.shared && !rule.shared.test(item.name)) continue;
    const found = rule.field === undefined ? undefined : item.fields.get(rule.field);
    const value = found === undefined ? 'present' : labelled(found, rule);
    const earlier = values.get(item.name);
    values.set(item.name, earlier ? [...new Set([...earlier.split(', '), value])].sort().join(', ') : value);
  }
  return values;
}

function labelled(value: string, { prefix }: Rule): string {
  return prefix ? prefix + (value || '(none)') : value;
}

/** Each host has its own addresses, so listeners are compared by port. Ephemeral client ports are ignored. */
function sharedItems(inventory: Inventory, section: string): Item[] {
  const items = itemsOf(inventory, section);
  if (section !== 'listeners') return items;
  return items
    .filter(({ key, name }) => key === name)
    .map((item) => ({ ...item, name: item.name.replace(/ .*:/, ' ') }));
}

function variantsOf({ completeHosts, items }: SectionTally, item: string, rule: Rule): Variant[] {
  const variants: Variant[] = [...(items.get(item) ?? [])].map(([value, hosts]) => ({ value, hosts }));
  if (rule.optional) return variants;
  const holders = new Set(variants.flatMap(({ hosts }) => hosts));
  const lacking = completeHosts.filter((host) => !holders.has(host));
  return lacking.length > 0 ? [...variants, { value: null, hosts: lacking }] : variants;
}

function splitMajority(variants: readonly Variant[]): Pick<Drifted, 'majority' | 'outliers'> {
  const sorted = variants.toSorted((a, b) => b.hosts.length - a.hosts.length);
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
