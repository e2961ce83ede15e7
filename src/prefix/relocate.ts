// Rewrites a package that was built at a placeholder prefix, so that it works at another. See docs/guides/prefix.md.
import { lstatSync, readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { signAdHoc } from '../executable/macho.ts';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { bytecodeOf } from './bytecode.ts';
import { gzippedText, isCompressed, replaceInGzip } from './relocation/compressed.ts';
import { fixInterpreterLine } from './relocation/interpreter-line.ts';
import { isMachO } from './relocation/objects.ts';
import { changeFile, type OpenFile, withFile } from './relocation/open-file.ts';
import { checkPrefixFits } from './relocation/placeholder.ts';
import { finderOf, isBinary, replaceInBinary, replaceInTextFile } from './relocation/replace.ts';
import { LARGEST_MACH_O } from './relocation/survey.ts';
import { listTree } from './tree.ts';

export { checkPrefixFits, placeholderPrefix } from './relocation/placeholder.ts';

/**
 * Replaces the prefix `from` by `to` in every file and link under `root`. The folders under `root` must be writable.
 */
export async function relocateTree(root: string, from: string, to: string): Promise<void> {
  checkPrefixFits(to, from);
  if (from === to) return;
  const holds = finderOf(from);
  const relocateFile = (path: string): boolean => {
    const file = join(root, path);
    const found = withFile(file, (open) => (isCompressed(open) ? gzippedText(open) : open.some(holds)));
    if (found === true)
      return changeFile(file, (open) =>
        isBinary(open) ? relocateBinary(open, path, from, to) : replaceInTextFile(open, from, to),
      );
    if (!Buffer.isBuffer(found) || !found.includes(from)) return false;
    changeFile(file, (open) => replaceInGzip(open, found, from, to));
    return true;
  };
  // By inode, because a file with several names is changed only once.
  const changed = new Set<number>();
  const changedPaths: string[] = [];
  for (const path of listTree(root)) {
    const status = lstatSync(join(root, path));
    if (status.isSymbolicLink()) relocateLink(join(root, path), from, to);
    if (status.isFile() && (changed.has(status.ino) || relocateFile(path))) {
      changed.add(status.ino);
      changedPaths.push(path);
    }
  }
  for (const path of changedPaths) {
    // Python would see that the bytecode no longer matches its source and overwrite it, which `prefix verify` reports.
    for (const each of path.endsWith('.py') ? [...bytecodeOf(root, path), `${path}c`] : [])
      rmSync(join(root, each), { force: true });
    if ((statOf(join(root, path))?.mode ?? 0) & 0o111) fixInterpreterLine(root, path, to);
  }
}

function relocateLink(link: string, from: string, to: string): void {
  const target = readlinkSync(link);
  if (!target.includes(from)) return;
  rmSync(link);
  symlinkSync(target.split(from).join(to), link);
}

/** Returns whether the file held `from`. */
function relocateBinary(file: OpenFile, path: string, from: string, to: string): boolean {
  if (!replaceInBinary(file, from, to)) return false;
  if (!isMachO(file)) return true;
  const hint = 'Build this package from source, or set relocatable = false in its recipe.';
  if (file.size > LARGEST_MACH_O)
    throw new BrigError('FAILED', `${path}: a program of over 2 GB can't be signed`, hint);
  const bytes = file.read(0, file.size);
  try {
    signAdHoc(bytes);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new BrigError('FAILED', `${path}: this Mach-O file is damaged, and can't be signed again`);
  }
  file.write(0, bytes);
  return true;
}
