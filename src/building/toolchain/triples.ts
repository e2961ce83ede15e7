// The names of Brig's targets in the words of compilers and build systems.
import { OLDEST } from '../../executable/targets.ts';
import { systemOf } from '../../recipes/model.ts';

export function processorOf(target: string): 'aarch64' | 'x86_64' {
  return target.includes('arm64') ? 'aarch64' : 'x86_64';
}

/** Whether the portable compiler can build for the target. It lacks the headers and frameworks of macOS. */
export function isPortableTarget(target: string): boolean {
  return systemOf(target) !== 'darwin';
}

export function gnuTriple(target: string): string {
  const linux = target.endsWith('musl') ? 'linux-musl' : 'linux-gnu';
  return `${processorOf(target)}-unknown-${systemOf(target) === 'freebsd' ? 'freebsd14.0' : linux}`;
}

export function condaTriple(target: string): string {
  return `${processorOf(target)}-conda-linux-gnu`;
}

/** With a version of glibc in it, Zig links against that version's symbols. */
export function zigTarget(target: string): string {
  const linux = target.endsWith('musl') ? 'linux-musl' : `linux-gnu.${OLDEST.glibc}`;
  return `${processorOf(target)}-${systemOf(target) === 'freebsd' ? 'freebsd' : linux}`;
}
