// Presents conda-forge's GCC, with its glibc 2.17 sysroot, as an ordinary toolchain for one target.
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import type { Mount } from '../sandbox/namespaces.ts';
import type { Toolchain } from './model.ts';
import { RUNTIME_LIBRARY } from './runtime.ts';
import { condaTriple, processorOf } from './triples.ts';

const UTILITIES =
  'addr2line ar as c++filt ld nm objcopy objdump ranlib readelf size strings strip gcc-ar gcc-nm gcc-ranlib';

/** As since glibc 2.34, a program need not name these. */
const PARTS_OF_LIBC = '-lpthread -ldl -lrt -lutil';

/** `environment` is the conda environment that holds the compiler. */
export function gccToolchain(wrappers: Mount, environment: Mount, target: string): Toolchain {
  const triple = condaTriple(target);
  const program = (name: string): string => join(environment.path, 'bin', `${triple}-${name}`);
  const versions = join(environment.folder, 'lib/gcc', triple);
  const version = statOf(versions) && readdirSync(versions).find((each) => statOf(join(versions, each, 'specs')));
  if (!version) throw new BrigError('FAILED', `${environment.folder}: has no GCC for ${target}`);
  const own = join('lib/gcc', triple, version);
  const sysroot = join(environment.path, triple, 'sysroot');
  const searched = [join(environment.path, own), join(sysroot, 'lib64'), join(sysroot, 'usr/lib64')];
  const specs = `${target}.specs`;
  writeFileSync(
    join(wrappers.folder, specs),
    specsOf(readFileSync(join(versions, version, 'specs'), 'utf8'), searched),
  );
  const tool = (name: string) => [name, { script: 'exec "$tool" "$@"\n', variables: { tool: program(name) } }];
  return {
    step: 'gcc',
    driver: (isCxx) => ({ gcc: program(isCxx ? 'g++' : 'gcc'), specs: join(wrappers.path, specs) }),
    tools: Object.fromEntries(UTILITIES.split(' ').map(tool)),
    linkRuntime(folder) {
      rmSync(folder, { recursive: true, force: true });
      mkdirSync(folder);
      // A cross compiler's `lib` has this machine's libraries.
      for (const from of [own, ...(triple.startsWith(processorOf(process.arch)) ? ['lib'] : [])]) {
        const names = readdirSync(join(environment.folder, from)).filter((name) => RUNTIME_LIBRARY.test(name));
        for (const name of names.filter((each) => !readdirSync(folder).includes(each)))
          symlinkSync(join(environment.path, from, name), join(folder, name));
      }
    },
  };
}

/**
 * Changes to conda-forge's specs, which put the environment's `lib` in every program's run path. That folder is gone
 * when the program runs, and has libraries of the compiler's own, such as zstd, which a build must not find.
 */
function specsOf(installed: string, searched: readonly string[]): string {
  const linkCommand = /^\*link_command:\n(.*?)\n\n/ms.exec(`${installed}\n\n`)?.[1] ?? '';
  return `*link_command:
${linkCommand.replace(/%\{!static:-rpath [^}]*\}/g, '')}

*link_libgcc:
${searched.map((folder) => `-L${folder}`).join(' ')}

*lib:
+ %{static|static-pie:${PARTS_OF_LIBC};:--push-state --as-needed ${PARTS_OF_LIBC} --pop-state}

`;
}
