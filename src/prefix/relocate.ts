// Rewrites a package that was built at a placeholder prefix, so that it works at another. See docs/prefix.md.
import { lstatSync, readFileSync, readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileChunks } from '../archive/bytes.ts';
import { signAdHoc } from '../executable/macho.ts';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { bytecodeOf } from './bytecode.ts';
import { chunksHold, isCompressed, replaceInGzip } from './relocation/compressed.ts';
import { fixInterpreterLine } from './relocation/interpreter-line.ts';
import { checkPrefixFits } from './relocation/placeholder.ts';
import { isBinary, replaceInBinary, replaceInText } from './relocation/replace.ts';
import { rewriteFile } from './relocation/rewrite.ts';
import { listTree } from './tree.ts';

export { findUnrelocatable } from './relocation/compressed.ts';
export { checkPrefixFits, placeholderPrefix } from './relocation/placeholder.ts';

/** A file is changed in memory. */
const LARGEST_FILE = 2 ** 31 - 1;

/** Replaces the prefix `from` by `to` in every file and link under `root`. Its folders must be writable. */
export async function relocateTree(root: string, from: string, to: string): Promise<void> {
  checkPrefixFits(to, from);
  if (from === to) return;
  // By inode, because a file with several names is changed only once.
  const changed = new Set<number>();
  const changedPaths: string[] = [];
  for (const path of listTree(root)) {
    const file = join(root, path);
    const status = lstatSync(file);
    if (status.isSymbolicLink()) relocateLink(file, from, to);
    if (!status.isFile()) continue;
    if (status.size > LARGEST_FILE) await refuseIfHolding(file, path, from);
    else if (changed.has(status.ino) || relocateFile(file, path, from, to)) {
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
function relocateFile(file: string, path: string, from: string, to: string): boolean {
  const bytes = relocated(readFileSync(file), path, from, to);
  if (bytes) rewriteFile(file, bytes);
  return !!bytes;
}

function relocated(bytes: Buffer, path: string, from: string, to: string): Buffer | undefined {
  if (!isBinary(bytes)) return replaceInText(bytes, from, to);
  if (isCompressed(bytes)) return replaceInGzip(bytes, from, to);
  if (!replaceInBinary(bytes, from, to)) return undefined;
  try {
    signAdHoc(bytes);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new BrigError('FAILED', `${path}: this Mach-O file is damaged, and can't be signed again`);
  }
  return bytes;
}

async function refuseIfHolding(file: string, path: string, from: string): Promise<void> {
  if (!(await chunksHold(fileChunks(file), from))) return;
  const hint = 'Build this package from source, or set relocatable = false in its recipe.';
  throw new BrigError('FAILED', `${path}: a file of over 2 GB can't be relocated`, hint);
}
