// Applies unified diffs, with no need for the system's `patch`. Text is held as Latin-1, which keeps every byte.
import { chmodSync, lstatSync, mkdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { applyPatch, parsePatch, type StructuredPatch, type StructuredPatchHunk } from 'diff';
import { BrigError, errorMessage, explainFileError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { decodeText } from '../system/text.ts';
import { nearestExisting } from '../system/writable.ts';

/** As in patch(1), this many lines of context may differ. */
const FUZZ = 2;
/** The search for a hunk's place starts at its line number, so a huge number would make it very slow. */
const MOST_LINES = 10_000_000;
const NO_FILE = '/dev/null';
const LARGEST_PATCH = 256 * 2 ** 20;

interface Patch {
  path: string;
  content: Uint8Array;
}

/**
 * Applies a patch that is in the tree, and may be compressed with gzip. Returns the files that it changed. As quilt
 * does, this function accepts a patch that has only a description.
 */
export function applySourcePatch(path: string, tree: string, subject: string): string[] {
  const about = `${subject}: patch ${path}`;
  const file = requireInside(realpathSync(tree), Buffer.from(path).toString('latin1'), about);
  if (!statOf(file)?.isFile()) {
    const hint = 'Correct source_patches in its recipe. Paths start at the top of the source tree.';
    throw new BrigError('USAGE', `${subject}: its source has no patch ${path}`, hint);
  }
  let content = readFileSync(file);
  try {
    if (content[0] === 0x1f && content[1] === 0x8b) content = gunzipSync(content, { maxOutputLength: LARGEST_PATCH });
  } catch (error) {
    throw new BrigError('USAGE', `${about} is damaged: ${errorMessage(error)}`, 'Check where the patch came from.');
  }
  const hasChanges = /^(\+\+\+ |diff |\*\*\* )/m.test(content.toString('latin1'));
  return hasChanges ? applyPatchFile({ path, content }, tree, subject) : [];
}

/**
 * Patches `tree` as `patch -p1` does, or `-p0` where the names have no leading folder. `subject` is the package.
 * Returns the files that it changed.
 */
export function applyPatchFile(patch: Patch, tree: string, subject: string): string[] {
  const about = `${subject}: patch ${patch.path}`;
  try {
    const changes = readChanges(patch, about);
    for (const change of changes) applyChange(change, realpathSync(tree), about);
    return changes.map(({ newFileName = '' }) => withoutTop(newFileName));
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
    throw new BrigError('USAGE', `${about} is damaged: ${errorMessage(error)}`, hint);
  }
  const isPlausible = ({ oldStart }: StructuredPatchHunk): boolean => oldStart <= MOST_LINES;
  if (changes.length === 0 || !changes.every(({ hunks }) => hunks.every(isPlausible)))
    throw new BrigError('USAGE', `${about} is not a unified diff`, hint);
  if (changes.some(({ isBinary }) => isBinary)) throw new BrigError('USAGE', `${about} changes a binary file`, hint);
  return changes;
}

/** A last line of spaces alone may be context, or stray white space from an editor. */
function parseLeniently(text: string): StructuredPatch[] {
  for (const attempt of [text, `${text.trimEnd()}\n`]) {
    try {
      return parsePatch(attempt);
    } catch {
      // The last attempt's complaint is the one to show.
    }
  }
  return parsePatch(repairHunks(text));
}

/**
 * Repairs the damage by editors that patch(1) accepts: context that has lost the space before its tab, up to three
 * blank lines of context that are missing at the end of the file, and remarks after a hunk.
 */
function repairHunks(text: string): string {
  const kept: string[] = [];
  let [old, added, isAfterHunk] = [0, 0, false];
  for (const line of text.replace(/\n$/, '').split('\n')) {
    if (old > 0 || added > 0) {
      const repaired = /^(\t|\r?$)/.test(line) ? ` ${line}` : line;
      if (/^[ -]/.test(repaired)) old--;
      if (/^[ +]/.test(repaired)) added--;
      kept.push(repaired);
      continue;
    }
    const header = /^@@ -\d+(?:,(\d+))? \+\d+(?:,(\d+))? @@/.exec(line);
    if (header) [old, added, isAfterHunk] = [Number(header[1] ?? 1), Number(header[2] ?? 1), true];
    else if (/^(diff |Index: |--- \S)/.test(line)) isAfterHunk = false;
    // A changed line after a hunk's end is kept, so that a wrong count is an error and loses no change.
    if (header || !isAfterHunk || /^(\\|\+|-(?!-\s*$))/.test(line)) kept.push(line);
  }
  const missing = old === added && old > 0 && old <= FUZZ + 1 ? old : 0;
  return `${kept.join('\n')}\n${' \n'.repeat(missing)}`;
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
  if (!source) throw new BrigError('PATCH', `${about}: the source has no ${withoutTop(names[0] ?? '')}`, hint);

  const patched = applyPatch(found ? readFileSync(found, 'latin1') : '', change, { fuzzFactor: FUZZ });
  if (patched === false) throw new BrigError('PATCH', `${about} does not apply to ${relative(tree, source)}`, hint);
  const mode = change.newMode ? Number.parseInt(change.newMode, 8) : (statOf(source)?.mode ?? 0o644);
  if (!change.isCopy && found) rmSync(source, { force: true });
  const wasAbsent = /^(1970-01-01|1969-12-31)/.test(change.newHeader ?? '') && patched === '';
  if (newFileName === NO_FILE || change.isDelete || wasAbsent) return;
  const target = moves ? requireInside(tree, withoutTop(newFileName), about) : source;
  mkdirSync(dirname(target), { recursive: true });
  if (lstatSync(target, { throwIfNoEntry: false })?.isSymbolicLink()) rmSync(target);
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
    'UNSAFE_ARCHIVE',
    `${about}: ${name} leads out of the source tree`,
    'Check where the patch came from.',
  );
}
