// Reads a system_profiler report in any of its forms. XML and JSON have lists of items under internal keys, while text
// has headings with display labels. So each look-up gives both names.

import type { ProfilerTree } from '../../inventory/darwin/system-profiler/parse.ts';
import { isRecord } from '../../system/text.ts';

export type Item = Record<string, unknown>;

/** The items of a section, each with its `_name`. */
export function itemsOf(tree: ProfilerTree, dataType: string, ...titles: string[]): Item[] {
  const headings = titles.flatMap((title) => tree[title]).filter(isRecord);
  const named = headings.flatMap(Object.entries).flatMap(([_name, value]) =>
    [value]
      .flat()
      .filter(isRecord)
      .map((item) => ({ ...item, _name })),
  );
  return [...[tree[dataType]].flat().filter(isRecord), ...named];
}

/** The first non-empty text at one of the paths, such as `IPv4>Addresses`. For a list, it is the first element. */
export function textAt(item: Item | undefined, ...paths: string[]): string | undefined {
  for (const path of paths) {
    const found = path.split('>').reduce<unknown>((parent, key) => (isRecord(parent) ? parent[key] : undefined), item);
    const [value] = [found].flat();
    const text = typeof value === 'string' || typeof value === 'number' ? String(value).trim() : '';
    if (text !== '') return text;
  }
  return undefined;
}

/** The first number in `8 (4 performance and 4 efficiency)` or `proc 8:4:4`. */
export function countIn(text: string | undefined): number | undefined {
  return Number(/\d{1,4}/.exec(text ?? '')?.[0]) || undefined;
}

/** The number in `2.7 GHz` or `16 GB`, whose decimal mark may be a comma, times `step` for each of K, M, G and T. */
export function quantityIn(text: string | undefined, step: 1000 | 1024): number | undefined {
  const [, amount, prefix = ''] = /^(\d{1,18}(?:[.,]\d{1,6})?)\s*([KMGT])?/i.exec(text ?? '') ?? [];
  if (amount === undefined) return undefined;
  return Math.round(Number(amount.replace(',', '.')) * step ** (prefix ? 'KMGT'.indexOf(prefix.toUpperCase()) + 1 : 0));
}

/** A disk's size: exact from `250.14 GB (250,140,434,432 bytes)` in any locale's grouping, else from the rounded figure. */
export function diskBytesIn(text: string | undefined): number | undefined {
  const exact = /\((\d[^a-z()]{0,28})bytes?\)/i.exec(text ?? '')?.[1];
  return exact === undefined ? quantityIn(text, 1000) : Number(exact.replace(/\D/g, ''));
}
