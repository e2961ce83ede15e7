// The build tools that are portable compilers: the recipe of Zig, and conda-forge's ready-made GCC.
import type { Recipe } from './model.ts';

export const ZIG = 'zig';
const GCC = 'gcc';

/** The programs that come with each compiler, whatever its recipe lists. */
const PROGRAMS = 'cc c++ gcc g++ clang clang++ cpp ar as ranlib ld'.split(' ');
const PROGRAMS_OF_GCC = [...PROGRAMS, ...'nm objcopy objdump readelf size strings strip'.split(' ')];

/** The name of the GCC that runs on `builtOn`, such as `gcc` or `gcc-linux-arm64`. */
export function gccFor(target: string, builtOn: string): string {
  return target === builtOn ? GCC : `${GCC}-${target}`;
}

export function isGccName(name: string): boolean {
  return name === GCC || name.startsWith(`${GCC}-`);
}

export function isCrossGcc({ name, kind }: Recipe): boolean {
  return kind === 'ready-made' && name.startsWith(`${GCC}-`);
}

export function isPortableCompiler(recipe: Recipe): boolean {
  return recipe.name === ZIG || (recipe.kind === 'ready-made' && recipe.name === GCC) || isCrossGcc(recipe);
}

/** Empty if the recipe is not a portable compiler. */
export function programsOfCompiler(recipe: Recipe): readonly string[] {
  if (!isPortableCompiler(recipe)) return [];
  return recipe.name === ZIG ? PROGRAMS : PROGRAMS_OF_GCC;
}

/** Of a plan's or a build's tools, the one that compiles for `target`. */
export function compilerAmong<T extends { recipe: Recipe }>(
  tools: readonly T[],
  target: string,
  builtOn: string,
): T | undefined {
  const names = [ZIG, gccFor(target, builtOn)];
  return tools.find(({ recipe }) => isPortableCompiler(recipe) && names.includes(recipe.name));
}

/** Such as `gcc 16.2.0`. */
export function describeCompiler({ name, version }: Recipe): string {
  return `${name === ZIG ? ZIG : GCC} ${version}`;
}
