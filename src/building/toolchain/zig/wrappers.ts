// Presents Zig's clang and lld as an ordinary toolchain for one target.
import { randomUUID } from 'node:crypto';
import { rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sha256 } from '../../../system/hash.ts';
import type { Mount } from '../../sandbox/namespaces.ts';
import type { Toolchain } from '../model.ts';
import { gnuTriple, processorOf, zigTarget } from '../triples.ts';
import { writeWrapper } from '../wrappers.ts';
import assembler from './as.sh?raw';
import nmSource from './nm.c?raw';
import strip from './strip.sh?raw';
import sysrootScript from './sysroot.sh?raw';

/** Names this run's locks on the sysroots. */
const RUN = randomUUID();

/** Brig's nm is compiled when a build first runs it. */
const NM = `[ -x "$here/nm.bin" ] || {
  LD_RUN_PATH='' "$here/build-cc" -O2 -o "$here/nm.$$" "$here/nm.c" >&2 && mv "$here/nm.$$" "$here/nm.bin"
}
exec "$here/nm.bin" "$@"`;

/** Where lld's defaults differ from GNU ld's, in what links or in what is kept. */
const LIKE_GNU_LD = '--undefined-version -z nostart-stop-gc';

/** `prefix` is where Zig is installed, and `cache` is where its sysroots are kept, both as the build sees them. */
export function zigToolchain(wrappers: Mount, prefix: string, cache: string, target: string): Toolchain {
  const [zig, here, triple] = [join(prefix, 'bin/zig'), wrappers.path, gnuTriple(target)];
  const sysroot = join(cache, `${target}-${sha256([prefix, cache, sysrootScript].join()).slice(0, 12)}`);
  const emulation = processorOf(target) === 'aarch64' ? 'aarch64linux' : 'elf_x86_64';
  writeWrapper(wrappers, ['zig-sysroot'], sysrootScript, { zig, here, lib: join(prefix, 'lib/zig'), run: RUN });
  writeWrapper(wrappers, ['zig-ld'], `exec "$zig" ld.lld ${LIKE_GNU_LD} "$@"\n`, { zig });
  writeFileSync(join(wrappers.folder, 'nm.c'), nmSource);
  const tool = (script: string) => ({ script, variables: { zig, here, triple } });
  return {
    step: 'zig',
    sysroot,
    driver: (isCxx) => ({ zig, triple, sysroot, zig_target: zigTarget(target), mode: isCxx ? 'g++' : 'gcc' }),
    tools: {
      ar: tool('exec "$zig" ar "$@"\n'),
      ranlib: tool('exec "$zig" ranlib "$@"\n'),
      ld: tool(`exec "$here/zig-ld" -m ${emulation} "$@"\n`),
      as: tool(assembler),
      nm: tool(NM),
      strip: tool(strip),
    },
    linkRuntime(folder) {
      rmSync(folder, { force: true });
      symlinkSync(join(sysroot, 'runtime'), folder);
    },
  };
}
