// What a machine has, from its inventory or from examining it. A fact that is absent is unknown.
import type { WheelMachine } from '../sources/ecosystems/model.ts';

export const THIS_MACHINE = 'this machine';

export type HeaderSet = 'C library headers' | 'C++ library headers' | 'Linux kernel headers';

export interface Machine {
  /** An inventory's path, a host's name in its store, or `THIS_MACHINE`. */
  name: string;
  /** May be a target that Brig has no executable for. */
  target: string;
  /** The version of glibc or musl. On macOS and FreeBSD, the system's version. */
  libc?: string | undefined;
  /** The processor's extensions beyond the baseline, by the names in system/processor.ts. */
  processor?: string[] | undefined;
  /** The version of Linux. */
  kernel?: string | undefined;
  /** How many builds run on the machine at once. */
  jobs?: number | undefined;
  /** By name, or by absolute path. */
  programs: Record<string, Copy>;
  /** A string says why the compiler could not be asked. */
  headers: Partial<Record<HeaderSet, boolean | string | undefined>>;
  libraries: Record<string, boolean>;
  /** What the `[host]` probe of each recipe found. */
  packages: Record<string, Copy>;
  prefix: Folder;
  temp: Folder;
  restrictions: Restrictions;
}

export interface Restrictions {
  /** fapolicyd is running. Only trying shows whether it refuses new programs in the prefix. */
  fapolicyd?: boolean | 'refuses' | undefined;
  /** SELinux is enforcing. */
  selinux?: boolean | undefined;
  fips?: boolean | undefined;
  /** False if the user may not create namespaces. */
  namespaces?: boolean | undefined;
}

/** A machine's own copy of a program or package. */
export interface Copy {
  present: boolean;
  version?: string | undefined;
  /** Changes when the copy does. */
  identity?: string | undefined;
}

export interface Folder {
  path?: string;
  freeBytes?: number | undefined;
  noexec?: boolean | undefined;
  /** Other reasons why files can't be installed in the folder, one line each. */
  faults?: string[];
}

/** A machine of which only the target is known. */
export function unknownMachine(target: string): Machine {
  return {
    name: target,
    target,
    programs: {},
    headers: {},
    libraries: {},
    packages: {},
    prefix: {},
    temp: {},
    restrictions: {},
  };
}

export function usesGlibc(target: string): boolean {
  return target.startsWith('linux') && !target.endsWith('musl');
}

export function glibcOf({ target, libc }: Machine): string | undefined {
  return usesGlibc(target) ? libc : undefined;
}

/** The fact of this name. Names come from recipes, so `constructor` must not find the prototype's. */
export function factOf<T>(facts: Record<string, T>, name: string): T | undefined {
  return Object.hasOwn(facts, name) ? facts[name] : undefined;
}

/** The libraries of FreeBSD 14 that the portable compiler links to, and the last release that has each, if known. */
const FREEBSD_BASE: Record<string, number> = {
  'libutil.so.9': 14,
  'libexecinfo.so.1': Infinity,
  'libgcc_s.so.1': Infinity,
  'libstdthreads.so.0': Infinity,
};

/** An inventory lists no libraries, but FreeBSD's release tells which libraries its base system has. */
export function libraryOn({ libraries, target, libc }: Machine, library: string): boolean | undefined {
  const last = target.startsWith('freebsd') ? factOf(FREEBSD_BASE, library) : undefined;
  return factOf(libraries, library) ?? (last && libc ? Number.parseInt(libc, 10) <= last : undefined);
}

/** An inventory lists no paths, and only one Python and one Perl, so /usr/bin/python3.11 is judged by `python3`. */
export function programOn({ programs }: Machine, program: string): Copy | undefined {
  const name = program.replace(/^.*\//, '');
  const known = factOf(programs, program) ?? factOf(programs, name);
  const [, language, version] = /^(python|perl)(\d+\.[\d.]+)$/.exec(name) ?? [];
  if (known || !language) return known;
  const usual = programs[language === 'python' ? 'python3' : language];
  if (!usual?.present) return usual;
  const numbers = /^[\d.]*\d/.exec(usual.version ?? '')?.[0];
  return numbers ? { ...usual, present: `${numbers}.`.startsWith(`${version}.`) } : undefined;
}

/** What decides which wheels fit a machine. */
export function wheelMachineOf(machine: Machine): WheelMachine {
  const { target, libc } = machine;
  const macos = target.startsWith('darwin') ? libc : undefined;
  return {
    target,
    python: programOn(machine, 'python3')?.version,
    glibc: glibcOf(machine),
    macos,
    kernel: machine.kernel,
  };
}
