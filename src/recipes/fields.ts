// The kinds of value in a recipe. Each message ends with its remedy, after a line break.
import { z } from 'zod';
import { didYouMean } from '../system/suggest.ts';

export function expecting(kind: string, example: string): { error: (issue: { input?: unknown }) => string } {
  return {
    error: ({ input }) =>
      input === undefined ? `is missing\nAdd ${example}` : `must be ${kind}\nWrite it as in ${example}`,
  };
}

export function text(example: string): z.ZodString {
  return z
    .string(expecting('text in quotes', example))
    .regex(/\S/, `is empty\nWrite it as in ${example}`)
    .regex(/^[^\0]*$/, 'contains a NUL character\nRemove it.');
}

export function list(example: string): z.ZodArray<z.ZodString> {
  return z.array(text(example), expecting('a list', example));
}

export function table<Shape extends z.ZodRawShape>(heading: string, shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const keys = Object.keys(shape);
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `is not a key of ${heading}\n${didYouMean(issue.keys[0] ?? '', keys) ?? `Its keys are ${keys.join(', ')}. Other keys belong above its heading, or under their own.`}`
        : `must be a table\nWrite its keys under the heading ${heading}`,
  });
}

export function flag(example: string): z.ZodOptional<z.ZodBoolean> {
  return z.boolean(expecting('true or false', example)).optional();
}

export function leadsOut(path: string): boolean {
  return /^\/|(^|\/)\.\.(\/|$)/.test(path);
}

/** A path from the top of the unpacked source. */
export function treePath(example: string): z.ZodString {
  return text(example).refine(
    (path) => !leadsOut(path),
    `leads out of the source tree\nGive a path from the top of the source, as in ${example}`,
  );
}

export function tables<Item extends z.ZodType>(heading: string, item: Item): z.ZodOptional<z.ZodArray<Item>> {
  return z
    .array(item, { error: `must be a list of tables\nWrite its heading with double brackets: ${heading}` })
    .optional();
}
