// PyBrIG's source folder (-s): sources under names that a person can read, put there by Brig or by hand.
import { constants, copyFileSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { removeLeftovers, replaceFile, statOf } from '../system/files.ts';
import { sha256File } from '../system/hash.ts';
import { noteInput } from '../system/inputs.ts';
import { warn } from '../system/progress.ts';
import { admitCopy, findCached } from './cache.ts';
import { wrongHash } from './failures.ts';
import { keyOf, readRecord, recordPath, writeRecord } from './git/records.ts';
import type { FetchedSource, SourceRequest } from './model.ts';

/** Hashes by path, size and time, since every recipe searches the same folder. */
const hashes = new Map<string, Promise<string>>();

function hashOf(file: string): Promise<string> {
  const status = statOf(file);
  const key = `${file} ${status?.size} ${status?.ctimeMs}`;
  const hash = hashes.get(key) ?? sha256File(file).catch(() => '');
  hashes.set(key, hash);
  return hash;
}

export function stemOf({ name, version }: SourceRequest): string {
  return `${name}-${version}`.replace(/[^\w.+~-]/g, '_');
}

/** The file that records which commit a git source's archive holds. */
function noteFile(folder: string, request: SourceRequest): string {
  return join(folder, `${stemOf(request)}.git.json`);
}

/** Files that are named after the recipe come first. */
function filesFor(request: SourceRequest, folder: string): string[] {
  const names = statOf(folder)?.isDirectory() ? readdirSync(folder).sort() : [];
  const ordered = [...names.filter((name) => name.includes(request.name)), ...names];
  return [...new Set(ordered)].map((name) => join(folder, name)).filter((file) => statOf(file)?.isFile());
}

/** Copies a file from the folder to the cache if it has the hash of one of the sources. Its name does not matter. */
export async function cacheFromFolder(request: SourceRequest, folder: string, cache: string): Promise<void> {
  for (const source of request.sources) {
    const note = 'git' in source ? readRecord(noteFile(folder, request), source) : undefined;
    const sha256 = 'git' in source ? note?.sha256 : source.sha256.toLowerCase();
    if (!sha256 || !((await findCached(cache, sha256)) || (await copyIn(request, folder, cache, sha256)))) continue;
    if (note && 'git' in source) await writeRecord(recordPath(cache, source), note);
    return;
  }
}

async function copyIn(request: SourceRequest, folder: string, cache: string, sha256: string): Promise<boolean> {
  for (const file of filesFor(request, folder)) {
    if ((await hashOf(file)) !== sha256) continue;
    noteInput(file);
    await admitCopy(cache, file, { origin: file, sha256 });
    return true;
  }
  return false;
}

/** Call this when a source could not be fetched. A file of its name in the folder must have the wrong hash. */
export async function rejectWrongFile(request: SourceRequest, folder: string, sha256: string): Promise<void> {
  const named = ['.tar', '.tgz', '.zip'].map((ending) => join(folder, stemOf(request) + ending));
  const file = filesFor(request, folder).find((path) => named.some((start) => path.startsWith(start)));
  if (file) throw wrongHash(file, sha256, await hashOf(file), file);
}

export async function copyToFolder(request: SourceRequest, fetched: FetchedSource, folder: string): Promise<void> {
  const { sha256 } = fetched;
  const file = join(folder, fetched.fileName);
  noteInput(file);
  const present = statOf(file) && (await hashOf(file));
  if (present !== sha256) {
    removeLeftovers(folder);
    if (present) {
      const aside = join(folder, `replaced-${present.slice(0, 8)}-${fetched.fileName}`);
      warn(`${file}: is not this recipe's source, and is kept as ${aside}`);
      renameSync(file, aside);
    }
    await replaceFile(file, (temporary) => copyFileSync(fetched.path, temporary, constants.COPYFILE_FICLONE));
  }
  await writeGitNote(request, fetched, folder);
}

/** A git source has no hash in its recipe, so a note beside its archive tells which file it is. */
export async function writeGitNote(
  request: SourceRequest,
  { origin, commit, sha256 }: { origin: string; commit?: string | null | undefined; sha256: string },
  folder: string,
): Promise<void> {
  const source = request.sources.find((each) => 'git' in each && keyOf(each).startsWith(`${origin} `));
  if (!commit || !source || !('git' in source)) return;
  const isNoted = readRecord(noteFile(folder, request), source)?.sha256 === sha256;
  if (!isNoted) await writeRecord(noteFile(folder, request), { source: keyOf(source), commit, sha256 });
}
