import { readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { compressGzip } from '../../archive/codecs.ts';
import { noteUse } from '../../cache/uses.ts';
import { removeLeftovers, statOf, withScratchFolder } from '../../system/files.ts';
import { withProgress } from '../../system/progress.ts';
import { copied, readBlocks, wholeFile } from '../io/extents.ts';
import { saveBlocks } from '../io/save.ts';
import { type HashedFile, hashedFile } from './entries.ts';
import { storeGzip } from './stored-gzip.ts';

/**
 * The executable as a bundle carries it: compressed, or only `stored` in gzip's format, for a machine with no gzip.
 * Compressing takes seconds, so the cache keeps the result, named for both hashes.
 */
export async function packExecutable(
  executable: HashedFile,
  target: string,
  cache: string,
  stored: boolean = false,
): Promise<HashedFile> {
  const folder = join(cache, stored ? 'stored' : 'packed');
  const nameFor = (packed: HashedFile): string => `${executable.sha256}-${packed.sha256}.gz`;
  const noted = (packed: HashedFile): HashedFile => {
    noteUse(cache, ['executable', target, stored], [packed.path]);
    return packed;
  };
  for (const name of statOf(folder) ? readdirSync(folder) : []) {
    const kept = name.startsWith(executable.sha256) ? await hashedFile(join(folder, name)) : undefined;
    if (kept && name === nameFor(kept)) return noted(kept);
  }
  removeLeftovers(folder);
  return withProgress(`Packing the executable for ${target}`, () =>
    withScratchFolder(folder, async (scratch) => {
      const content = copied(readBlocks(wholeFile(executable.path)));
      await saveBlocks(join(scratch, 'packed'), stored ? storeGzip(content, executable.size) : compressGzip(content));
      const packed = await hashedFile(join(scratch, 'packed'));
      renameSync(packed.path, join(folder, nameFor(packed)));
      return noted({ ...packed, path: join(folder, nameFor(packed)) });
    }),
  );
}
