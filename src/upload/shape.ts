// A search server makes a field of every key that it meets, reads a dot in one as nesting, and allows 1,000 in all.
// So only the keys that a schema names become fields, and all others become name and value pairs.

import * as z from 'zod';
import { isRecord } from '../system/text.ts';

export interface Pair {
  name: string;
  value: unknown;
}

export type FieldMapping =
  | { type: 'keyword'; ignore_above: number }
  | { type: 'double' | 'boolean' }
  | { type: 'date'; ignore_malformed?: true }
  | { type?: 'nested'; properties: Record<string, FieldMapping> };

/** How one kind of value is mapped, and how it is made to fit that mapping. */
export interface Shape {
  mapping: FieldMapping;
  /** What doesn't fit is added to `extra`, under its path. */
  fit(value: unknown, path: string, extra: Pair[]): unknown;
}

/** Lucene refuses a term over 32,766 bytes, and a character takes up to four. Longer text is stored, not indexed. */
const KEYWORD: FieldMapping = { type: 'keyword', ignore_above: 8191 };

/** The keys whose text is a time. A value that is not a valid time is stored, but not indexed. */
const TIME_KEY = /_at$|^(?:started|finished|boot_time)$/;

/** `key` is the name of the field that has this schema. */
export function shapeOf(schema: z.core.$ZodType, key: string = ''): Shape {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodNullable || schema instanceof z.ZodDefault) {
    return shapeOf(schema.unwrap(), key);
  }
  if (schema instanceof z.ZodString && TIME_KEY.test(key))
    return scalarShape('string', { type: 'date', ignore_malformed: true });
  if (schema instanceof z.ZodArray) return listShape(shapeOf(schema.element));
  if (schema instanceof z.ZodObject) return objectShape(Object.entries(schema.shape));
  if (schema instanceof z.ZodRecord) {
    const { keyType, valueType } = schema;
    if (keyType instanceof z.ZodEnum) return objectShape(keyType.options.map((key) => [String(key), valueType]));
    return pairsShape(holdsOnlyNumbers(valueType));
  }
  if (schema instanceof z.ZodISODateTime) return scalarShape('string', { type: 'date' });
  if (schema instanceof z.ZodNumber) return scalarShape('number', { type: 'double' });
  if (schema instanceof z.ZodBoolean) return scalarShape('boolean', { type: 'boolean' });
  return scalarShape('string', KEYWORD);
}

function holdsOnlyNumbers(schema: z.core.$ZodType): boolean {
  return schema instanceof z.ZodRecord ? holdsOnlyNumbers(schema.valueType) : schema instanceof z.ZodNumber;
}

function scalarShape(type: 'string' | 'number' | 'boolean', mapping: FieldMapping): Shape {
  return {
    mapping,
    fit: (value, path, extra) => (typeof value === type ? value : moveToExtra(value, path, extra)),
  };
}

function listShape({ mapping, fit }: Shape): Shape {
  return {
    mapping,
    fit: (value, path, extra) =>
      Array.isArray(value) ? value.map((item) => fit(item, path, extra) ?? null) : moveToExtra(value, path, extra),
  };
}

function objectShape(entries: [string, z.core.$ZodType][]): Shape {
  const fields = new Map(entries.map(([key, schema]) => [key, shapeOf(schema, key)]));
  return {
    mapping: { properties: Object.fromEntries([...fields].map(([key, { mapping }]) => [key, mapping])) },
    fit(value, path, extra) {
      if (!isRecord(value)) return moveToExtra(value, path, extra);
      const fitted: Record<string, unknown> = {};
      for (const key of keysOf(value)) {
        const kept = (fields.get(key)?.fit ?? moveToExtra)(value[key], path ? `${path}.${key}` : key, extra);
        if (kept !== undefined) fitted[key] = kept;
      }
      return fitted;
    },
  };
}

/** The pairs are `nested`, without which a query can't tell which value goes with which name. */
function pairsShape(numeric: boolean): Shape {
  return {
    mapping: { type: 'nested', properties: { name: KEYWORD, value: numeric ? { type: 'double' } : KEYWORD } },
    fit: (value, path, extra) => (isRecord(value) ? [...pairsOf(value, '', numeric)] : moveToExtra(value, path, extra)),
  };
}

function moveToExtra(value: unknown, path: string, extra: Pair[]): undefined {
  for (const pair of pairsOf(value, path)) extra.push(pair);
}

/** Every value in a tree, named by its keys and places joined with dots. Values are text unless `numeric`. */
export function* pairsOf(tree: unknown, name: string = '', numeric: boolean = false): Generator<Pair> {
  if (tree === null || tree === undefined) return;
  if (typeof tree !== 'object') yield { name, value: numeric ? tree : String(tree) };
  else for (const key of keysOf(tree)) yield* pairsOf(Reflect.get(tree, key), name ? `${name}.${key}` : key, numeric);
}

/** The keys, sorted, so that a document's id does not depend on the order of keys in the file. */
function keysOf(tree: object): string[] {
  return Array.isArray(tree) ? Object.keys(tree) : Object.keys(tree).sort();
}
