// Applies a map to inventories, which gives one row for each host.
import { BrigError } from '../../system/errors.ts';
import { oneLine } from '../../system/printable.ts';
import { didYouMean } from '../../system/suggest.ts';
import { plural } from '../../system/units.ts';
import { type Match, ROOT_NAME, textOf } from './expression.ts';
import type { ColumnMap } from './map.ts';
import type { Source } from './sources.ts';
import { treeOf, type XmlNode } from './tree.ts';

export type Value = string | number | null;

export interface Column {
  name: string;
  /** The column's values are numbers, and would be numbers on any other host. */
  numeric: boolean;
}

export interface Row {
  source: string;
  /** The host's uuid. For a clone, a slash and the host's id follow. */
  identity: string;
  gatheredAt: number;
  values: Value[];
}

export interface Table {
  columns: Column[];
  rows: Row[];
  warnings: string[];
}

/** A table whose first column is different in every row. */
export interface KeyedTable extends Table {
  name: string;
}

const NAMES_SHOWN = 5;

export function tableOf(map: ColumnMap, sources: readonly Source[]): Table {
  const textual = new Set<number>();
  const rows = sources.map((source): Row => {
    const inventory = source.read();
    const tree = treeOf(ROOT_NAME, inventory);
    const values = map.columns.map(({ expression }, index) => {
      const matches = expression.selectKnown(tree, inventory, source.name);
      if (!matches.every(isSingleNumber)) textual.add(index);
      return cellOf(matches);
    });
    return {
      source: source.name,
      identity: source.identity ?? inventory.uuid,
      gatheredAt: Date.parse(inventory.gathered_at ?? '') || 0,
      values,
    };
  });
  const columns = map.columns.map(({ name }, index) => {
    const types = new Set(rows.map(({ values }) => typeof values[index]));
    return { name, numeric: types.has('number') && !types.has('string') && !textual.has(index) };
  });
  const warnings = map.columns.flatMap(({ name, expression }, index) => {
    const lacking = rows.filter(({ values }) => values[index] === null).map(({ source }) => source);
    const mismatch = expression.finish();
    if (mismatch) return `column ${name}: ${mismatch}`;
    return lacking.length > 0 ? `column ${name}: ${expression.text} matches nothing in ${someOf(lacking)}` : [];
  });
  const unseen = map.columns.flatMap(({ name, expression }) =>
    expression.warnings().map((warning) => `column ${name}: ${warning}`),
  );
  return { columns, rows, warnings: [...warnings, ...unseen] };
}

/**
 * Whether the match is a number outside any list. A list may have several matches on another host, and those are joined
 * into text.
 */
function isSingleNumber({ value, node }: Match): boolean {
  for (let step: XmlNode | null | undefined = node; step; step = step.parentNode) if (step.position) return false;
  return typeof value === 'number';
}

function cellOf(matches: readonly Match[]): Value {
  const [first] = matches;
  if (!first) return null;
  if (matches.length === 1 && typeof first.value === 'number') return first.value;
  return matches.map(({ value }) => textOf(value)).join(', ');
}

function someOf(names: readonly string[]): string {
  const more = names.length - NAMES_SHOWN;
  return `${oneLine(names.slice(0, NAMES_SHOWN).join(', '))}${more > 0 ? ` and ${plural(more, 'other')}` : ''}`;
}

const DEFAULT_KEY = 'uuid';

/** Puts the key column first, adding `uuid` if that is the key, and keeps each host's newest row. */
export function keyedTable(table: Table, name: string, key: string = DEFAULT_KEY): KeyedTable {
  const place = table.columns.findIndex((column) => column.name.toLowerCase() === key.toLowerCase());
  const isUuid = key.toLowerCase() === DEFAULT_KEY;
  if (place < 0 && !isUuid) {
    const hint = didYouMean(
      key,
      table.columns.map((column) => column.name),
    );
    throw new BrigError('USAGE', `the key "${key}" is not a column of the map`, hint ?? 'Map it, or name another.');
  }
  const others = <T>(cells: readonly T[]): T[] => cells.filter((_, index) => index !== place);
  const warnings = [...table.warnings];
  const byKey = new Map<string, Row>();
  for (const row of table.rows.toSorted((one, other) => one.gatheredAt - other.gatheredAt)) {
    const mapped = String(row.values[place] ?? '');
    const isOwnUuid = isUuid && (place < 0 || row.identity.startsWith(`${mapped}/`));
    const value = isOwnUuid ? row.identity : mapped;
    if (value === '')
      throw new BrigError('USAGE', `${row.source}: has no value for the key "${key}"`, 'Name another key.');
    // MySQL compares text without regard to case.
    const older = byKey.get(value.toLowerCase());
    if (older) warnings.push(`${older.source} is left out, since ${row.source} has the same ${key} and is not older`);
    byKey.set(value.toLowerCase(), { ...row, values: [value, ...others(row.values)] });
  }
  const columns = [{ name: table.columns[place]?.name ?? DEFAULT_KEY, numeric: false }, ...others(table.columns)];
  return { name, columns, rows: [...byKey.values()], warnings };
}
