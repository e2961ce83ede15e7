// Keeps every build that passed its smoke test, so that a prefix can be rolled back or fixed without building.
import { mkdirSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { removeTree, statOf, writeFileAtomic } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { type BuiltPackage, readPackageRecord } from './receipts.ts';
import { duplicate } from './tree.ts';

type Named = Pick<BuiltPackage, 'name' | 'key'>;

export function keptBuildsOf(prefix: string): string {
  return join(prefix, PREFIX_STATE, 'builds');
}

export function folderOf(builds: string, { name, key }: Named): string {
  return join(builds, `${name}@${key.slice(0, 16)}`);
}

/** The folder that holds a build's files at the paths that they have in the prefix. */
export function keptFiles(builds: string, build: Named): string {
  return join(folderOf(builds, build), 'files');
}

/** The archive that a relocated build was unpacked from, which `prefix move` unpacks again. */
export function keptArchive(builds: string, build: Named): string {
  return join(folderOf(builds, build), 'prebuilt.tar.gz');
}

/** Call it after `deposit`. */
export function keepArchive(builds: string, build: Named, archive: string): void {
  duplicate(archive, keptArchive(builds, build));
}

/** Undefined unless the build was finished and passed its test. */
export function readKept(builds: string, build: Named): BuiltPackage | undefined {
  return readPackageRecord(join(folderOf(builds, build), 'package.json'));
}

/** Moves a staged tree in. `readKept` finds it only after `approve`. */
export function deposit(builds: string, build: Named, staged: string): void {
  discard(builds, build);
  mkdirSync(folderOf(builds, build), { recursive: true });
  renameSync(staged, keptFiles(builds, build));
}

export async function approve(builds: string, build: BuiltPackage): Promise<void> {
  await writeFileAtomic(join(folderOf(builds, build), 'package.json'), formatRecord(build));
}

export function discard(builds: string, build: Named): void {
  removeTree(join(folderOf(builds, build), 'package.json'));
  removeTree(folderOf(builds, build));
}

/** Every kept build, finished or not. Each `key` is only the start of the build's key. */
export function listKept(builds: string): Named[] {
  const entries = statOf(builds) ? readdirSync(builds).sort() : [];
  return entries.flatMap((entry) => {
    const [name, key] = entry.split('@');
    return name && key ? [{ name, key }] : [];
  });
}

/** The text of a record in the prefix. */
export function formatRecord(record: object): string {
  return `${JSON.stringify(Object.assign({ generated: 'by Brig; do not edit' }, record), null, 1)}\n`;
}
