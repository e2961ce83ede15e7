import { join } from 'node:path';
import type { BuildSystemName, Recipe } from '../../recipes/model.ts';
import { BrigError, Exit } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { autotools } from './autotools.ts';
import { cmake } from './cmake.ts';
import { make } from './make.ts';
import type { BuildSystem } from './model.ts';

/** In the order in which they are looked for, when a recipe names none. */
const SYSTEMS: Record<BuildSystemName, BuildSystem> = {
  autotools,
  cmake,
  make,
  script: { markers: [], commands: ({ steps }) => steps },
};

/** The commands of the recipe's build system, or else of the one that its unpacked tree shows. */
export function buildCommands({ name, build, sources, file }: Recipe, tree: string): string[] {
  if (!build.system && sources.length === 0) return [];
  const isUsed = ({ markers }: BuildSystem): boolean => markers.some((file) => statOf(join(tree, file))?.isFile());
  const system = build.system ? SYSTEMS[build.system] : Object.values(SYSTEMS).find(isUsed);
  if (system) return system.commands(build);
  throw new BrigError(
    Exit.failed,
    `${name}: its source has no configure, CMakeLists.txt or Makefile at the top`,
    `Say how to build it, with [build] and steps = ['...'] in ${file.path}.`,
  );
}
