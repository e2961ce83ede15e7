import { join } from 'node:path';
import type { BuildSystemName, Recipe } from '../../recipes/model.ts';
import { BrigError, Exit } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { autotools } from './autotools.ts';
import { cmake } from './cmake.ts';
import { make } from './make.ts';
import { meson } from './meson.ts';
import type { BuildSystem } from './model.ts';
import { perl } from './perl.ts';

/** In the order in which they are looked for, when a recipe names none. */
const SYSTEMS: Record<BuildSystemName, BuildSystem> = {
  autotools,
  cmake,
  make,
  meson,
  perl,
  script: { markers: [], commands: ({ build }) => build.steps },
};
/** A recipe must name any other system, because its tools must be known before its source is unpacked. */
const DETECTED: readonly BuildSystemName[] = ['autotools', 'cmake', 'make'];

/** The first build system that has one of its files in a folder. */
export function detectSystem(has: (file: string) => boolean): BuildSystemName | undefined {
  return (Object.keys(SYSTEMS) as BuildSystemName[]).find((name) => SYSTEMS[name].markers.some(has));
}

/** The commands of the recipe's build system, or else of the one that is detected. `tree` is the top of the source. */
export function buildCommands(recipe: Recipe, tree: string): string[] {
  const { name, build, sources, file } = recipe;
  if (!build.system && sources.length === 0) return [];
  const folder = join(tree, build.folder);
  const system = build.system ?? detectSystem((marker) => !!statOf(join(folder, marker))?.isFile());
  if (system && (build.system || DETECTED.includes(system))) return SYSTEMS[system].commands(recipe, folder);
  const where = build.folder === '.' ? 'at the top' : `in ${build.folder}`;
  throw new BrigError(
    Exit.failed,
    `${name}: its source has no configure, CMakeLists.txt or Makefile ${where}`,
    `Say how to build it, with [build] and ${system ? `system = "${system}"` : "steps = ['...']"} in ${file.path}.`,
  );
}
