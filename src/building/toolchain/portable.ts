// Gives a build the portable compiler, GCC or Zig, under the names and variables that builds expect.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { systemOf } from '../../recipes/model.ts';
import type { Mount } from '../sandbox/namespaces.ts';
import type { Toolchain } from './model.ts';
import { condaTriple, gnuTriple, processorOf } from './triples.ts';
import { writeCompilerWrapper, writeWrapper } from './wrappers.ts';

export interface PortableBuild {
  /** Called for the target, and in a cross build also for the building machine. */
  toolchainFor(target: string): Toolchain;
  target: string;
  builtOn: string;
  /** The prefixes in which a build may look for libraries. */
  prefixes: readonly string[];
  /** The run path by which programs find `runtime` in the wrappers' folder. */
  runtime: string;
}

/** `cpp [FLAGS] [INPUT [OUTPUT]]` */
const CPP = `files=0 previous=''
for word do
  shift
  case $previous:$word in
    -[oDIUx]:* | -include:* | -isystem:* | -imacros:* | -M[FTQ]:* | *:-?*) ;;
    *) files=$((files + 1)); [ $files = 1 ] || set -- "$@" -o ;;
  esac
  set -- "$@" "$word"
  previous=$word
done
[ $files -gt 0 ] || set -- "$@" -
exec "$here/cc" -E -x c "$@"
`;

/** Writes the wrappers, and returns the variables that lead a build to them. */
export function wrapPortableCompiler(wrappers: Mount, build: PortableBuild): Record<string, string> {
  const { target, builtOn } = build;
  const isCross = target !== builtOn;
  // Perl and Python build their modules with the compiler that built them, under conda's name for it or Debian's.
  const isGlibc = target.startsWith('linux') && !target.endsWith('musl');
  const triples = [gnuTriple(target), ...(isGlibc ? [condaTriple(target)] : [])];
  if (isGlibc && !isCross) triples.push(`${processorOf(target)}-linux-gnu`);
  const withTriple = (...names: string[]): string[] =>
    names.flatMap((name) => [name, ...triples.map((triple) => `${triple}-${name}`)]);
  const wrapDrivers = (toolchain: Toolchain, to: string, names: string[][], runtime: string, start?: string): void => {
    for (const [index, each] of names.entries()) {
      const variables = { ...toolchain.driver(index === 1), runtime };
      const steps = ['baseline', 'confine', 'runPaths', toolchain.step] as const;
      writeCompilerWrapper(wrappers, each, { target: to, steps, variables, start });
    }
  };
  const toolchain = build.toolchainFor(target);
  toolchain.linkRuntime(join(wrappers.folder, 'runtime'));
  const names = [withTriple('cc', 'gcc', 'clang'), withTriple('c++', 'g++', 'clang++')];
  wrapDrivers(toolchain, target, names, build.runtime);
  const forBuild = [['build-cc'], ['build-c++']];
  if (isCross) {
    const native = build.toolchainFor(builtOn);
    native.linkRuntime(join(wrappers.folder, 'build-runtime'));
    // The prefix's headers and libraries are the target's, so a program for the building machine must not get them.
    wrapDrivers(
      native,
      builtOn,
      forBuild,
      join(wrappers.path, 'build-runtime'),
      'unset CPATH LIBRARY_PATH LD_RUN_PATH',
    );
    writeFileSync(join(wrappers.folder, 'cross.ini'), mesonCrossFile(target));
  } else wrapDrivers(toolchain, target, forBuild, build.runtime);
  for (const [name, { script, variables }] of Object.entries(toolchain.tools))
    writeWrapper(wrappers, withTriple(name), script, variables);
  writeWrapper(wrappers, ['cpp'], CPP, { here: wrappers.path });
  for (const name of ['c89', 'c99'])
    writeWrapper(wrappers, [name], `exec "$here/cc" -std=${name} "$@"\n`, { here: wrappers.path });
  writeFileSync(join(wrappers.folder, 'toolchain.cmake'), cmakeToolchain(build, toolchain));
  return {
    CC: 'cc',
    CXX: 'c++',
    // A BusyBox shell may run its own ar, which can't write archives, before any on PATH.
    AR: `${gnuTriple(target)}-ar`,
    RANLIB: 'ranlib',
    CC_FOR_BUILD: 'build-cc',
    CXX_FOR_BUILD: 'build-c++',
    CMAKE_TOOLCHAIN_FILE: join(wrappers.path, 'toolchain.cmake'),
    ...(isCross && {
      CROSS_COMPILING: '1',
      // Autoconf takes these two for --host and --build. Other configure scripts, such as zlib's, read CHOST.
      host_alias: gnuTriple(target),
      build_alias: gnuTriple(builtOn),
      CHOST: gnuTriple(target),
      MESON_CROSS_FILE: join(wrappers.path, 'cross.ini'),
    }),
  };
}

/** The machine's own libraries were built against another C library, so CMake looks only in the prefixes and the sysroot. */
function cmakeToolchain({ target, builtOn, prefixes }: PortableBuild, { sysroot }: Toolchain): string {
  const cross = {
    CMAKE_SYSTEM_NAME: systemOf(target) === 'freebsd' ? 'FreeBSD' : 'Linux',
    CMAKE_SYSTEM_PROCESSOR: processorOf(target),
  };
  const settings = {
    ...(target !== builtOn && cross),
    CMAKE_FIND_ROOT_PATH: prefixes.concat(sysroot ?? []).join(';'),
    CMAKE_FIND_ROOT_PATH_MODE_PROGRAM: 'NEVER',
    CMAKE_FIND_ROOT_PATH_MODE_LIBRARY: 'ONLY',
    CMAKE_FIND_ROOT_PATH_MODE_INCLUDE: 'ONLY',
  };
  const lines = Object.entries(settings).map(([name, value]) => `set(${name} "${value}")`);
  return ['# Generated by Brig; do not edit.', ...lines, ''].join('\n');
}

function mesonCrossFile(target: string): string {
  return `# Generated by Brig; do not edit.
[binaries]
c = 'cc'
cpp = 'c++'
ar = 'ar'
nm = 'nm'
strip = 'strip'
pkgconfig = 'pkg-config'

[properties]
needs_exe_wrapper = true

[host_machine]
system = '${systemOf(target)}'
cpu_family = '${processorOf(target)}'
cpu = '${processorOf(target)}'
endian = 'little'
`;
}
