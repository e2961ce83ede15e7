// The channel, and the machines that it has packages for.
import type { CondaPackage } from '../sources/conda.ts';
import { BrigError } from '../system/errors.ts';

export type { CondaPackage };

/** The only channel. The user's micromamba knows its address, or that of the site's mirror. */
export const CHANNEL = 'conda-forge';

/** The folder of a prefix that holds its conda packages. */
export const CONDA_FOLDER = 'conda';

/** The machine that a solve is for. A fact that is left out is taken to be the oldest that Brig runs on. */
export interface CondaMachine {
  target: string;
  glibc?: string | undefined;
  /** The version of Linux. */
  kernel?: string | undefined;
  macos?: string | undefined;
  /** The x86-64 microarchitecture level, from 1 to 4. */
  level?: number | undefined;
}

const SUBDIRS: Record<string, string> = {
  'linux-x64': 'linux-64',
  'linux-arm64': 'linux-aarch64',
  'darwin-x64': 'osx-64',
  'darwin-arm64': 'osx-arm64',
};

export function hasCondaPackages(target: string): boolean {
  return Object.hasOwn(SUBDIRS, target);
}

/** The channel's folder for a target. `subject` is what was asked for. */
export function subdirOf(target: string, subject: string): string {
  if (hasCondaPackages(target)) return SUBDIRS[target] as string;
  throw new BrigError(
    'WRONG_TARGET',
    `${subject}: ${CHANNEL} has no packages for ${target}, only for Linux with glibc and for macOS`,
    'Build it from source, with a recipe or debian:NAME, or leave out that target.',
  );
}

/** Such as `jq-1.8.2-h280c20c_1`. */
export function fullNameOf({ name, version, build }: CondaPackage): string {
  return `${name}-${version}-${build}`;
}
