// Lays out the tree in which a package is built.
import { type ExtractOptions, extractArchive } from '../archive/extract.ts';
import type { Recipe } from '../recipes/model.ts';

/** The verified files of a package's source. */
export interface SourceFiles {
  archive: string;
  resources: readonly { id: string; path: string }[];
}

export async function unpackSource(
  recipe: Recipe,
  files: SourceFiles,
  tree: string,
  limits: ExtractOptions['limits'],
): Promise<void> {
  const subject = `${recipe.name} ${recipe.version}`;
  await extractArchive(files.archive, tree, { stripTop: true, limits, subject: `the source of ${subject}` });
  for (const patch of recipe.patches) (await import('./patch.ts')).applyPatchFile(patch, tree, subject);
}
