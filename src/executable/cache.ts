// Large files that are slow to make, kept in the cache as NAME.HASH and checked against that hash at each use.
import { mkdirSync, readdirSync, renameSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { removeLeftovers, statOf, withScratchFolder } from '../system/files.ts';
import { sha256File } from '../system/hash.ts';

const KEEP_UNUSED_MS = 30 * 86_400_000;

/** The path of the file kept as `name`. If it is missing or damaged, `make` makes it in an empty scratch folder. */
export async function keptFile(
  cache: string,
  name: string,
  make: (scratch: string) => Promise<string>,
): Promise<string> {
  mkdirSync(cache, { recursive: true });
  for (const file of readdirSync(cache).filter((entry) => entry.startsWith(`${name}.`))) {
    const path = join(cache, file);
    if (file === `${name}.${await sha256File(path)}`) return markUsed(path);
    rmSync(path, { force: true });
  }
  discardUnused(cache);
  return withScratchFolder(cache, async (scratch) => {
    const made = await make(scratch);
    const path = join(cache, `${name}.${await sha256File(made)}`);
    renameSync(made, path);
    return markUsed(path);
  });
}

function markUsed(path: string): string {
  try {
    utimesSync(path, new Date(), new Date());
  } catch {
    // A read-only cache can still be used.
  }
  return path;
}

/** Removes what earlier releases of Brig and killed runs left behind. */
function discardUnused(cache: string): void {
  removeLeftovers(cache);
  for (const path of readdirSync(cache).map((file) => join(cache, file))) {
    const status = statOf(path);
    if (status?.isFile() && Date.now() - status.mtimeMs > KEEP_UNUSED_MS) rmSync(path, { force: true });
  }
}
