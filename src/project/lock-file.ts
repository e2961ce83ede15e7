// brig.lock: every result of resolving and fetching a project, so that no later run has to ask again.
import { join } from 'node:path';
import * as z from 'zod/mini';
import type { Input, Package } from '../plan/package.ts';
import type { CondaPackage } from '../sources/conda.ts';
import type { ToolNeed } from '../sources/model.ts';
import { BrigError } from '../system/errors.ts';
import { statOf, writeFileAtomic } from '../system/files.ts';
import { isRecord, parseJson, readText } from '../system/text.ts';

export const LOCK_FILE = 'brig.lock';
const FORMAT = 1;
const LIMIT = 100 * 2 ** 20;

export interface Lock {
  /** When the lock last changed. A bundle has this date, so that writing the bundle again gives the same bytes. */
  date: string;
  /** The providers' answers, keyed by the request in brig.toml. Only providers that generate recipes are here. */
  requests: Record<string, { name: string; machines: string }>;
  packages: LockedPackage[];
  recipes: LockedRecipe[];
  solves: LockedSolve[];
}

export interface LockedPackage extends Omit<Package, 'inputs' | 'build_depends'> {
  tool: boolean;
  /**
   * The plans in which the package has these inputs: each is a target, a purpose, and a hash of what chose the inputs.
   */
  used_in: string[];
  /** An input that the recipe or brig.toml names has no origin, which could be a path or a mirror's address. */
  inputs: (Omit<Input, 'origin'> & { origin?: string })[];
  tool_needs: ToolNeed[];
}

export interface LockedRecipe {
  name: string;
  version: string;
  /** `project`, `built-in`, or the provider that generated the recipe. */
  from: string;
  /** The hash of a project's own recipe, with its patches. Any other recipe is stored in the lock in full. */
  sha256?: string;
  lines?: string[];
  patches?: Record<string, string[]>;
}

export interface LockedSolve {
  /** The target, and the oldest system among its machines. */
  machine: string;
  specs: string[];
  packages: CondaPackage[];
}

const words = z.array(z.string());
const hash = z.string().check(z.regex(/^[0-9a-f]{64}$/));
const named = { name: z.string(), version: z.string() };
const schema = z.object({
  date: z.iso.datetime(),
  requests: z.record(z.string(), z.object({ name: z.string(), machines: z.string() })),
  packages: z.array(
    z.looseObject({
      ...{ ...named, used_in: words, depends: words, tool_needs: z.array(z.looseObject({})) },
      inputs: z.array(z.looseObject({ id: z.string(), name: z.string(), kind: z.string(), sha256: hash })),
    }),
  ),
  recipes: z.array(
    z.looseObject({
      ...named,
      from: z.string(),
      lines: z.optional(words),
      patches: z.optional(z.record(z.string(), words)),
    }),
  ),
  solves: z.array(
    z.object({
      machine: z.string(),
      specs: words,
      packages: z.array(z.looseObject({ ...named, fn: z.string(), sha256: hash, depends: words })),
    }),
  ),
});

export const NO_LOCK: Lock = { date: '', requests: {}, packages: [], recipes: [], solves: [] };

/** `NO_LOCK` if the folder has no lock. */
export function readLock(folder: string): Lock {
  const path = join(folder, LOCK_FILE);
  if (!statOf(path)) return NO_LOCK;
  const hint = 'Take it from version control, or delete it so that every version is chosen again.';
  const text = readText(path, LIMIT);
  if (/^<{7} /m.test(text)) throw new BrigError('PROJECT', `${path}: has the marks of a merge conflict`, hint);
  const json = parseJson(text, path);
  if (isRecord(json) && Number(json.format) > FORMAT)
    throw new BrigError(
      'NEWER_FORMAT',
      `${path}: written by a newer Brig (format ${json.format})`,
      'Use a newer Brig.',
    );
  const { error } = schema.safeParse(json);
  if (error)
    throw new BrigError(
      'PROJECT',
      `${path}: not a valid lock (at ${error.issues[0]?.path.join('.') || 'its top'})`,
      hint,
    );
  const { date, requests, packages, recipes, solves } = json as Lock;
  return { date, requests, packages, recipes, solves };
}

export function writeLock(folder: string, lock: Lock): Promise<void> {
  return writeFileAtomic(
    join(folder, LOCK_FILE),
    `${format({ generated: 'by Brig; do not edit', format: FORMAT, ...lock })}\n`,
  );
}

export function isSameLock(a: Lock, b: Lock): boolean {
  return format({ ...a, date: '' }) === format({ ...b, date: '' });
}

/** JSON for a diff: each file, and each line of a recipe, is one line. */
function format(value: unknown, indent: string = '', key: string = ''): string {
  const isFile = isRecord(value) && 'sha256' in value && 'size' in value;
  const isShortList = ['depends', 'specs'].includes(key);
  if (typeof value !== 'object' || value === null || isFile || isShortList) return JSON.stringify(value);
  const inner = `${indent}  `;
  const lines = Array.isArray(value)
    ? value.map((item) => format(item, inner))
    : Object.entries(value).flatMap(([name, child]) =>
        child === undefined ? [] : `${JSON.stringify(name)}: ${format(child, inner, name)}`,
      );
  const [open, close] = Array.isArray(value) ? '[]' : '{}';
  return lines.length === 0 ? `${open}${close}` : `${open}\n${inner}${lines.join(`,\n${inner}`)}\n${indent}${close}`;
}
