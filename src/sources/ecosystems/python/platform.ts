// Describes a machine in Python's terms: the tags of the wheels that run on it, and its environment markers.
import type { Machine } from '../model.ts';

/** The older names of manylinux tags, by the minor version of glibc. */
const ALIASES: Record<number, string> = { 17: 'manylinux2014', 12: 'manylinux2010', 5: 'manylinux1' };

function architectureOf(target: string): string {
  if (target.includes('arm64')) return target.startsWith('linux') ? 'aarch64' : 'arm64';
  return target.startsWith('freebsd') ? 'amd64' : 'x86_64';
}

export function usesGlibc({ target }: Machine): boolean {
  return target.startsWith('linux') && !target.endsWith('musl');
}

/** The best come first. pip itself adds the tags of older versions of macOS, but not those of older glibcs. */
export function platformTags(target: string, glibc: string): string[] {
  const architecture = architectureOf(target);
  if (target.startsWith('darwin')) return [`macosx_13_0_${architecture}`];
  if (target.startsWith('freebsd')) return [`freebsd_14_${architecture}`];
  if (target.endsWith('musl')) return [`musllinux_1_2_${architecture}`, `musllinux_1_1_${architecture}`];
  const newest = Number(glibc.split('.')[1]);
  const minors = Array.from({ length: newest - 4 }, (_, index) => newest - index);
  return minors
    .flatMap((minor) => [`manylinux_2_${minor}`, ALIASES[minor] ?? []].flat())
    .map((tag) => `${tag}_${architecture}`);
}

/** The minor version of the oldest glibc that a wheel runs on, or 0 if it needs none. */
export function glibcNeededBy(wheel: string): number {
  const minors = [...wheel.matchAll(/manylinux(?:_2_(\d+)|\d+)/g)].map(([tag, minor]) =>
    Number(minor ?? Object.entries(ALIASES).find(([, alias]) => alias === tag)?.[0]),
  );
  return minors.length > 0 ? Math.min(...minors) : 0;
}

/** The values for conditions such as `sys_platform == "darwin"`. */
export function markersOf(target: string, python: string): Record<string, string> {
  const [os = ''] = target.split('-');
  const [major, minor, patch = '0'] = python.split('.');
  return {
    implementation_name: 'cpython',
    implementation_version: `${major}.${minor}.${patch}`,
    os_name: 'posix',
    platform_machine: architectureOf(target),
    platform_python_implementation: 'CPython',
    platform_system: { darwin: 'Darwin', freebsd: 'FreeBSD' }[os] ?? 'Linux',
    python_full_version: `${major}.${minor}.${patch}`,
    python_version: `${major}.${minor}`,
    sys_platform: os === 'freebsd' ? 'freebsd14' : os,
  };
}
