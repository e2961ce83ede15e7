import { join } from 'node:path';
import type { Build, BuildSystemName, Recipe } from '../../recipes/model.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { autotools } from './autotools.ts';
import { cargo } from './cargo.ts';
import { cmake } from './cmake.ts';
import { go } from './go.ts';
import { make } from './make.ts';
import { meson } from './meson.ts';
import type { BuildSystem } from './model.ts';
import { perl } from './perl.ts';
import { python } from './python.ts';

/** The build systems, in the order of detection for a recipe that names none. */
const SYSTEMS: Record<BuildSystemName, BuildSystem> = {
  autotools,
  cmake,
  make,
  meson,
  perl,
  cargo,
  go,
  python,
  script: { markers: [], commands: ({ build }) => build.steps },
};
/**
 * Only these systems are detected. Others need extra tools, which are checked before unpacking, so recipes must name
 * them.
 */
const DETECTED: readonly BuildSystemName[] = ['autotools', 'cmake', 'make'];

/** The first build system that has one of its files in a folder. */
function detectSystem(has: (file: string) => boolean): BuildSystemName | undefined {
  return (Object.keys(SYSTEMS) as BuildSystemName[]).find((name) => SYSTEMS[name].markers.some(has));
}

/** The commands of the recipe's build system, or else of the one that is detected. `tree` is the top of the source. */
export function buildCommands(recipe: Recipe, tree: string): string[] {
  const { name, build, kind, file } = recipe;
  if (!build.system && kind === 'group') return [];
  const folder = join(tree, build.folder);
  const system = build.system ?? detectSystem((marker) => !!statOf(join(folder, marker))?.isFile());
  if (system && (build.system || DETECTED.includes(system))) return SYSTEMS[system].commands(recipe, folder);
  throw new BrigError(
    'BUILD',
    `${name}: its source has no configure, CMakeLists.txt or Makefile ${placeOf(build)}`,
    `Say how to build it, with [build] and ${system ? `system = "${system}"` : "steps = ['...']"} in ${file.path}.`,
  );
}

/**
 * Reports a source that lacks the files of its build system, unless the recipe may generate those files or name others.
 */
export function checkBuildFiles(recipe: Recipe, tree: string): void {
  const { name, version, build, file } = recipe;
  if (build.before.length > 0) return;
  if (!build.system) buildCommands(recipe, tree);
  if (!build.system || ['script', 'python'].includes(build.system)) return;
  const files = [
    ...SYSTEMS[build.system].markers,
    ...(build.system === 'autotools' ? ['configure.ac', 'configure.in'] : []),
  ];
  const namesOthers = build.args.some((arg) => /^(-[fCS]|--(file|makefile|directory|manifest-path))/.test(arg));
  if (namesOthers || files.some((each) => statOf(join(tree, build.folder, each)))) return;
  throw new BrigError(
    'USAGE',
    `${name} ${version}: its source has no ${files[0]} ${placeOf(build)}, which the ${build.system} build system needs`,
    `Check system and folder under [build] in ${file.path}.`,
  );
}

function placeOf({ folder }: Build): string {
  return folder === '.' ? 'at the top' : `in ${folder}`;
}
