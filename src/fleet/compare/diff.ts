// Compares two inventories. This also runs in the browser, so it imports nothing from Node.
import type { Inventory } from '../../inventory/model.ts';
import { isFormatChange } from './early-format.ts';
import { newEvents } from './events.ts';
import { FILE_TEXT, type Item, itemsOf, sectionOf, VALUE } from './items.ts';
import { changedLines } from './lines.ts';
import { pairUp } from './pairing.ts';
import { comparedSections, coverageOf, isGap, isUnasked, provesAbsence, visibilityOf } from './visibility.ts';
import { isBootNoise } from './volatile.ts';

export interface Change {
  section: string;
  kind: 'added' | 'removed' | 'changed';
  /** The package, user, setting or other thing. */
  item: string;
  /** Which of the item's fields changed. Null for a setting, and for a whole item. */
  field: string | null;
  before: string | null;
  after: string | null;
  /** The changed lines of a configuration file whose text was kept. Empty if only masked secrets changed. */
  lines?: string;
}

/** A section that one or both inventories did not see in full, with its state in each. */
export interface Uncompared {
  section: string;
  before: string;
  after: string;
  /** The fields and settings that one or both could not see. */
  fields?: string[];
}

export interface Difference {
  /** Captures, new listeners and new users first, then by section. */
  changes: Change[];
  not_compared: Uncompared[];
}

/** Whether an inventory's lack of the named item or field means that the host lacks it. */
type Proof = (name: string) => boolean;
type Proofs = readonly [before: Proof, after: Proof];

export function diffInventories(
  before: Inventory,
  after: Inventory,
  sections: readonly string[] = comparedSections(before, after),
): Difference {
  return {
    changes: urgentFirst(sections.flatMap((section) => diffSection(before, after, section))),
    not_compared: sections.flatMap((section) => uncompared(before, after, section, sections) ?? []),
  };
}

/** Whether `diffInventories` would find any change. Stops at the first change. */
export function inventoriesDiffer(before: Inventory, after: Inventory): boolean {
  return comparedSections(before, after).some((section) => diffSection(before, after, section).length > 0);
}

/** Whether the change gives a new way to get into the host, or starts or stops a capture. */
export function isUrgent({ kind, section }: Change): boolean {
  if (section === 'capture_processes') return kind !== 'changed';
  return kind === 'added' && ['listeners', 'users', 'trust'].includes(section);
}

export function urgentFirst(changes: readonly Change[]): Change[] {
  const rank = (change: Change): number => (isUrgent(change) ? Number(change.kind === 'added') : 2);
  return changes.toSorted((a, b) => rank(a) - rank(b));
}

/** What could not be compared in one of the `selected` sections. Undefined if the whole section was compared. */
export function uncompared(
  before: Inventory,
  after: Inventory,
  section: string,
  selected: readonly string[],
): Uncompared | undefined {
  const states = { section, before: coverageOf(before, section), after: coverageOf(after, section) };
  const [earlier, later] = [visibilityOf(before, section), visibilityOf(after, section)];
  const isAllUnreadable = (): boolean =>
    selected.every((name) => !visibilityOf(before, name).readable && !visibilityOf(after, name).readable);
  if (isUnasked(before, section) && isUnasked(after, section) && !isAllUnreadable()) return undefined;
  if (states.before !== states.after || isGap(states.before) || (!earlier.readable && isAllUnreadable())) return states;
  // Some sysctls are write-only, so every inventory lists them.
  const isAlwaysUnseen = (name: string): boolean =>
    section === 'sysctl' && earlier.unseen.includes(name) && later.unseen.includes(name);
  const fields = [...new Set([...earlier.unseen, ...later.unseen])].filter((name) => !isAlwaysUnseen(name));
  return fields.length > 0 ? { ...states, fields } : undefined;
}

export function diffSection(before: Inventory, after: Inventory, section: string): Change[] {
  if (section === 'events') return newEvents(before, after);
  const [earlier, later] = [visibilityOf(before, section), visibilityOf(after, section)];
  if (!earlier.readable || !later.readable) return [];
  // Most sections don't change between two inventories, and comparing their JSON is the fastest test.
  if (JSON.stringify(sectionOf(before, section)) === JSON.stringify(sectionOf(after, section))) return [];
  const unseen = new Set([...earlier.unseen, ...later.unseen]);
  const old = groupByKey(itemsOf(before, section, { unseen, other: after }));
  const fresh = groupByKey(itemsOf(after, section, { unseen, other: before }));
  const proofs = [proofOf(before, after, section), proofOf(after, before, section)] as const;
  const changes: Change[] = [];
  for (const key of new Set([...old.keys(), ...fresh.keys()])) {
    const pairs = pairUp(old.get(key) ?? [], fresh.get(key) ?? [], (was, is) => differingFields(was, is, proofs));
    for (const [was, is] of pairs) {
      const found = diffItem(was, is, proofs).map((change) => ({ section, ...change }));
      changes.push(...(section === 'config_files' ? withChangedLines(found, was, is) : found));
    }
  }
  const isReboot = hasRebooted(before, after);
  const real = changes.filter((change) => !(isReboot && isBootNoise(change)) && !isFormatChange(change, before, after));
  return real.sort((a, b) => BY_NAME.compare(a.item, b.item));
}

const BY_NAME = new Intl.Collator('en', { numeric: true });

function hasRebooted(before: Inventory, after: Inventory): boolean {
  return before.identity?.boot !== after.identity?.boot || before.system?.boot_time !== after.system?.boot_time;
}

function proofOf(inventory: Inventory, other: Inventory, section: string): Proof {
  const unseen = new Set(visibilityOf(inventory, section).unseen);
  if (section === 'config_files') unseen.add(FILE_TEXT).add('sha256');
  const isProof = provesAbsence(inventory, other, section);
  return (name) => isProof && !unseen.has(name);
}

function groupByKey(items: readonly Item[]): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const group = groups.get(item.key);
    if (group) group.push(item);
    else groups.set(item.key, [item]);
  }
  return groups;
}

function differingFields(was: Item, is: Item, [earlier, later]: Proofs): string[] {
  const isEqual = ([field, text]: [string, string]): boolean => is.fields.get(field) === text;
  if (was.fields.size === is.fields.size && [...was.fields].every(isEqual)) return [];
  return [...new Set([...was.fields.keys(), ...is.fields.keys()])].filter((field) => {
    const [before, after] = [was.fields.get(field), is.fields.get(field)];
    return before !== after && !(isBlank(before) && !earlier(field)) && !(isBlank(after) && !later(field));
  });
}

function diffItem(was: Item | undefined, is: Item | undefined, proofs: Proofs): Omit<Change, 'section'>[] {
  const [earlier, later] = proofs;
  if (was && is) {
    return differingFields(was, is, proofs).map((field) => ({
      ...{ kind: 'changed', item: is.name, field: field || null },
      ...{ before: was.fields.get(field) ?? null, after: is.fields.get(field) ?? null },
    }));
  }
  if (is && earlier(is.name)) return [{ kind: 'added', item: is.name, field: null, before: null, after: sum(is) }];
  if (was && later(was.name)) {
    return [{ kind: 'removed', item: was.name, field: null, before: sum(was), after: null }];
  }
  return [];
}

/**
 * A file's text, hash and size all follow from its content, so their changes become one change, with the changed lines.
 */
function withChangedLines(changes: readonly Change[], was: Item | undefined, is: Item | undefined): Change[] {
  const [before, after] = [was ? was.fields.get(FILE_TEXT) : '', is ? is.fields.get(FILE_TEXT) : ''];
  const lines = (): Pick<Change, 'lines'> =>
    before === undefined || after === undefined ? {} : { lines: changedLines(before, after) };
  if (!was || !is) return changes.map((change) => (before || after ? { ...change, ...lines() } : change));
  const content = changes.find(({ field }) => field === 'sha256');
  const others = changes.filter(({ field }) => field !== FILE_TEXT && !(content && field === 'size'));
  return others.map((change) => (change === content ? { ...change, ...lines() } : change));
}

/** Missing, or with the host's name taken out by the privacy filter. */
function isBlank(value: string | undefined): boolean {
  return value === undefined || value.includes('[host]');
}

/** An item's fields in one line. */
function sum({ fields }: Item): string {
  const parts = [...fields].filter(
    ([field, value]) =>
      field === VALUE || (value !== '' && value !== 'false' && ![FILE_TEXT, 'sha256'].includes(field)),
  );
  return parts.map(([field, value]) => (field === VALUE ? value : `${field} ${value}`)).join(', ');
}
