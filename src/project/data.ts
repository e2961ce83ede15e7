// Turns the [files] of a project into packages. Each entry is one, whose version is the start of its content's hash.
import { readdirSync, realpathSync } from 'node:fs';
import { basename, join, posix } from 'node:path';
import { isWebPage } from '../archive/formats.ts';
import { hashOf } from '../building/fingerprint.ts';
import type { DataFile, Definition, Recipe } from '../recipes/model.ts';
import { specialise } from '../recipes/specialise.ts';
import { admitCopy, findCached } from '../sources/cache.ts';
import type { CachedFile, CacheOptions } from '../sources/model.ts';
import { fetchUrl, localPath } from '../sources/url.ts';
import { mapConcurrently } from '../system/concurrency.ts';
import { BrigError, Exit } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { sha256File } from '../system/hash.ts';
import { noteInput } from '../system/inputs.ts';
import { warn } from '../system/progress.ts';
import { redactUrl } from '../system/redact.ts';
import type { LockRun } from './lock-run.ts';
import type { DataEntry } from './project.ts';

/** The first format of bundles that has data. */
const FORMAT = 3;
const MOST_FILES = 20_000;

export interface DataContext extends CacheOptions {
  run: LockRun;
  recover(hashes: readonly string[]): Promise<void>;
  onFile(file: CachedFile): void;
}

export async function dataDefinitions(entries: readonly DataEntry[], context: DataContext): Promise<Definition[]> {
  const owners = new Map<string, DataEntry>();
  return mapConcurrently(entries, 1, async (entry) => {
    const plain = `file:${entry.path
      .replace(/\/$/, '')
      .replace(/[^\w.+-]/g, '-')
      .slice(-100)}`;
    const isAmbiguous = entries.some(
      (other) =>
        other !== entry &&
        other.path.replace(/[^\w.+-]|\/$/g, '-').toLowerCase() ===
          entry.path.replace(/[^\w.+-]|\/$/g, '-').toLowerCase(),
    );
    const name =
      isAmbiguous || entry.path.length > 100 ? `${plain}-${hashOf([entry.path, entry.place]).slice(0, 6)}` : plain;
    const data = /^https?:/i.test(entry.from) ? await download(entry, name, context) : await copyIn(entry, context);
    for (const { path } of data) {
      const other = owners.get(path);
      if (other)
        throw new BrigError(
          'PROJECT',
          `${entry.place}: ${path} is also given at ${other.place}`,
          'Remove one of them.',
        );
      owners.set(path, entry);
    }
    const version = hashOf(data.map(({ path, sha256, executable }) => [path, sha256, executable])).slice(0, 12);
    const file = { path: entry.place, builtIn: false, provider: 'file', text: '', patches: [], format: FORMAT };
    const base = specialise({ name, version }, { target: 'linux' }, file);
    const space = 2 * data.reduce((sum, { size }) => sum + size, 0);
    const recipe: Recipe = {
      ...base,
      kind: 'data',
      data,
      kernelHeaders: false,
      build: { ...base.build, seconds: 0, space },
    };
    return { name, version, file, on: { linux: recipe, darwin: recipe, freebsd: recipe }, as: () => recipe };
  });
}

/** A path that ends in a slash gets the file under its own name. */
function pathFor({ path }: DataEntry, name: string): string {
  return path.endsWith('/') ? posix.join(path, name) : path;
}

async function copyIn(entry: DataEntry, { cache, onFile }: DataContext): Promise<DataFile[]> {
  const top = localPath(entry.from);
  const status = statOf(top);
  if (!status)
    throw new BrigError(
      'NO_FILE',
      `${entry.place}: ${top}: no such file or folder`,
      'Paths start at the folder of brig.toml.',
    );
  const files = status.isDirectory()
    ? walk(top, entry).map((inner) => [posix.join(entry.path, inner), join(top, inner)] as const)
    : [[pathFor(entry, basename(top)), top] as const];
  return mapConcurrently(files, 4, async ([path, from]) => {
    const { mode = 0 } = statOf(from) ?? {};
    if (!statOf(from)?.isFile())
      throw new BrigError(
        'PROJECT',
        `${entry.place}: ${from} is not a plain file`,
        'Remove it, or name the other files one by one.',
      );
    noteInput(from);
    const file = (await findCached(cache, await sha256File(from))) ?? (await admitCopy(cache, from, { origin: from }));
    onFile(file);
    return {
      path,
      sha256: file.sha256,
      size: file.size,
      executable: !!(mode & 0o100),
      origin: `file:${basename(from)}`,
    };
  });
}

/** Symbolic links are followed, since what they lead to would not be on the offline machine. */
function walk(top: string, { place }: DataEntry): string[] {
  const files: string[] = [];
  const visit = (inner: string, above: readonly string[]): void => {
    const path = join(top, inner);
    if (!statOf(path)?.isDirectory()) files.push(inner);
    else if (above.includes(realpathSync(path)))
      throw new BrigError('PROJECT', `${place}: ${path} is a link to a folder above it`, 'Remove the link.');
    else
      for (const name of readdirSync(path).sort())
        if (name !== '.git') visit(posix.join(inner, name), [...above, realpathSync(path)]);
    if (files.length > MOST_FILES)
      throw new BrigError(
        'LIMIT',
        `${place}: ${top} has more than the limit of ${MOST_FILES} files`,
        'Pack them in an archive, and write a recipe for that.',
      );
  };
  visit('', []);
  if (files.length === 0) warn(`${place}: ${top} has no files`);
  return files;
}

/** It is downloaded in every run that may change the lock. If that fails, the locked copy is taken, with a warning. */
async function download(entry: DataEntry, name: string, context: DataContext): Promise<DataFile[]> {
  const { cache, offline, run, recover, onFile } = context;
  const origin = redactUrl(entry.from);
  const sha256 = run.old.packages.find((each) => each.name === name)?.inputs[0]?.sha256;
  const locked = async (): Promise<CachedFile | undefined> => {
    await recover(sha256 ? [sha256] : []);
    return sha256 ? findCached(cache, sha256) : undefined;
  };
  const isFixed = run.options.locked || offline || (run.options.keepsFiles && !run.isFree(name));
  const file =
    (isFixed && (await locked())) ||
    (await fetchUrl(entry.from, { cache, offline }).catch(async (error) => {
      const old = error instanceof BrigError && error.exitCode === Exit.network && (await locked());
      if (!old) throw error;
      warn(`${error.message}\n${entry.path} is the locked copy, which may be out of date.`);
      return old;
    }));
  if (isWebPage(file.path) && !/\.x?html?$/i.test(entry.path))
    throw new BrigError(
      'CHECKSUM',
      `${origin}: a web page came in place of the file`,
      'It may be the login page of the server or of a proxy.',
    );
  onFile(file);
  const path = pathFor(entry, basename(new URL(entry.from).pathname) || 'index');
  return [{ path, sha256: file.sha256, size: file.size, executable: false, origin }];
}
