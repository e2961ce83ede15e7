// Zod collects every fault before it reports any, and each takes about 500 bytes. A small file can hold a million.
import type { z } from 'zod';
import { collectGarbage } from './runtime.ts';
import { isRecord } from './text.ts';

type Schema = z.core.$ZodType;
type Options = z.core.ParseContext<z.core.$ZodIssue>;

/** A value with no more parts than this goes to Zod whole. */
const SMALL = 20_000;
const PARTS_PER_COLLECTION = 100_000;

/** As `schema.safeParse`. A large value is first checked piece by piece, and its first bad piece is the result. */
export function safeParse<T>(schema: z.ZodType<T>, value: unknown, options?: Options): z.ZodSafeParseResult<T> {
  const error = isSmall(value) ? undefined : findFault(schema, value, options);
  return error ? { success: false, error: error as z.ZodError<T> } : schema.safeParse(value, options);
}

function findFault(schema: Schema, value: unknown, options: Options | undefined): z.ZodError | undefined {
  let count = 0;
  for (const [key, partSchema, part] of partsOf(schema, value)) {
    // Zod copies each part that it accepts.
    if (++count % PARTS_PER_COLLECTION === 0) collectGarbage();
    const error = isSmall(part)
      ? (partSchema as z.ZodType).safeParse(part, options).error
      : findFault(partSchema, part, options);
    if (!error) continue;
    for (const issue of error.issues) issue.path.unshift(key);
    return error;
  }
  return undefined;
}

function* partsOf(schema: Schema, value: unknown): Generator<[key: string | number, schema: Schema, part: unknown]> {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  if (def.type === 'lazy') yield* partsOf(def.getter(), value);
  else if (def.type === 'pipe') yield* partsOf(def.in, value);
  // A `catch` accepts a value whose parts are wrong.
  else if ('innerType' in def && def.type !== 'catch') yield* partsOf(def.innerType, value);
  else if (def.type === 'array' && Array.isArray(value)) {
    for (const [index, part] of value.entries()) yield [index, def.element, part];
  } else if (def.type === 'record' && isRecord(value)) {
    for (const key of Object.keys(value)) {
      if (def.mode !== 'loose') yield [key, def.valueType, value[key]];
    }
  } else if (def.type === 'object' && isRecord(value)) {
    for (const key of Object.keys(value)) {
      const known = Object.hasOwn(def.shape, key) ? def.shape[key] : def.catchall;
      // Zod words an unknown key better itself, and reports all of them as one fault.
      if (known && known._zod.def.type !== 'never') yield [key, known, value[key]];
    }
  } else if (def.type === 'union') {
    const [only, another] = def.options.filter((option) => !partsOf(option, value).next().done);
    if (only && !another && def.options.every(isPlain)) yield* partsOf(only, value);
  }
}

/** Whether the schema takes a list or object only by checking its parts. */
function isPlain(schema: Schema): boolean {
  return ['string', 'number', 'boolean', 'null', 'literal', 'enum', 'array', 'record'].includes(schema._zod.def.type);
}

function isSmall(value: unknown): boolean {
  let left = SMALL;
  const fits = (part: unknown): boolean => {
    if (typeof part !== 'object' || part === null) return true;
    const children = Array.isArray(part) ? part : Object.values(part);
    left -= children.length;
    return left >= 0 && children.every(fits);
  };
  return fits(value);
}
