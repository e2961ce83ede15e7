// Presents conda-forge's GCC, with its glibc 2.17 sysroot, as an ordinary toolchain for one target.
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { CondaPackage } from '../../../conda/model.ts';
import { systemNeeds } from '../../../conda/system.ts';
import { OLDEST } from '../../../executable/targets.ts';
import { compareDotted } from '../../../system/dotted.ts';
import { BrigError } from '../../../system/errors.ts';
import { statOf } from '../../../system/files.ts';
import type { Mount } from '../../sandbox/namespaces.ts';
import type { Toolchain } from '../model.ts';
import { RUNTIME_LIBRARY } from '../runtime.ts';
import { condaTriple, processorOf } from '../triples.ts';
import features from './features.h?raw';
import tcp from './tcp.h?raw';
import udp from './udp.h?raw';

const UTILITIES =
  'addr2line ar as c++filt gcov ld ld.bfd nm objcopy objdump ranlib readelf size strings strip gcc-ar gcc-nm gcc-ranlib';
/** These tools read -flto objects only when run as gcc-ar, gcc-nm and gcc-ranlib. */
const WITH_PLUGIN = ['ar', 'nm', 'ranlib'];

/** These headers are found before the sysroot's. None declares a function. */
const HEADERS = { 'features.h': features, 'netinet/tcp.h': tcp, 'netinet/udp.h': udp };

/** As since glibc 2.34, a program need not name these libraries. */
const PARTS_OF_LIBC = '-lpthread -ldl -lrt -lutil';

/** `environment` is the conda environment that holds the compiler, and `linked` are the build's ready-made dependencies. */
export function gccToolchain(
  wrappers: Mount,
  environment: Mount,
  target: string,
  linked: readonly CondaPackage[],
): Toolchain {
  const triple = condaTriple(target);
  const program = (name: string): string => join(environment.path, 'bin', `${triple}-${name}`);
  const versions = join(environment.folder, 'lib/gcc', triple);
  const version = statOf(versions) && readdirSync(versions).find((each) => statOf(join(versions, each, 'specs')));
  if (!version) throw new BrigError('FAILED', `${environment.folder}: has no GCC for ${target}`);
  const own = join('lib/gcc', triple, version);
  const sysroot = join(environment.path, triple, 'sysroot');
  const searched = [join(environment.path, own), join(sysroot, 'lib64'), join(sysroot, 'usr/lib64')];
  const specs = `${target}.specs`;
  const installed = readFileSync(join(versions, version, 'specs'), 'utf8');
  // A library for a newer glibc calls functions that the sysroot lacks. The bundle requires that glibc of the machine.
  const isNewer = compareDotted(systemNeeds(linked).glibc ?? OLDEST.glibc, OLDEST.glibc) > 0;
  const lenient = isNewer ? '*link:\n+ --allow-shlib-undefined\n\n' : '';
  writeFileSync(join(wrappers.folder, specs), specsOf(installed, searched, join(wrappers.path, 'include')) + lenient);
  for (const [name, text] of Object.entries(HEADERS)) {
    const file = join(wrappers.folder, 'include', name);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text);
  }
  const tool = (name: string) => [
    name,
    { script: 'exec "$tool" "$@"\n', variables: { tool: program(WITH_PLUGIN.includes(name) ? `gcc-${name}` : name) } },
  ];
  return {
    step: 'gcc',
    sysroot,
    driver: (isCxx) => ({ gcc: program(isCxx ? 'g++' : 'gcc'), specs: join(wrappers.path, specs) }),
    tools: Object.fromEntries(UTILITIES.split(' ').map(tool)),
    linkRuntime(folder) {
      rmSync(folder, { recursive: true, force: true });
      mkdirSync(folder);
      // The copies in `lib` find each other in any folder, but in a cross compiler they are for this machine, not the
      // target.
      for (const from of [...(triple.startsWith(processorOf(process.arch)) ? ['lib'] : []), own]) {
        const names = readdirSync(join(environment.folder, from)).filter((name) => RUNTIME_LIBRARY.test(name));
        for (const name of names.filter((each) => !readdirSync(folder).includes(each)))
          symlinkSync(join(environment.path, from, name), join(folder, name));
      }
    },
  };
}

/**
 * Changes to conda-forge's specs:
 * - `link_command` and `link_libgcc` name the environment's `lib`. That folder is gone when the program runs, and has
 *   libraries of the compiler's own, such as zstd, which a build must not find.
 * - `cc1` fixes the default standards at those of GCC 11 to 14, so that old code builds. A build's own -std comes later.
 * - `link` makes run paths yield to LD_LIBRARY_PATH, as Debian's GCC and Zig do.
 * - In `lib`, the static libpthread must come first, because it has its own copies of some of libc's functions.
 */
function specsOf(installed: string, searched: readonly string[], headers: string): string {
  const linkCommand = /^\*link_command:\n(.*?)\n\n/ms.exec(`${installed}\n\n`)?.[1] ?? '';
  return `%rename lib libc

*link_command:
${linkCommand.replace(/%\{!static:-rpath [^}]*\}/g, '')}

*link_libgcc:
${searched.map((folder) => `-L${folder}`).join(' ')}

*cc1:
+ %{,c|,c-header|,cpp-output:-std=gnu17} %{,c++|,c++-header|,c++-cpp-output:-std=gnu++17}

*cpp_unique_options:
+ %{!nostdinc:-isystem ${headers}}

*link:
+ --enable-new-dtags

*lib:
%{static:${PARTS_OF_LIBC} %(libc);:%(libc) --push-state --as-needed ${PARTS_OF_LIBC} --pop-state}

`;
}
