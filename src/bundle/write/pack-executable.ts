import { readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { compressGzip } from '../../archive/codecs.ts';
import { removeLeftovers, statOf, withScratchFolder } from '../../system/files.ts';
import { withProgress } from '../../system/progress.ts';
import { copied, readBlocks, wholeFile } from '../io/extents.ts';
import { saveBlocks } from '../io/save.ts';
import { type HashedFile, hashedFile } from './entries.ts';

/** The executable as a bundle carries it. Compressing takes seconds, so the cache keeps it, named for both hashes. */
export async function packExecutable(executable: HashedFile, target: string, cache: string): Promise<HashedFile> {
  const folder = join(cache, 'packed');
  const nameFor = (packed: HashedFile): string => `${executable.sha256}-${packed.sha256}.gz`;
  for (const name of statOf(folder) ? readdirSync(folder) : []) {
    const kept = name.startsWith(executable.sha256) ? await hashedFile(join(folder, name)) : undefined;
    if (kept && name === nameFor(kept)) return kept;
  }
  removeLeftovers(folder);
  return withProgress(`Compressing the executable for ${target}`, () =>
    withScratchFolder(folder, async (scratch) => {
      await saveBlocks(join(scratch, 'packed'), compressGzip(copied(readBlocks(wholeFile(executable.path)))));
      const packed = await hashedFile(join(scratch, 'packed'));
      renameSync(packed.path, join(folder, nameFor(packed)));
      return { ...packed, path: join(folder, nameFor(packed)) };
    }),
  );
}
