// Applies unified diffs, with no need for the system's `patch`. Text is held as Latin-1, which keeps every byte.
import { chmodSync, mkdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { applyPatch, parsePatch, type StructuredPatch, type StructuredPatchHunk } from 'diff';
import { entryOf } from '../prefix/tree.ts';
import type { Patch } from '../recipes/model.ts';
import { BrigError, Exit, errorMessage, explainFileError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { decodeText } from '../system/text.ts';
import { nearestExisting } from '../system/writable.ts';

/** As in patch(1), this many lines of context may differ. */
const FUZZ = 2;
/** The search for a hunk's place starts at its line number, so a huge number would make it very slow. */
const MOST_LINES = 10_000_000;
const NO_FILE = '/dev/null';

/** Patches `tree` as `patch -p1` does, or `-p0` where the names have no leading folder. `subject` is the package. */
export function applyPatchFile(patch: Patch, tree: string, subject: string): void {
  const about = `${subject}: patch ${patch.path}`;
  try {
    for (const change of readChanges(patch, about)) applyChange(change, realpathSync(tree), about);
  } catch (error) {
    throw explainFileError(error, about);
  }
}

function readChanges({ content }: Patch, about: string): StructuredPatch[] {
  const hint = 'Write it with `diff -u` or `git diff`.';
  // PowerShell's `>` saves a diff as UTF-16.
  const isWide = content[0] === 0xff || content[0] === 0xfe || content[0] === 0 || content[1] === 0;
  // The signature that `git format-patch` appends would read as one more line of the last hunk.
  const text = (isWide ? Buffer.from(decodeText(content)) : Buffer.from(content))
    .toString('latin1')
    .replace(/^\xef\xbb\xbf|^-- \r?\n\d[^\n]*\s*$(?![\s\S])/gm, '');
  let changes: StructuredPatch[];
  try {
    changes = parseLeniently(text).filter(({ oldFileName }) => oldFileName !== undefined);
  } catch (error) {
    throw new BrigError(Exit.usage, `${about} is damaged: ${errorMessage(error)}`, hint);
  }
  const isPlausible = ({ oldStart }: StructuredPatchHunk): boolean => oldStart <= MOST_LINES;
  if (changes.length === 0 || !changes.every(({ hunks }) => hunks.every(isPlausible)))
    throw new BrigError(Exit.usage, `${about} is not a unified diff`, hint);
  if (changes.some(({ isBinary }) => isBinary)) throw new BrigError(Exit.usage, `${about} changes a binary file`, hint);
  return changes;
}

/** A last line of spaces alone may be context, or stray white space from an editor. */
function parseLeniently(text: string): StructuredPatch[] {
  try {
    return parsePatch(text);
  } catch {
    return parsePatch(`${text.trimEnd()}\n`);
  }
}

function applyChange(change: StructuredPatch, tree: string, about: string): void {
  const { oldFileName = NO_FILE, newFileName = NO_FILE, hunks } = change;
  const moves = change.isRename || change.isCopy;
  const creates = oldFileName === NO_FILE || change.isCreate || (hunks.length === 1 && hunks[0]?.oldLines === 0);
  const names = moves ? [oldFileName] : [newFileName, oldFileName].filter((name) => name !== NO_FILE);
  const first = requireInside(tree, withoutTop(names[0] ?? ''), about);
  const candidates = [...names.map(withoutTop), ...names].flatMap((name) => inside(tree, name) ?? []);
  const found = candidates.find((path) => statOf(path)?.isFile());
  const source = found ?? (creates ? first : undefined);
  const hint = 'Make the patch again from this version of the source.';
  if (!source) throw new BrigError(Exit.failed, `${about}: the source has no ${withoutTop(names[0] ?? '')}`, hint);

  const patched = applyPatch(found ? readFileSync(found, 'latin1') : '', change, { fuzzFactor: FUZZ });
  if (patched === false) throw new BrigError(Exit.failed, `${about} does not apply to ${relative(tree, source)}`, hint);
  const mode = change.newMode ? Number.parseInt(change.newMode, 8) : (statOf(source)?.mode ?? 0o644);
  if (!change.isCopy && found) rmSync(source, { force: true });
  const wasAbsent = /^(1970-01-01|1969-12-31)/.test(change.newHeader ?? '') && patched === '';
  if (newFileName === NO_FILE || change.isDelete || wasAbsent) return;
  const target = moves ? requireInside(tree, withoutTop(newFileName), about) : source;
  mkdirSync(dirname(target), { recursive: true });
  if (entryOf(target)?.isSymbolicLink()) rmSync(target);
  writeFileSync(target, patched, 'latin1');
  chmodSync(target, mode & 0o777);
}

function withoutTop(name: string): string {
  return name.slice(name.indexOf('/') + 1);
}

/** The path of `name` in the tree, or undefined if `..` or a symbolic link takes it outside the tree. */
function inside(tree: string, name: string): string | undefined {
  const decoded = Buffer.from(name, 'latin1').toString();
  const path = join(tree, decoded.includes('\ufffd') ? name : decoded);
  const isInside = !name.includes('\0') && `${realpathSync(nearestExisting(path))}/`.startsWith(`${tree}/`);
  return isInside ? path : undefined;
}

function requireInside(tree: string, name: string, about: string): string {
  const path = inside(tree, name);
  if (path) return path;
  throw new BrigError(
    Exit.integrity,
    `${about}: ${name} leads out of the source tree`,
    'Check where the patch came from.',
  );
}
