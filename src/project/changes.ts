// The differences between two locks, in a user's terms.

import { releaseOf } from '../plan/package.ts';
import { VENDORED } from '../sources/ecosystems/model.ts';
import { formatTable } from '../system/output.ts';
import type { Lock } from './lock-file.ts';

export interface Change {
  name: string;
  change: 'added' | 'removed' | 'changed';
  old: string | null;
  new: string | null;
  /** The package that this crate, module or wheel belongs to. */
  part_of: string | null;
  tool: boolean;
}

interface Item extends Pick<Change, 'name' | 'part_of' | 'tool'> {
  versions: Set<string>;
  hashes: Set<string>;
}

function itemsOf({ packages, recipes }: Lock): Map<string, Item> {
  const items = new Map<string, Item>();
  const add = (item: Omit<Item, 'versions' | 'hashes'>, version: string, hashes: readonly string[]): void => {
    const key = JSON.stringify([item.part_of ?? item.name, item.tool, item.part_of && item.name]);
    const known = items.get(key) ?? { ...item, versions: new Set(), hashes: new Set() };
    items.set(key, known);
    known.versions.add(version);
    for (const hash of hashes) known.hashes.add(hash);
  };
  for (const record of packages) {
    const { name, version, tool, inputs } = record;
    const recipe = recipes.find((each) => each.name === name && each.version === version);
    const own = inputs
      .filter(({ id, details }) => !details?.version && !id.startsWith(VENDORED))
      .map(({ sha256 }) => sha256);
    const commit = inputs[0]?.commit ? ` (${inputs[0].commit.slice(0, 12)})` : '';
    add({ name, part_of: null, tool }, releaseOf(record) + commit, [...own, JSON.stringify(recipe ?? '')]);
    for (const { details, sha256 } of inputs)
      if (details?.version) add({ name: details.name, part_of: name, tool }, details.version, [sha256]);
  }
  return items;
}

/** The parts of a package that was added or removed as a whole are not listed. */
export function changesBetween(older: Lock, newer: Lock): Change[] {
  const [before, after] = [itemsOf(older), itemsOf(newer)];
  const textOf = (set: Set<string> | undefined): string | null => (set ? [...set].sort().join(', ') : null);
  const isInBoth = (name: string): boolean =>
    [older, newer].every(({ packages }) => packages.some((each) => each.name === name));
  return [...new Map([...before, ...after])]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([key, { name, part_of, tool }]): Change[] => {
      const [was, is] = [before.get(key), after.get(key)];
      const isSame = textOf(was?.versions) === textOf(is?.versions) && textOf(was?.hashes) === textOf(is?.hashes);
      if (isSame || (part_of && !isInBoth(part_of))) return [];
      return [
        {
          name,
          change: !was ? 'added' : !is ? 'removed' : 'changed',
          old: textOf(was?.versions),
          new: textOf(is?.versions),
          part_of,
          tool,
        },
      ];
    });
}

export function formatChanges(changes: readonly Change[]): string {
  const rows = changes.map((each) => [
    each.change,
    each.name,
    [...new Set([each.old, each.new])].filter(Boolean).join(' -> '),
    [each.part_of && `in ${each.part_of}`, each.tool && 'a build tool', each.old === each.new && 'its recipe or files']
      .filter(Boolean)
      .join(', '),
  ]);
  return formatTable(rows).replace(/^/gm, '  ');
}
