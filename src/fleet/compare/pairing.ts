// Decides which earlier item became which later one, when several have the same key: the installed kernels, a package
// for two architectures, or the routes to one destination.
import type { Item } from './items.ts';

export type Pair = [was: Item | undefined, is: Item | undefined];

/** Finding the closest partners takes quadratic time, so above this many items they pair up in order. */
const MOST_SEARCHED = 200;

/**
 * Fields that say which item is which, and rarely change. A difference in such a field outweighs all other differences.
 */
const IDENTIFYING_FIELDS = ['arch', 'manager', 'family', 'interface', 'user', 'file', 'process', 'device', 'prefix'];
const IDENTIFYING_WEIGHT = 100;

/** Equal items are dropped, and the rest pair up, the most similar first. `differingFields` compares two items. */
export function pairUp(
  old: readonly Item[],
  fresh: readonly Item[],
  differingFields: (was: Item, is: Item) => string[],
): Pair[] {
  if (old.length <= 1 && fresh.length <= 1) return [[old[0], fresh[0]]];
  const [gone, come] = [lacking(old, fresh), lacking(fresh, old)];
  if (Math.max(gone.length, come.length) > MOST_SEARCHED) {
    return Array.from({ length: Math.max(gone.length, come.length) }, (_, index): Pair => [gone[index], come[index]]);
  }
  const distance = (was: Item, is: Item): number =>
    differingFields(was, is).reduce(
      (sum, name) => sum + (IDENTIFYING_FIELDS.includes(name) ? IDENTIFYING_WEIGHT : 1),
      0,
    );
  const candidates = gone.flatMap((was) => come.map((is) => ({ was, is, distance: distance(was, is) })));
  const paired = new Set<Item>();
  const pairs: Pair[] = [];
  for (const { was, is } of candidates.sort((a, b) => a.distance - b.distance)) {
    if (paired.has(was) || paired.has(is)) continue;
    paired.add(was).add(is);
    pairs.push([was, is]);
  }
  return [
    ...pairs,
    ...gone.filter((was) => !paired.has(was)).map((was): Pair => [was, undefined]),
    ...come.filter((is) => !paired.has(is)).map((is): Pair => [undefined, is]),
  ];
}

/** The items with no exact copy among `others`. A repeated item, such as a port that two workers hold, counts once. */
function lacking(items: readonly Item[], others: readonly Item[]): Item[] {
  const print = (item: Item): string => JSON.stringify([item.name, ...[...item.fields].sort()]);
  const distinct = new Map(items.map((item) => [print(item), item]));
  for (const other of others) distinct.delete(print(other));
  return [...distinct.values()];
}
