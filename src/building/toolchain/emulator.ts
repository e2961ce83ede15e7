// Runs the programs of another Linux target on this machine, for smoke tests.
import { join } from 'node:path';
import { hostTarget } from '../../executable/targets.ts';
import { systemOf } from '../../recipes/model.ts';
import { statOf } from '../../system/files.ts';
import { which } from '../../system/which.ts';
import { processorOf } from './triples.ts';

export interface Emulator {
  /** The words to put before a program's path. None if only the C library differs from this machine's. */
  command: string[];
  /** The files and folders of this machine that the emulator needs. */
  files: string[];
}

/** Undefined unless this machine has the target's C library and, for another processor, qemu-user. */
export function emulatorFor(target: string): Emulator | undefined {
  if (systemOf(target) !== 'linux' || process.platform !== 'linux') return undefined;
  const processor = processorOf(target);
  const isMusl = target.endsWith('musl');
  const glibcLoader = processor === 'aarch64' ? '/lib/ld-linux-aarch64.so.1' : '/lib64/ld-linux-x86-64.so.2';
  const loader = isMusl ? `/lib/ld-musl-${processor}.so.1` : glibcLoader;
  if (processor === processorOf(hostTarget()))
    return isMusl && statOf(loader) ? { command: [], files: [loader] } : undefined;
  const qemu = which(`qemu-${processor}-static`) ?? which(`qemu-${processor}`);
  if (!qemu) return undefined;
  // Debian's libc6-arm64-cross and the like install here.
  const sysroot = `/usr/${processor}-linux-${isMusl ? 'musl' : 'gnu'}`;
  if (statOf(join(sysroot, loader))) return { command: [qemu, '-L', sysroot], files: [qemu, sysroot] };
  return isMusl && statOf(loader) ? { command: [qemu], files: [qemu, loader] } : undefined;
}
