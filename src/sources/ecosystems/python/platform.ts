// Describes a machine in Python's terms: the tags of the wheels that run on it, and its environment markers.
import { compareDotted } from '../../../system/dotted.ts';
import type { WheelMachine } from '../model.ts';

/** The older names of manylinux tags, by the minor version of glibc. */
const ALIASES: Record<number, string> = { 17: 'manylinux2014', 12: 'manylinux2010', 5: 'manylinux1' };

/** The oldest system versions that Brig runs on, and then the newer ones that wheels are made for. */
const GLIBCS = ['2.17', '2.28', '2.39'];
const MACOS_VERSIONS = ['13', '14', '15', '26'];

function architectureOf(target: string): string {
  if (target.includes('arm64')) return target.startsWith('linux') ? 'aarch64' : 'arm64';
  return target.startsWith('freebsd') ? 'amd64' : 'x86_64';
}

/** The machine itself if its glibc or macOS is known, and otherwise one for each likely version, the oldest first. */
export function likelyMachines<T extends WheelMachine>(machine: T): T[] {
  const { target, glibc, macos } = machine;
  if (target.startsWith('darwin') && !macos) return MACOS_VERSIONS.map((each) => ({ ...machine, macos: each }));
  const usesGlibc = target.startsWith('linux') && !target.endsWith('musl');
  return usesGlibc && !glibc ? GLIBCS.map((each) => ({ ...machine, glibc: each })) : [machine];
}

/** The best tags come first. pip itself adds the tags of older versions of macOS, but not those of older glibcs. */
export function platformTags({ target, glibc = '2.17', macos = '13' }: WheelMachine): string[] {
  const architecture = architectureOf(target);
  if (target.startsWith('darwin')) return [`macosx_${Number.parseInt(macos, 10)}_0_${architecture}`];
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

/** Such as `glibc 2.28`, if the wheels need a newer system than Brig does, and the machine's version is unknown. */
export function uncheckedNeedOf(wheels: readonly string[], machine: WheelMachine): string | undefined {
  const [oldest, ...others] = likelyMachines(machine);
  if (others.length === 0) return undefined;
  const macosOf = (wheel: string): number => Number(/macosx_(\d+)/.exec(wheel)?.[1] ?? 0);
  const [name, needed, assumed = ''] = oldest?.macos
    ? ['macOS', String(Math.max(0, ...wheels.map(macosOf))), oldest.macos]
    : ['glibc', `2.${Math.max(0, ...wheels.map(glibcNeededBy))}`, oldest?.glibc];
  return compareDotted(needed, assumed) > 0 ? `${name} ${needed}` : undefined;
}

/** The kernel's version. An unknown kernel is taken from the macOS version, or else is the oldest that Brig runs on. */
function kernelOf({ target, kernel, macos = '13' }: WheelMachine): string {
  const major = Number.parseInt(macos, 10);
  const assumed = target.startsWith('darwin') ? `${major < 26 ? major + 9 : major - 1}.0.0` : '3.10.0';
  return /^\d+(\.\d+)*/.exec(kernel ?? '')?.[0] ?? (target.startsWith('freebsd') ? '14.0' : assumed);
}

/** The values for conditions such as `sys_platform == "darwin"`. */
export function markersOf(machine: WheelMachine & { python: string }): Record<string, string> {
  const [os = ''] = machine.target.split('-');
  const [major, minor, patch = '0'] = machine.python.split('.');
  return {
    implementation_name: 'cpython',
    implementation_version: `${major}.${minor}.${patch}`,
    os_name: 'posix',
    platform_machine: architectureOf(machine.target),
    platform_python_implementation: 'CPython',
    platform_release: kernelOf(machine),
    platform_system: { darwin: 'Darwin', freebsd: 'FreeBSD' }[os] ?? 'Linux',
    platform_version: '',
    python_full_version: `${major}.${minor}.${patch}`,
    python_version: `${major}.${minor}`,
    sys_platform: os === 'freebsd' ? `freebsd${Number.parseInt(kernelOf(machine), 10)}` : os,
  };
}
