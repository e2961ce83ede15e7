// A recipe's `collect` list: finds the files that a build made but did not install under $DESTDIR$PREFIX.
import {
  chmodSync,
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, posix } from 'node:path';
import { someOf } from '../prefix/saved.ts';
import { entryOf, listTree } from '../prefix/tree.ts';
import { isRequired } from '../recipes/collected.ts';
import type { Recipe } from '../recipes/model.ts';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { warn } from '../system/progress.ts';
import { readEnds } from '../system/read-ends.ts';
import { nearestExisting } from '../system/writable.ts';

/** The folders of one build, as Brig sees them. */
export interface BuildFolders {
  tree: string;
  /** The build's DESTDIR. */
  stage: string;
  prefix: string;
}

/** `PATH`, `PATH=SOURCE`, or `PATH->TARGET` for a symbolic link. */
interface Entry {
  path: string;
  source: string | undefined;
  target: string | undefined;
}

const PROGRAM_FOLDERS = ['bin', 'sbin', 'games'];
const PROGRAM = /^(s?bin|libexec)\//;

function entriesOf({ build }: Recipe): Entry[] {
  return build.collect.map((text) => {
    const [, path = '', source, target] = /^(.*?)(?:=(.*)|->(.*))?$/s.exec(text) ?? [];
    return { path: posix.normalize(path), source, target };
  });
}

/** The programs, libraries and data files of the list that are neither installed nor in the build tree. */
export function missingFiles(recipe: Recipe, folders: BuildFolders): string[] {
  const find = finder(folders);
  return entriesOf(recipe)
    .filter(
      (entry) =>
        (/^s?bin\//.test(entry.path) || isRequired(entry.path)) &&
        !entry.target &&
        !isInstalled(entry, folders) &&
        !find(entry),
    )
    .map(({ path }) => path);
}

/**
 * Installs the files of the list that the build did not. It is an error if the list's first file can't be found, or, in
 * a lenient build, if any library or data file can't.
 */
export function collectFiles(recipe: Recipe, folders: BuildFolders): void {
  const entries = entriesOf(recipe);
  if (entries.length === 0) return;
  const staged = join(folders.stage, folders.prefix);
  moveIntoPrefix(folders);
  const find = finder(folders);
  for (const entry of entries.filter(({ target }) => !target)) {
    const found = entry.source || !isInstalled(entry, folders) ? find(entry) : undefined;
    if (found && (statOf(found)?.isDirectory() || !isInstalled(entry, folders))) copy(found, staged, entry.path);
  }
  // A link may point to another link, so the shortest names, which are usually last in a chain, come last.
  for (const entry of entries.toSorted((a, b) => b.path.length - a.path.length)) {
    const { path, target } = entry;
    const isUseful = target && !isInstalled(entry, folders) && statOf(join(staged, dirname(path), target));
    if (isUseful) symlinkSync(target, prepare(staged, path));
  }
  const missing = entries.filter((entry) => !isInstalled(entry, folders));
  const remedy = `Correct its steps, or its collect list, in ${recipe.file.path}.`;
  if (missing[0] === entries[0]) {
    const cause = `${recipe.name} ${recipe.version}: the build did not make ${missing[0]?.path}`;
    throw new BrigError('BUILD', cause, `${remedy} If the file has another name, write "${missing[0]?.path}=NAME".`);
  }
  const required = missing.filter(({ path, target }) => !target && isRequired(path)).map(({ path }) => path);
  if (recipe.build.lenient && required.length > 0) {
    const cause = `${recipe.name} ${recipe.version}: the build did not make ${someOf(required)}`;
    throw new BrigError('BUILD', cause, `${remedy} If it works without them, remove them from that list.`);
  }
  const programs = missing.map(({ path }) => path).filter((path) => /^s?bin\//.test(path));
  if (programs.length > 0) warn(`${recipe.name}: the build did not make ${programs.join(', ')}. ${remedy}`);
  if (!recipe.build.lenient) return;
  removeUnlisted(entries, staged);
  if (Object.hasOwn(recipe.depends, 'perl')) usePerlOnPath(staged);
}

/** The Perl that a package depends on may be the prefix's or the machine's. */
function usePerlOnPath(staged: string): void {
  for (const file of listTree(staged).map((path) => join(staged, path))) {
    if (!entryOf(file)?.isFile() || !/^#! *\/\S*\/perl\b/.test(readEnds(file, 200, 0))) continue;
    const text = readFileSync(file, 'latin1');
    // Perl reads the switches of a first line that names perl, but env would take them as part of the name.
    const start = (_: string, switches: string): string =>
      `#!/usr/bin/env perl\n${/^ *-\w*w/.test(switches) ? 'BEGIN { $^W = 1 } ' : ''}`;
    const mode = statOf(file)?.mode;
    rmSync(file);
    // Taint checks can be turned on only by the command line.
    writeFileSync(file, /^.* -\w*T/.test(text) ? text : text.replace(/^#!\s*\S+(.*)\n/, start), {
      encoding: 'latin1',
      mode,
    });
  }
}

/** A program counts as installed in any folder of programs. */
function isInstalled({ path }: Entry, { stage, prefix }: BuildFolders): boolean {
  const paths = /^s?bin\/[^/]+$/.test(path) ? ['bin', 'sbin'].map((folder) => join(folder, basename(path))) : [path];
  return paths.some((each) => statOf(join(stage, prefix, each)));
}

/** Moves what was installed in $DESTDIR/usr/local, $DESTDIR/usr or $DESTDIR to the same place in the prefix. */
function moveIntoPrefix({ stage, prefix }: BuildFolders): void {
  const staged = join(stage, prefix);
  const outside = listTree(stage).filter((path) => !`/${path}/`.startsWith(`${prefix}/`));
  // A makefile that adds DESTDIR twice installs under the staging folder's own path.
  const doubled = listTree(staged).filter((path) => `/${path}`.includes(`${prefix}/`));
  for (const path of [...outside, ...doubled.map((each) => join(prefix, each))]) {
    const afterPrefix = `/${path}`.split(`${prefix}/`).at(-1) ?? '';
    const from = join(stage, path);
    const moved = afterPrefix.replace(/^\/?(usr\/(local\/)?)?/, '').replace(/^man\//, 'share/man/');
    // Some makefiles take DESTDIR for the folder of programs.
    const inPrefix = !moved.includes('/') && (entryOf(from)?.mode ?? 0) & 0o111 ? `bin/${moved}` : moved;
    if (entryOf(from)?.isFile() && !entryOf(join(staged, inPrefix))) renameSync(from, prepare(staged, inPrefix));
    else rmSync(from, { recursive: true });
  }
}

/** Returns a function that finds the file for an entry: by its source's path, or else by name. */
function finder({ tree, stage }: BuildFolders): (entry: Entry) => string | undefined {
  const files = [stage, tree].flatMap((folder) => listTree(folder).map((path) => ({ folder, path })));
  const isInside = (path: string): boolean => !!statOf(path) && [tree, stage].some((folder) => contains(folder, path));
  return ({ path, source }) => {
    if (source && isInside(join(tree, source))) return join(tree, source);
    const name = basename(source ?? path);
    const names = PROGRAM.test(path) ? [name, `${name}.sh`, `${name}.pl`, `${name}.py`] : [name];
    // libtool puts a wrapper script where the program would be, and the program itself in `.libs`.
    const rank = (file: (typeof files)[number]): number =>
      8 * names.indexOf(basename(file.path)) +
      4 * Number(PROGRAM.test(path) && !((statOf(join(file.folder, file.path))?.mode ?? 0) & 0o100)) +
      2 * Number(file.folder === tree) +
      Number(!file.path.includes('.libs/'));
    return files
      .filter((file) => names.includes(basename(file.path)) && !(PROGRAM.test(path) && isOtherKind(file, path)))
      .sort((a, b) => rank(a) - rank(b) || a.path.length - b.path.length)
      .map((file) => join(file.folder, file.path))
      .find((file) => isInside(file) && statOf(file)?.isFile());
  };
}

/** Start-up scripts, settings and shell completions often have the name of their program. */
function isOtherKind({ path }: { path: string }, wanted: string): boolean {
  return (
    !path.endsWith(wanted) &&
    /(^|\/)(etc|debian|tests?|docs?|examples?|[\w.-]*(init|completion|rc\.d|pam|logrotate)[\w.-]*)\//.test(path)
  );
}

function contains(folder: string, path: string): boolean {
  return `${realpathSync(path)}/`.startsWith(`${realpathSync(folder)}/`);
}

/** Makes the folder for a new file, and returns the file's path. */
function prepare(staged: string, path: string): string {
  const target = join(staged, path);
  mkdirSync(staged, { recursive: true });
  if (!contains(staged, nearestExisting(dirname(target)))) {
    throw new BrigError('FAILED', `${path}: a symbolic link leads it out of the prefix`, 'Remove it from collect.');
  }
  mkdirSync(dirname(target), { recursive: true });
  rmSync(target, { force: true });
  return target;
}

function copy(from: string, staged: string, path: string): void {
  if (entryOf(from)?.isDirectory()) {
    const files = listTree(from).filter((file) => entryOf(join(from, file))?.isFile());
    for (const file of files) if (!entryOf(join(staged, path, file))) copy(join(from, file), staged, join(path, file));
    return;
  }
  const target = prepare(staged, path);
  copyFileSync(from, target);
  chmodSync(target, PROGRAM.test(path) || (statOf(from)?.mode ?? 0) & 0o100 ? 0o755 : 0o644);
}

/** Removes the programs that the list doesn't name, and the empty manual pages that stubs left. */
function removeUnlisted(entries: Entry[], staged: string): void {
  const programs = PROGRAM_FOLDERS.map((folder) => join(staged, folder))
    .filter((folder) => entryOf(folder)?.isDirectory())
    .flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)));
  // A program that Debian renames keeps upstream's name too, which other builds may call.
  const names = entries
    .filter(({ path }) => PROGRAM.test(path))
    .flatMap(({ path, source = path }) => [basename(path), basename(source)]);
  const listed = programs.filter((path) => names.includes(basename(path)) && statOf(path));
  const kept = new Set([...listed, ...listed.map((path) => realpathSync(path))]);
  const isKept = (path: string): boolean => kept.has(path) || (!!statOf(path) && kept.has(realpathSync(path)));
  for (const path of programs.filter((each) => !isKept(each))) rmSync(path, { recursive: true });
  for (const path of listTree(staged).filter((each) => /^share\/(man|info)\//.test(each))) {
    if (entryOf(join(staged, path))?.size === 0) rmSync(join(staged, path));
  }
}
