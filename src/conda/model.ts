// The records of conda packages. They are plain JSON, and hold no address, so a lock or a manifest can store them.
import { BrigError } from '../system/errors.ts';

/** The only channel. The user's micromamba knows its address, or that of the site's mirror. */
export const CHANNEL = 'conda-forge';

/** The folder of a prefix that holds its conda packages. */
export const CONDA_FOLDER = 'conda';

/** One package file, as the channel's index describes it. The keys are the index's own. */
export interface CondaPackage {
  name: string;
  version: string;
  build: string;
  build_number: number;
  /** The channel's folder: a platform such as `linux-64`, or `noarch`. */
  subdir: string;
  /** The file's name. */
  fn: string;
  sha256: string;
  size: number;
  license: string | null;
  /** The index corrects these after a package is built, so the package file's own list is not used. */
  depends: string[];
  /** What other packages must satisfy, if they are installed. */
  constrains: string[];
  noarch?: 'python' | 'generic';
}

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
