// Compares two inventories. This also runs in the browser, so it imports nothing from Node.
import type { Inventory } from '../../inventory/model.ts';
import { type Item, itemsOf, sectionOf, VALUE } from './items.ts';
import { comparedSections, type Visibility, visibilityOf } from './visibility.ts';

export interface Change {
  section: string;
  kind: 'added' | 'removed' | 'changed';
  /** The package, user, setting or other thing. */
  item: string;
  /** Which of the item's fields changed. Null for a setting, and for a whole item. */
  field: string | null;
  before: string | null;
  after: string | null;
}

/** A section that one inventory saw less of than the other, with its state in each. */
export interface Uncompared {
  section: string;
  before: string;
  after: string;
}

export interface Difference {
  /** New listeners and users first, then by section. */
  changes: Change[];
  not_compared: Uncompared[];
}

/** Whether an inventory's lack of the named item or field means that the host lacks it. */
type Proof = (name: string) => boolean;

export function diffInventories(
  before: Inventory,
  after: Inventory,
  sections: readonly string[] = comparedSections(before, after),
): Difference {
  const changes = sections.flatMap((section) => diffSection(before, after, section));
  const not_compared = sections
    .map((section) => ({
      section,
      before: visibilityOf(before, section).state,
      after: visibilityOf(after, section).state,
    }))
    .filter((states) => states.before !== states.after);
  return { changes: [...changes.filter(isUrgent), ...changes.filter((change) => !isUrgent(change))], not_compared };
}

/** Whether `diffInventories` would find any change. It stops at the first. */
export function inventoriesDiffer(before: Inventory, after: Inventory): boolean {
  return comparedSections(before, after).some((section) => diffSection(before, after, section).length > 0);
}

/** Whether the change gives a new way to get into the host. */
export function isUrgent({ kind, section }: Change): boolean {
  return kind === 'added' && ['listeners', 'users', 'trust'].includes(section);
}

function diffSection(before: Inventory, after: Inventory, section: string): Change[] {
  const [earlier, later] = [visibilityOf(before, section), visibilityOf(after, section)];
  if (!earlier.readable || !later.readable) return [];
  // Most sections don't change between two inventories, and comparing their JSON is the fastest test.
  if (JSON.stringify(sectionOf(before, section)) === JSON.stringify(sectionOf(after, section))) return [];
  const unseen = new Set([...earlier.unseen, ...later.unseen]);
  const [old, fresh] = [groupByKey(itemsOf(before, section, unseen)), groupByKey(itemsOf(after, section, unseen))];
  const proofs = [proofOf(earlier, later, before, after), proofOf(later, earlier, after, before)] as const;
  const changes: Change[] = [];
  for (const key of new Set([...old.keys(), ...fresh.keys()])) {
    for (const [was, is] of pairUp(old.get(key) ?? [], fresh.get(key) ?? [], proofs)) {
      changes.push(...diffItem(was, is, proofs).map((change) => ({ section, ...change })));
    }
  }
  return changes.sort((a, b) => BY_NAME.compare(a.item, b.item));
}

const BY_NAME = new Intl.Collator('en', { numeric: true });

/** Two inventories that lack the same part of a section can still be compared in the rest. */
function proofOf(own: Visibility, other: Visibility, inventory: Inventory, otherInventory: Inventory): Proof {
  const [privacy, otherPrivacy] = [inventory.privacy ?? 'none', otherInventory.privacy ?? 'none'];
  const sameBlindSpot = own.state === other.state && ['denied', 'withheld'].includes(own.state);
  const seesAsMuch = (own.state === 'ok' || sameBlindSpot) && (privacy === 'none' || privacy === otherPrivacy);
  const unseen = new Set(own.unseen);
  return (name) => seesAsMuch && !unseen.has(name);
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

type Pair = [was: Item | undefined, is: Item | undefined];
type Proofs = readonly [before: Proof, after: Proof];

/** Matching items with the same key takes quadratic time, so it is skipped above this count. */
const MOST_SEARCHED = 200;

/**
 * Pairs items that have the same key, such as installed kernels. Equal items are dropped, and the rest pair up in
 * order.
 */
function pairUp(old: readonly Item[], fresh: readonly Item[], proofs: Proofs): Pair[] {
  if (old.length <= 1 && fresh.length <= 1) return [[old[0], fresh[0]]];
  let [gone, come] = [lacking(old, fresh), lacking(fresh, old)];
  if (gone.length <= MOST_SEARCHED) {
    gone = gone.filter((was) => {
      const partner = come.find((is) => diffItem(was, is, proofs).length === 0);
      come = come.filter((is) => is !== partner);
      return !partner;
    });
  }
  return Array.from({ length: Math.max(gone.length, come.length) }, (_, index): Pair => [gone[index], come[index]]);
}

/** The items with no exact copy among `others`. A doubled item, such as a port that two workers hold, counts once. */
function lacking(items: readonly Item[], others: readonly Item[]): Item[] {
  const print = (item: Item): string => JSON.stringify([item.name, ...[...item.fields].sort()]);
  const distinct = new Map(items.map((item) => [print(item), item]));
  for (const other of others) distinct.delete(print(other));
  return [...distinct.values()];
}

function diffItem(was: Item | undefined, is: Item | undefined, [earlier, later]: Proofs): Omit<Change, 'section'>[] {
  if (was && is) {
    if (was.fields.size === is.fields.size && [...was.fields].every(([field, text]) => is.fields.get(field) === text))
      return [];
    return [...new Set([...was.fields.keys(), ...is.fields.keys()])].flatMap((field) => {
      const [before = null, after = null] = [was.fields.get(field), is.fields.get(field)];
      const unknown = (isBlank(before) && !earlier(field)) || (isBlank(after) && !later(field));
      return before === after || unknown ? [] : { kind: 'changed', item: is.name, field: field || null, before, after };
    });
  }
  if (is && earlier(is.name)) return [{ kind: 'added', item: is.name, field: null, before: null, after: sum(is) }];
  if (was && later(was.name)) {
    return [{ kind: 'removed', item: was.name, field: null, before: sum(was), after: null }];
  }
  return [];
}

/** Missing, or with the host's name taken out by the privacy filter. */
function isBlank(value: string | null): boolean {
  return value === null || value.includes('[host]');
}

/** An item's fields in one line. */
function sum({ fields }: Item): string {
  const parts = [...fields].filter(([field, value]) => field === VALUE || (value !== '' && value !== 'false'));
  return parts.map(([field, value]) => (field === VALUE ? value : `${field} ${value}`)).join(', ');
}
