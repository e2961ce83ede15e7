// Chooses the portable compiler: conda-forge's GCC for glibc where conda can be used, and otherwise Zig.
import { usesGlibc } from '../check/machine.ts';
import type { Wanted } from '../plan/resolve.ts';
import { gccFor, ZIG } from '../recipes/compilers.ts';

/** The names of the tools with which a machine of `builtOn` compiles for `target`, and for itself. */
export async function portableCompilers(wanted: Wanted, target: string, builtOn: string = target): Promise<string[]> {
  const hasOwnZig = wanted.catalogue.definitions.some(({ name, file }) => name === ZIG && !file.builtIn);
  if (hasOwnZig || !usesGlibc(target) || !usesGlibc(builtOn)) return [ZIG];
  const names = [...new Set([gccFor(builtOn, builtOn), gccFor(target, builtOn)])];
  for (const name of names) if (!(await wanted.readyMade?.tool(name, builtOn))) return [ZIG];
  return names;
}

/** The tools that --portable supplies in place of the machine's own. */
export async function portableTools(wanted: Wanted, target: string, builtOn: string = target): Promise<string[]> {
  return [...(await portableCompilers(wanted, target, builtOn)), 'make'];
}
