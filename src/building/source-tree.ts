// Lays out the tree in which a package is built: its source, its resources, its patches and its vendored dependencies.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hasGitSource, type Recipe } from '../recipes/model.ts';
import { VENDORED } from '../sources/ecosystems/model.ts';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import gitScript from './source/git.sh?raw';
import { type Limits, placeResource, placeSource } from './source/place.ts';
import { moveTimesBefore } from './source/times.ts';
import { placeVendored, removeToolchainFiles } from './source/vendored.ts';
import { VENDOR } from './source-variables.ts';

/** The verified files of a package's source. */
export interface SourceFiles {
  archive: string;
  resources: readonly { id: string; path: string }[];
}

/** This function also writes beside `tree`, so the folder above must be the package's own. */
export async function unpackSource(recipe: Recipe, files: SourceFiles, tree: string, limits: Limits): Promise<void> {
  const { build, file } = recipe;
  const subject = `${recipe.name} ${recipe.version}`;
  await placeSource(recipe, files.archive, tree, limits);
  for (const resource of recipe.resources) {
    const fetched = files.resources.find(({ id }) => id === resource.path);
    if (!fetched)
      throw new BrigError(
        'MISSING',
        `${subject}: the bundle lacks its resource ${resource.path}`,
        'Write the bundle again.',
      );
    await placeResource(resource, fetched.path, tree, { subject, limits });
  }
  moveTimesBefore(tree);
  if (recipe.sourcePatches.length + recipe.patches.length > 0) {
    const { applyPatchFile, applySourcePatch } = await import('../archive/patch.ts');
    for (const path of recipe.sourcePatches) applySourcePatch(path, tree, subject);
    for (const patch of recipe.patches) applyPatchFile(patch, tree, subject);
  }
  if (!statOf(join(tree, build.folder))?.isDirectory()) {
    throw new BrigError(
      'USAGE',
      `${subject}: its source has no folder ${build.folder}`,
      `Correct folder under [build] in ${file.path}.`,
    );
  }
  removeToolchainFiles(recipe, tree);
  await placeVendored(
    recipe,
    files.resources.filter(({ id }) => id.startsWith(VENDORED)),
    tree,
    limits,
  );
  if (!hasGitSource(recipe)) return;
  mkdirSync(join(tree, '..', VENDOR, 'bin'), { recursive: true });
  writeFileSync(join(tree, '..', VENDOR, 'bin/git'), gitScript, { mode: 0o755 });
}
