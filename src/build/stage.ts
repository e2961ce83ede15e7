// Checks that a build put its files where they can be recorded: under $DESTDIR$PREFIX.
import { chmodSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { entryOf, listTree } from '../prefix/tree.ts';
import { BrigError, Exit } from '../system/errors.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { warn } from '../system/progress.ts';
import { type PackageBuild, prefixOf } from './workspace.ts';

/** Every package with a manual writes its own copy of this index, so none may own it. */
const INFO_INDEX = 'share/info/dir';
/** What a program of the prefix may write by merely running. */
const BY_PRODUCT = /^var\/|\/__pycache__\//;

/** Returns the folder that holds the package's files as they will lie in its prefix. */
export function checkStage(build: PackageBuild, destdir: string): string {
  const { name, sources, file } = build.decision.recipe;
  const prefix = prefixOf(build, build.decision).path;
  const staged = join(destdir, prefix);
  mkdirSync(staged, { recursive: true });
  if (entryOf(join(staged, INFO_INDEX))?.isFile()) rmSync(join(staged, INFO_INDEX));
  makeReadable(name, staged);
  const isEmpty = listTree(staged).length === 0;
  const remedy = `Make the steps of ${file.path} install under $DESTDIR$PREFIX.`;
  const report = (where: string, paths: readonly string[]): void => {
    if (paths.length === 0) return;
    const message = `${name}: installs ${where}: ${paths.slice(0, 3).join(', ')}`;
    if (isEmpty) throw new BrigError(Exit.failed, message, remedy);
    warn(`${message}. That is left out. ${remedy}`);
  };
  const everything = listTree(destdir).map((path) => `/${path}`);
  report(
    'outside the prefix',
    everything.filter((path) => !`${path}/`.startsWith(`${prefix}/`)),
  );
  if (sources.length === 0) return staged;
  report('without DESTDIR', removeStrays(build));
  // On the networked machine, which audits its builds, there is still time to fix the recipe.
  if (isEmpty && build.workspace.audit) throw new BrigError(Exit.failed, `${name}: installed no files`, remedy);
  if (isEmpty) warn(`${name}: installed no files. ${remedy}`);
  return staged;
}

/** Brig must be able to name, hash and copy every file, though some programs are installed to be run and not read. */
function makeReadable(name: string, folder: string): void {
  for (const entry of readdirSync(folder)) {
    const path = join(folder, entry);
    const status = entryOf(path);
    if (!status) {
      const remedy = 'Rename or remove it in a step, with after = [...] in the recipe.';
      throw new BrigError(Exit.failed, `${name}: installs a file whose name is not UTF-8: ${entry}`, remedy);
    }
    const needed = status.isDirectory() ? 0o700 : status.isFile() ? 0o400 : 0;
    if ((status.mode & needed) !== needed) chmodSync(path, status.mode | needed);
    if (status.isDirectory()) makeReadable(name, path);
  }
}

/** What is written straight into a shadow prefix would pass the smoke test, and then never reach the real prefix. */
function removeStrays({ contents, workspace: { prefix } }: PackageBuild): string[] {
  if (!contents.isShadow) return [];
  const root = contents.folder;
  const owned = new Set(contents.receipts.flatMap(({ files }) => files.map(({ path }) => path)));
  const isFolder = (path: string): boolean => !!entryOf(join(root, path))?.isDirectory();
  const strays = readdirSync(root)
    .filter((name) => name !== PREFIX_STATE)
    .flatMap((name) => (isFolder(name) ? listTree(root, name) : name))
    .filter((path) => !owned.has(path) && !BY_PRODUCT.test(path) && !isFolder(path) && !entryOf(join(prefix, path)));
  for (const path of strays) rmSync(join(root, path));
  return strays;
}
