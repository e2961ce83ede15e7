// Turns the [files] of a project into packages. Each entry becomes one package, whose version is the start of its
// content's hash.
import { readdirSync, realpathSync } from 'node:fs';
import { basename, join, posix } from 'node:path';
import { unescape as unescapeUrl } from 'node:querystring';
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
  const [files, folders] = [new Map<string, DataEntry>(), new Map<string, DataEntry>()];
  const claim = (path: string, entry: DataEntry): void => {
    const parents = path.split('/').map((_, depth, parts) => parts.slice(0, depth).join('/'));
    const shared = folders.has(path) ? path : [path, ...parents].find((each) => files.has(each));
    if (shared !== undefined) throw givenTwice(shared, entry, (files.get(shared) ?? folders.get(shared)) as DataEntry);
    files.set(path, entry);
    for (const parent of parents) folders.set(parent, entry);
  };
  return mapConcurrently(entries, 1, async (entry) => {
    const name = nameOf(entry, entries);
    const data = /^https?:/i.test(entry.from) ? await download(entry, name, context) : await copyIn(entry, context);
    for (const { path } of data) claim(path, entry);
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

function givenTwice(path: string, entry: DataEntry, other: DataEntry): BrigError {
  return new BrigError('PROJECT', `${entry.place}: ${path} is also given at ${other.place}`, 'Remove one of them.');
}

/** `file:` and the path. Where two paths would give one name, each gets a hash of its path too. */
function nameOf(entry: DataEntry, entries: readonly DataEntry[]): string {
  const plainOf = ({ path }: DataEntry): string =>
    path
      .replace(/\/$/, '')
      .replace(/[^\w.+-]/g, '-')
      .slice(-100);
  const alike = entries.filter(
    (each) => each !== entry && plainOf(each).toLowerCase() === plainOf(entry).toLowerCase(),
  );
  const same = alike.find(({ path }) => path === entry.path);
  if (same) throw givenTwice(entry.path, entry, same);
  return `file:${plainOf(entry)}${alike.length > 0 ? `-${hashOf([entry.path]).slice(0, 6)}` : ''}`;
}

/** A digest that shows whether data still comes from the same place. The lock holds no addresses. */
export function digestOfOrigins(data: readonly Pick<DataFile, 'origin'>[]): string {
  return hashOf(data.map(({ origin }) => origin)).slice(0, 12);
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
        `${entry.place}: ${from} ${whyUnreadable(from)}`,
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

function whyUnreadable(path: string): string {
  if (statOf(path)) return 'is not a plain file';
  return path.includes('\ufffd') ? 'has a name that is not UTF-8' : 'is a link that leads nowhere';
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

function fileNameOf(url: string): string {
  const name = basename(new URL(url).pathname);
  return /%2f|%[01]/i.test(name) ? name : unescapeUrl(name) || 'index';
}

/**
 * A URL is downloaded in every run that may change the lock. If that fails, the locked copy is taken, with a warning.
 */
async function download(entry: DataEntry, name: string, context: DataContext): Promise<DataFile[]> {
  const { cache, offline, run, recover, onFile } = context;
  const origin = redactUrl(entry.from);
  const digest = digestOfOrigins([{ origin }]);
  const sha256 = run.old.packages.find(
    (each) => each.name === name && each.used_in.some((use) => use.endsWith(` ${digest}`)),
  )?.inputs[0]?.sha256;
  if (!sha256) run.beforeAsking(`${entry.path} is not locked with this URL`);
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
  const path = pathFor(entry, fileNameOf(entry.from));
  if (isWebPage(file.path) && !/\.x?html?$/i.test(path))
    throw new BrigError(
      'CHECKSUM',
      `${origin}: a web page came in place of the file`,
      'It may be the login page of the server or of a proxy.',
    );
  onFile(file);
  return [{ path, sha256: file.sha256, size: file.size, executable: false, origin }];
}
