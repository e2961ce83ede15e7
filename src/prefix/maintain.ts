// Lists, verifies and removes the packages of a prefix.

import { join } from 'node:path';
import { READY_MADE } from '../recipes/model.ts';
import { mapConcurrently } from '../system/concurrency.ts';
import { BrigError } from '../system/errors.ts';
import { sha256File } from '../system/hash.ts';
import { didYouMean } from '../system/suggest.ts';
import { discard, keptBuildsOf, listKept } from './kept-builds.ts';
import { isChanging, withPrefixLock } from './lock.ts';
import { place } from './placement.ts';
import {
  type BundleIdentity,
  checkNotMoved,
  type InstalledFile,
  type Receipt,
  readPrefixRecord,
  readReceipts,
} from './receipts.ts';
import { type Difference, differenceOf } from './tree.ts';

export type PackageSummary = Omit<Receipt, 'format' | 'key' | 'fingerprint' | 'conda' | 'files'> & {
  files: number;
  size: number;
};

export interface Listing {
  prefix: string;
  bundle: BundleIdentity | null;
  packages: PackageSummary[];
}

export interface Verification {
  prefix: string;
  ok: boolean;
  /** How many files were checked. */
  files: number;
  differences: { package: string; path: string; difference: Difference }[];
}

/** The prefix's receipts. Fails if the folder is not a prefix, or was moved by hand. */
export function openPrefix(prefix: string): Receipt[] {
  checkNotMoved(prefix);
  const receipts = readReceipts(prefix);
  if (receipts.length > 0 || readPrefixRecord(prefix)) return receipts;
  throw new BrigError(
    'NOT_INSTALLED',
    `${prefix}: Brig has installed nothing here`,
    'Name the prefix with --prefix DIR, or run configure first.',
  );
}

/** `git` stands for `conda:git`, if no recipe of that name is installed. */
function pick<T extends { name: string }>(packages: readonly T[], given: readonly string[], prefix: string): T[] {
  const known = packages.map(({ name }) => name);
  const names = given.map((name) =>
    !known.includes(name) && known.includes(READY_MADE + name) ? READY_MADE + name : name,
  );
  const unknown = names.find((name) => !known.includes(name));
  if (unknown === undefined) return packages.filter(({ name }) => names.includes(name));
  const hint = didYouMean(unknown, known) ?? '`brig prefix list` shows what is.';
  throw new BrigError('NOT_INSTALLED', `${unknown}: not installed in ${prefix}`, hint);
}

export function listPrefix(prefix: string): Listing {
  const packages = openPrefix(prefix).map(({ format, key, fingerprint, placeholder, files, ...receipt }) => {
    const size = files.reduce((sum, file) => sum + (file.type === 'file' ? file.size : 0), 0);
    const { generated: _, ...described } = receipt as typeof receipt & { generated?: string };
    return { ...described, files: files.length, size };
  });
  return { prefix, bundle: readPrefixRecord(prefix)?.bundle ?? null, packages };
}

/** Hashes every file of the named packages; with no names, of all packages and of Brig's executables. */
export async function verifyPrefix(prefix: string, names: readonly string[]): Promise<Verification> {
  // Take the lock only if a run is changing the prefix, because a user with read-only access can't take it.
  if (isChanging(prefix)) await withPrefixLock(prefix, async () => undefined);
  const all = [...openPrefix(prefix), { name: 'brig', files: readPrefixRecord(prefix)?.executable?.files ?? [] }];
  const owners = names.length > 0 ? pick(all, names, prefix) : all;
  const owned = owners.flatMap(({ name, files }) => files.map((file) => ({ name, file })));
  const found = await mapConcurrently(owned, 4, async ({ name, file }) => {
    const difference = await compareContent(prefix, file);
    return difference ? [{ package: name, path: file.path, difference }] : [];
  });
  return { prefix, ok: found.flat().length === 0, files: owned.length, differences: found.flat() };
}

async function compareContent(prefix: string, file: InstalledFile): Promise<Difference | undefined> {
  const difference = differenceOf(prefix, file);
  if (file.type !== 'file' || file.volatile || (difference && difference !== 'permissions')) return difference;
  return (await sha256File(join(prefix, file.path))) === file.sha256 ? difference : 'changed';
}

/**
 * Removes packages and their kept builds, and returns them. With `dependants`, the packages that need them are removed
 * too.
 */
export async function removePackages(
  prefix: string,
  given: readonly string[],
  dependants: boolean,
): Promise<Receipt[]> {
  openPrefix(prefix);
  return withPrefixLock(prefix, async () => {
    const before = readReceipts(prefix);
    const removed = new Set(pick(before, given, prefix));
    const names = [...removed].map(({ name }) => name);
    for (const { name } of removed) for (const other of before) if (other.depends.includes(name)) removed.add(other);
    // A group, which is a recipe with only dependencies, has no files that could break.
    const broken = [...removed].filter(
      ({ name, files, conda, requested }) => !names.includes(name) && files.length > 0 && (requested || !conda),
    );
    if (broken.length > 0 && !dependants) {
      const message = `${names.join(', ')}: still needed by ${broken.map(({ name }) => name).join(', ')}`;
      throw new BrigError('USAGE', message, 'Add --with-dependants to remove those too.');
    }
    const needed = new Set(before.filter((each) => !removed.has(each) && (each.requested || !each.conda)));
    for (const { depends } of needed) for (const each of before) if (depends.includes(each.name)) needed.add(each);
    // The ready-made packages that came only for what is removed are hidden, so they are removed too.
    for (const receipt of before) if (!needed.has(receipt)) removed.add(receipt);
    const builds = keptBuildsOf(prefix);
    const staying = before.filter((receipt) => !removed.has(receipt));
    // The members of a removed group stay, and now count as requested.
    const wasInGroup = ({ name }: Receipt): boolean =>
      [...removed].some(({ files, depends }) => files.length === 0 && depends.includes(name));
    const after = staying.map((receipt) => (wasInGroup(receipt) ? { ...receipt, requested: true } : receipt));
    place({ root: prefix, builds, before, after });
    for (const build of listKept(builds))
      if ([...removed].some(({ name }) => name === build.name)) discard(builds, build);
    return [...removed];
  });
}
