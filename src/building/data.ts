// Lays out a package of data, whose inputs are its files.
import { chmodSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { copyFile } from './source/place.ts';
import { type PackageBuild, scratchOf } from './workspace.ts';

/** `staged` is the folder that holds the files at the paths that they will have in the prefix. */
export function stageData(build: PackageBuild): { staged: string } {
  const staged = scratchOf(build, 'stage').folder;
  const { archive = '', resources = [] } = build.workspace.inputs.get(build.decision) ?? {};
  const inputs = [archive, ...resources.map(({ path }) => path)];
  mkdirSync(staged, { recursive: true });
  for (const [index, { path, executable }] of (build.decision.recipe.data ?? []).entries()) {
    copyFile(inputs[index] as string, join(staged, path));
    chmodSync(join(staged, path), executable ? 0o755 : 0o644);
  }
  return { staged };
}
