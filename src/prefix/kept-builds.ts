// Keeps every build that passed its smoke test, so that a prefix can be rolled back or fixed without building.
import { mkdirSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { removeTree, statOf, writeFileAtomic } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { type BuiltPackage, readPackageRecord } from './receipts.ts';

type Named = Pick<BuiltPackage, 'name' | 'key'>;

export function keptBuildsOf(prefix: string): string {
  return join(prefix, PREFIX_STATE, 'builds');
}

function entryOf(builds: string, { name, key }: Named): string {
  return join(builds, `${name}@${key.slice(0, 16)}`);
}

/** The folder that holds a build's files as they lie in the prefix. */
export function keptFiles(builds: string, build: Named): string {
  return join(entryOf(builds, build), 'files');
}

/** Undefined unless the build was finished and passed its test. */
export function readKept(builds: string, build: Named): BuiltPackage | undefined {
  return readPackageRecord(join(entryOf(builds, build), 'package.json'));
}

/** Moves a staged tree in. It counts as stored only after `approve`. */
export function deposit(builds: string, build: Named, staged: string): void {
  discard(builds, build);
  mkdirSync(entryOf(builds, build), { recursive: true });
  renameSync(staged, keptFiles(builds, build));
}

export async function approve(builds: string, build: BuiltPackage): Promise<void> {
  await writeFileAtomic(join(entryOf(builds, build), 'package.json'), formatRecord(build));
}

export function discard(builds: string, build: Named): void {
  removeTree(join(entryOf(builds, build), 'package.json'));
  removeTree(entryOf(builds, build));
}

/** Every build in the builds, finished or not, with the start of its key. */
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
