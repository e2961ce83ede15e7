// Records what each run takes from the cache, so that pruning knows which versions of a package are the latest.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { statOf } from '../system/files.ts';
import { sha256 } from '../system/hash.ts';

const USES = 'uses';
const FORMAT = 1;

/** One version of something, such as a package's sources or its build for one target. */
export interface Use {
  /** What was used. All versions of one thing have the same subject. */
  subject: string;
  /** Relative to the cache. */
  paths: string[];
  /** The file that holds this record. The file's modification time is the time of the last use. */
  file: string;
  time: number;
}

export function noteUse(cache: string, subject: readonly unknown[], files: readonly string[]): void {
  const paths = files.map((file) => relative(cache, file)).sort();
  const text = JSON.stringify({ format: FORMAT, subject: JSON.stringify(subject), paths });
  try {
    mkdirSync(join(cache, USES), { recursive: true });
    writeFileSync(join(cache, USES, `${sha256(text).slice(0, 32)}.json`), text);
  } catch {
    // A cache that is read-only or full can still be used.
  }
}

/** The latest first. A record that is damaged, or a newer Brig's, is left out. */
export function readUses(cache: string): Use[] {
  const folder = join(cache, USES);
  const uses = (statOf(folder) ? readdirSync(folder) : []).flatMap((name) => {
    const file = join(folder, name);
    try {
      const { format, subject, paths } = JSON.parse(readFileSync(file, 'utf8'));
      return format === FORMAT && Array.isArray(paths)
        ? { subject, paths, file, time: statOf(file)?.mtimeMs ?? 0 }
        : [];
    } catch {
      return [];
    }
  });
  return uses.sort((a, b) => b.time - a.time);
}
