import { chmodSync, copyFileSync, linkSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { replaceFile } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { COMMAND_NAMES } from './names.ts';
import type { Target } from './targets.ts';

/**
 * Puts the executable into `folder` under each of `names`. They are hard links, so they take the space of one and
 * any of them can be copied away alone; where the file system has no links, they are copies.
 */
export async function placeExecutable(
  executable: string,
  folder: string,
  names: readonly string[] = ['brig', ...COMMAND_NAMES],
): Promise<void> {
  let first: string | undefined;
  for (const name of names) {
    await replaceFile(join(folder, name), (temporary) => {
      if (first && tryLink(first, temporary)) return;
      copyFileSync(executable, temporary);
      chmodSync(temporary, 0o755);
    });
    first ??= join(folder, name);
  }
}

/** Where a prefix keeps, gzipped, its bundle's executable for `target`, so that an offline machine can serve others. */
export function carriedExecutable(prefix: string, target: Target): string {
  return join(prefix, PREFIX_STATE, 'executables', `brig-${target}.gz`);
}

function tryLink(existing: string, path: string): boolean {
  try {
    rmSync(path);
    linkSync(existing, path);
    return true;
  } catch {
    return false;
  }
}
