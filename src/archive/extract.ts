import { mkdirSync } from 'node:fs';
import { warn } from '../system/progress.ts';
import type { Entry } from './entry.ts';
import { readArchive, zipDirectory } from './formats.ts';
import { DEFAULT_LIMITS, enforceLimits, type Limits } from './limits.ts';
import { Tree } from './tree.ts';

export interface ExtractOptions {
  /** Remove the single top folder, if there is one. */
  stripTop?: boolean | undefined;
  limits?: { [Key in keyof Limits]?: number | undefined } | undefined;
  /** What messages call the archive. By default its path. */
  subject?: string | undefined;
}

export interface Extraction {
  /** The name of the top folder, if one was removed. */
  top: string | undefined;
}

/**
 * Unpacks a tar or zip, however it is compressed, into `folder`, which must be empty or not yet exist.
 * After a failure the caller removes what is there.
 */
export async function extractArchive(file: string, folder: string, options: ExtractOptions = {}): Promise<Extraction> {
  const { stripTop, subject = file } = options;
  const { entries = DEFAULT_LIMITS.entries, bytes = DEFAULT_LIMITS.bytes } = options.limits ?? {};
  mkdirSync(folder, { recursive: true });
  const tree = new Tree(folder, subject);
  for await (const entry of withinLimits(file, { entries, bytes }, subject)) await tree.add(entry);
  if (tree.caseTwin)
    warn(
      `${subject}: this disk ignores letter case, so files such as ${tree.caseTwin} replace others of the same name`,
    );
  const top = stripTop ? tree.singleTop() : undefined;
  if (top !== undefined) tree.stripTop(top);
  tree.finish();
  return { top };
}

/**
 * A tar has no total size, and writing a million files before refusing it would take minutes. So when an archive
 * starts to look too large, count all its headers before writing more. An ordinary source is read only once.
 */
async function* withinLimits(file: string, limits: Limits, subject: string): AsyncGenerator<Entry> {
  const totals: Limits = { entries: 0, bytes: 0 };
  const directory = zipDirectory(file);
  if (directory) enforceLimits({ entries: directory.entryCount, bytes: 0 }, limits, subject);
  let counted = false;
  for await (const entry of readArchive(file, subject)) {
    count(entry, totals, limits, subject);
    if (!counted && (directory || looksTooLarge(totals, limits))) {
      const all: Limits = { entries: 0, bytes: 0 };
      for await (const other of readArchive(file, subject)) count(other, all, limits, subject);
      counted = true;
    }
    yield entry;
  }
}

function count(entry: Entry, totals: Limits, limits: Limits, subject: string): void {
  totals.entries++;
  totals.bytes += entry.size;
  enforceLimits(totals, limits, subject);
}

function looksTooLarge({ entries, bytes }: Limits, limits: Limits): boolean {
  const areTiny = bytes < 256 * entries;
  return entries > limits.entries / (areTiny ? 200 : 10) || bytes > limits.bytes / 32;
}
