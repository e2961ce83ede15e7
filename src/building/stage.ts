// Checks that a build put its files where they can be recorded: under $DESTDIR$PREFIX.
import { chmodSync, mkdirSync, readdirSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { realPathOf } from '../prefix/layout.ts';
import { someOf } from '../prefix/saved.ts';
import { removeSharedIndexes } from '../prefix/shared-indexes.ts';
import { entryOf, listTree } from '../prefix/tree.ts';
import { BrigError } from '../system/errors.ts';
import { warn } from '../system/progress.ts';
import { type PackageBuild, prefixOf } from './workspace.ts';

/** Returns the folder that holds the package's files, at the paths that they will have in its prefix. */
export function checkStage(build: PackageBuild, destdir: string): string {
  const { name, kind, file } = build.decision.recipe;
  const prefix = prefixOf(build, build.decision).path;
  const staged = join(destdir, prefix);
  const remedy = `Make the steps of ${file.path} install under $DESTDIR$PREFIX.`;
  // Brig runs outside the sandbox, so a link here could lead Brig into the real prefix.
  if (realPathOf(staged) !== join(realPathOf(dirname(destdir)), relative(dirname(destdir), staged)))
    throw new BrigError('FAILED', `${name}: replaces $DESTDIR$PREFIX by a symbolic link`, remedy);
  mkdirSync(staged, { recursive: true });
  makeReadable(name, staged);
  removeSharedIndexes(staged);
  const isEmpty = listTree(staged).length === 0;
  const report = (where: string, paths: readonly string[], note: string = ''): void => {
    if (paths.length === 0) return;
    const message = `${name}: installs ${where}: ${someOf(paths)}${note}`;
    if (isEmpty) throw new BrigError('FAILED', message, remedy);
    warn(`${message}. That is left out. ${remedy}`);
  };
  const everything = listTree(destdir).map((path) => `/${path}`);
  report(
    'outside the prefix',
    everything.filter((path) => !`${path}/`.startsWith(`${prefix}/`)),
  );
  if (kind === 'group') return staged;
  const { changed, saved, ofAllBuilds } = build.undoSteps();
  const notes = [
    ...(ofAllBuilds && buildsAtOnce(build) ? ['or a build that ran at the same time does'] : []),
    ...(saved ? [`copies are in ${saved}`] : []),
  ];
  // Where parallel builds share the prefix, another build's check may have undone this build's writes.
  const written = isEmpty && changed.length === 0 ? (ofAllBuilds ?? []) : changed;
  report('without DESTDIR', written, notes.length > 0 ? ` (${notes.join('; ')})` : '');
  // On the networked machine, which audits its builds, there is still time to fix the recipe.
  if (isEmpty && build.workspace.audit) throw new BrigError('FAILED', `${name}: installed no files`, remedy);
  if (isEmpty) warn(`${name}: installed no files. ${remedy}`);
  return staged;
}

/** Whether another build may have had the same folder at the prefix's path. */
function buildsAtOnce({ workspace, shared, seal }: PackageBuild): boolean {
  return !seal && shared.jobs > 1 && workspace.decisions.filter(({ action }) => action === 'build').length > 1;
}

/** Brig must be able to name, hash and copy every file, though some programs are installed to be run and not read. */
function makeReadable(name: string, folder: string): void {
  for (const entry of readdirSync(folder)) {
    const path = join(folder, entry);
    const status = entryOf(path);
    if (!status) {
      const remedy = 'Rename or remove it in a step, with after = [...] in the recipe.';
      throw new BrigError('FAILED', `${name}: installs a file whose name is not UTF-8: ${entry}`, remedy);
    }
    const needed = status.isDirectory() ? 0o700 : status.isFile() ? 0o400 : 0;
    if ((status.mode & needed) !== needed) chmodSync(path, status.mode | needed);
    if (status.isDirectory()) makeReadable(name, path);
  }
}
