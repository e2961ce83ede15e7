// The records that pass between the stages of unpacking, and to the worker threads.
import type { Chunks } from '../../archive/bytes.ts';
import type { InstalledFile } from '../../prefix/receipts.ts';
import type { CondaPackage } from '../model.ts';

/** The time of the files that Brig writes itself: 1980, the earliest that a zip file can hold. */
export const GENERATED_TIME = 315_532_800;

/** A package, with a copy of its file whose hash has been checked. */
export interface PackageFile {
  record: CondaPackage;
  archive: string;
}

/** A compressed tar in a package file. */
export interface Member {
  archive: string;
  start: number;
  length: number;
  codec: 'zstd' | 'bzip2';
}

/** In a .tar.bz2, `info` and `files` are the same tar. */
export interface Members {
  info: Member;
  files: Member;
}

export type ReadMember = (member: Member, subject: string) => Chunks;

/** The Python that `noarch: python` packages are installed for. Paths start at the environment. */
export interface Python {
  program: string;
  sitePackages: string;
}

/** One package to unpack. */
export interface Job {
  record: CondaPackage;
  members: Members;
  /** Where the environment's files are written. */
  folder: string;
  /** The path that the environment will have. */
  path: string;
  python: Python | undefined;
  umask: number;
}

/** Paths start at the environment. Links are listed, but not yet made. */
export interface Unpacked {
  files: InstalledFile[];
  /** The files that were not written, because another package's were there first. */
  shared: string[];
}
