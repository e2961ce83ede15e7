import { closeSync, openSync, writeFileSync } from 'node:fs';
import { replaceFile, type WriteOptions } from '../../system/files.ts';
import type { Blocks } from './extents.ts';

/** Writes the blocks as a file that appears whole or not at all. */
export async function saveBlocks(path: string, blocks: Blocks, options: WriteOptions = {}): Promise<void> {
  const fill = async (temporary: string): Promise<void> => {
    const descriptor = openSync(temporary, 'w');
    try {
      for await (const block of blocks) writeFileSync(descriptor, block);
    } finally {
      closeSync(descriptor);
    }
  };
  await replaceFile(path, fill, options);
}
