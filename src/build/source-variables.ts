// The variables by which a build finds what was unpacked beside its source tree.
import { join } from 'node:path';
import type { Recipe } from '../recipes/model.ts';

/** The folder beside the source tree, for what is not part of the source itself. */
export const VENDOR = 'vendor';

/** `work` is the folder that holds the source tree, as the build sees it. `env` is the build's environment so far. */
export function sourceVariables(recipe: Recipe, work: string, env: Record<string, string>): Record<string, string> {
  const isFromGit = recipe.sources.some((source) => 'git' in source);
  return isFromGit ? { PATH: `${join(work, VENDOR, 'bin')}:${env.PATH}` } : {};
}
