// The list by which an administrator approves a prefix's files.
import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { openPrefix } from './maintain.ts';
import { readPrefixRecord } from './receipts.ts';

export interface ListedFile {
  package: string;
  /** Absolute, and without the symbolic links that lead to the prefix, as the kernel reports it. */
  path: string;
  size: number;
  sha256: string;
}

/** No program loads these files. Any other file may be a module of some interpreter. */
const NEVER_LOADED = /(^|\/)(include|share\/(man|doc|info))\//;

/**
 * The hashes are those of the receipts, so a file that has changed since it was installed is not approved by the list.
 */
export function listHashes(prefix: string): ListedFile[] {
  const owners = [...openPrefix(prefix), { name: 'brig', files: readPrefixRecord(prefix)?.executable?.files ?? [] }];
  const root = realpathSync(prefix);
  return owners.flatMap(({ name, files }) =>
    files.flatMap((file) =>
      file.type === 'file' && !NEVER_LOADED.test(file.path)
        ? { package: name, path: join(root, file.path), size: file.size, sha256: file.sha256 }
        : [],
    ),
  );
}
