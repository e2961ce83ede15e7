// Puts a fetched file at its place in a source tree: an archive is unpacked, and any other file is copied.
import { chmodSync, constants, copyFileSync, mkdirSync, realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileBytes } from '../../archive/bytes.ts';
import { type ExtractOptions, extractArchive } from '../../archive/extract.ts';
import type { Recipe, Resource } from '../../recipes/model.ts';
import { isArchive, plainFileName } from '../../sources/plain-file.ts';
import { BrigError, explainFileError } from '../../system/errors.ts';
import { removeTree } from '../../system/files.ts';
import { nearestExisting } from '../../system/writable.ts';

export type Limits = ExtractOptions['limits'];

/** A script, or an ELF or Mach-O program. */
const PROGRAM = /^(2321|7f454c46|cffaedfe|cafebabe)/;

export function copyFile(file: string, to: string): void {
  mkdirSync(dirname(to), { recursive: true });
  copyFileSync(file, to, constants.COPYFILE_FICLONE);
  chmodSync(to, PROGRAM.test(fileBytes(file, 0, 4).toString('hex')) ? 0o755 : 0o644);
}

export async function placeSource(recipe: Recipe, file: string, tree: string, limits: Limits): Promise<void> {
  const subject = `the source of ${recipe.name} ${recipe.version}`;
  if (recipe.build.unpack && (await isArchive(file)))
    await extractArchive(file, tree, { stripTop: true, limits, subject });
  else copyFile(file, join(tree, plainFileName(recipe)));
}

/** Replaces whatever the source has at the resource's path. */
export async function placeResource(
  resource: Resource,
  file: string,
  tree: string,
  options: { subject: string; limits: Limits },
): Promise<void> {
  const subject = `${options.subject}: the resource at ${resource.path}`;
  const path = join(tree, resource.path);
  try {
    const parent = requireInTree(nearestExisting(dirname(path)), tree, subject);
    chmodSync(parent, statSync(parent).mode | 0o200);
    removeTree(path);
    if (resource.unpack && (await isArchive(file)))
      await extractArchive(file, path, { ...options, stripTop: true, subject });
    else copyFile(file, path);
  } catch (error) {
    throw explainFileError(error, subject);
  }
}

/** The real path of `path`. A symbolic link in the source must not lead a write out of the tree. */
export function requireInTree(path: string, tree: string, subject: string): string {
  const real = realpathSync(path);
  if (`${real}/`.startsWith(`${realpathSync(tree)}/`)) return real;
  const message = `${subject}: leads out of the source tree through a symbolic link`;
  throw new BrigError('UNSAFE_ARCHIVE', message, 'Give another path in the recipe.');
}
