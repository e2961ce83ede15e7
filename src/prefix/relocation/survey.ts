// Finds, on the networked machine, the files that relocation will not leave as a build at the real prefix would.
import { join } from 'node:path';
import { entryOf, listTree } from '../tree.ts';
import { gzippedText, isCompressed, packedDataHolds } from './compressed.ts';
import { isMachO, ownDataOf } from './objects.ts';
import { type OpenFile, withFile } from './open-file.ts';
import { finderOf, isBinary } from './replace.ts';

/** A Mach-O file is signed again in memory. */
export const LARGEST_MACH_O: number = 2 ** 31 - 1;

/** Paths are relative to the tree. */
export interface Survey {
  /** Files that hold the placeholder in a form that can't be changed. */
  unrelocatable: string[];
  /** Files whose code will have the prefix padded with slashes, which may not fit a buffer or a socket's address. */
  padded: string[];
}

export async function surveyTree(root: string, placeholder: string): Promise<Survey> {
  const survey: Survey = { unrelocatable: [], padded: [] };
  const holds = finderOf(placeholder);
  const isPadded = (file: OpenFile): boolean =>
    !isCompressed(file) && ownDataOf(file).some((range) => file.some(holds, range)) && isBinary(file);
  const isTooLarge = (file: OpenFile): boolean => file.size > LARGEST_MACH_O && isMachO(file) && file.some(holds);
  for (const path of listTree(root)) {
    const file = join(root, path);
    if (!entryOf(file)?.isFile() || withFile(file, gzippedText)) continue;
    if (withFile(file, isTooLarge) || (await packedDataHolds(file, placeholder))) survey.unrelocatable.push(path);
    // Python replaces the path in a module's bytecode as it loads the module.
    else if (!path.endsWith('.pyc') && withFile(file, isPadded)) survey.padded.push(path);
  }
  return survey;
}
