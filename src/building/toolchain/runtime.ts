// Gives a package the portable compiler's shared libraries that it uses, such as C++'s, to keep once the compiler is
// gone.
import { chmodSync, lstatSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readFileNeeds } from '../../executable/needs.ts';
import { listTree } from '../../prefix/tree.ts';
import { statOf } from '../../system/files.ts';
import { shellQuote } from '../../system/process.ts';
import { type PackageBuild, prefixOf, scratchOf } from '../workspace.ts';
import { readElfFile } from './elf-files.ts';

export const RUNTIME_LIBRARY: RegExp =
  /^lib(?:(?:stdc\+\+|gcc_s|gomp|atomic|quadmath|itm|\w+san)\.so\.\d+|.*-zig\.so)$/;

/**
 * Each package has a copy, so none depends on the compiler or owns another's file. A process still has one of each
 * library, because the loader goes by the library's name.
 */
function folderOf({ decision }: PackageBuild): string {
  return join('lib/compiler-runtime', decision.recipe.name);
}

/** The run path that programs get during the build, and the installed run path. Slashes make the lengths equal. */
export function runtimePaths(build: PackageBuild): { building: string; installed: string } {
  const building = scratchOf(build, 'wrappers/runtime').path;
  const installed = join(prefixOf(build, build.decision).path, folderOf(build));
  const padded = (path: string, other: string): string =>
    path + '/'.repeat(Math.max(0, Buffer.byteLength(other) - Buffer.byteLength(path)));
  return { building: padded(building, installed), installed: padded(installed, building) };
}

/** `staged` is the folder of the package's files. `run` runs a command as a step of the build. */
export async function addRuntime(
  build: PackageBuild,
  staged: string,
  run: (command: string) => Promise<void>,
): Promise<void> {
  const { building, installed } = runtimePaths(build);
  const wrappers = scratchOf(build, 'wrappers').path;
  const seen = new Set<string>();
  let files = listTree(staged)
    .map((path) => join(staged, path))
    .filter((file) => lstatSync(file).isFile());
  // A file with several names is changed, and kept in this list, only under its first name.
  files = files.filter((file) => replaceInElf(file, building, installed));
  while (files.length > 0) {
    const needed = new Set(files.flatMap((file) => readFileNeeds(file).binary?.libraries ?? []));
    const names = [...needed].filter((name) => RUNTIME_LIBRARY.test(name) && !seen.has(name));
    for (const name of names) {
      seen.add(name);
      const [from, to] = [shellQuote(join(wrappers, 'runtime', name)), `"$DESTDIR$PREFIX"/${folderOf(build)}`];
      // With Zig, libgcc_s is the system's.
      await run(`[ ! -e ${from} ] || { mkdir -p ${to} && ${wrappers}/strip -s -o ${to}/${name} ${from}; }`);
    }
    files = names.map((name) => join(staged, folderOf(build), name)).filter(statOf);
  }
}

function replaceInElf(file: string, from: string, to: string): boolean {
  const bytes = readElfFile(file);
  if (!bytes?.includes(from)) return false;
  for (let at = bytes.indexOf(from); at >= 0; at = bytes.indexOf(from, at + 1)) bytes.write(to, at);
  const { mode, atime, mtime } = lstatSync(file);
  chmodSync(file, mode | 0o200);
  writeFileSync(file, bytes);
  chmodSync(file, mode);
  utimesSync(file, atime, mtime);
  return true;
}
