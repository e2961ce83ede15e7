// A bundle split into numbered parts. They are plain pieces, so `cat` joins them; Brig reads them without joining.
import { createHash } from 'node:crypto';
import { appendFileSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { explainFileError } from '../../system/errors.ts';
import { statOf, withScratchFolder, writeFileAtomic } from '../../system/files.ts';
import { declareOutput, noteInput } from '../../system/inputs.ts';
import { readText } from '../../system/text.ts';
import { type Checksum, formatChecksums, parseChecksums } from '../format/checksums.ts';
import { Damage } from '../format/damage.ts';
import type { Blocks, Extent } from './extents.ts';
import { hashAll } from './hashing.ts';

const PART_NAME = /^(.+)\.(\d{3,5})$/s;
/** FAT32 holds files up to one byte short of this, and is the usual reason for `--split 4G`. */
const FAT_LIMIT = 2 ** 32;

function partPath(whole: string, number: number): string {
  return `${whole}.${String(number).padStart(3, '0')}`;
}

/**
 * The parts' hashes, for `sha256sum -c`. The list's name starts differently from the parts' names, so `cat
 * bundle.tar.*` leaves it out.
 */
export function partListPath(whole: string): string {
  return join(dirname(whole), `parts-${basename(whole)}.sha256`);
}

/** The numbers of the parts of `whole` that are there, in order. */
function partNumbers(whole: string): number[] {
  const names = statOf(dirname(whole))?.isDirectory() ? readdirSync(dirname(whole)) : [];
  const matches = names.map((name) => PART_NAME.exec(name)).filter((match) => match?.[1] === basename(whole));
  return matches.map((match) => Number(match?.[2])).sort((a, b) => a - b);
}

/** A part's path without its number. */
export function sharedName(part: string): string | undefined {
  return PART_NAME.exec(part)?.[1];
}

/** The name that the parts share, if `path` is one of the parts, or is that name itself. */
export function wholeOf(path: string): string | undefined {
  const whole = sharedName(path) ?? (statOf(path) ? undefined : path);
  return whole !== undefined && partNumbers(whole).length > 0 ? whole : undefined;
}

/** Whether a file is numbered like a later part, with no other part and no list beside it. */
export function isSolitary(path: string): boolean {
  const whole = sharedName(path);
  if (whole === undefined || !statOf(path)?.isFile() || statOf(partListPath(whole))) return false;
  const numbers = partNumbers(whole);
  return numbers.length === 1 && numbers[0] !== 1;
}

/** Writing `whole` in parts deletes its existing parts. Throws if the command reads any of them. */
export function declareParts(whole: string): void {
  for (const number of partNumbers(whole)) declareOutput(partPath(whole, number));
}

/** Writes the parts and their list, which appear only once all are complete, and returns the parts' paths. */
export async function writeParts(blocks: Blocks, whole: string, partSize: number): Promise<string[]> {
  declareParts(whole);
  const size = partSize === FAT_LIMIT ? FAT_LIMIT - 1 : partSize;
  return withScratchFolder(dirname(whole), async (folder) => {
    const parts = await cut(blocks, join(folder, basename(whole)), size).catch((error) => {
      throw explainFileError(error, whole);
    });
    for (const number of partNumbers(whole)) rmSync(partPath(whole, number), { force: true });
    await writeFileAtomic(partListPath(whole), formatChecksums(parts));
    for (const { path } of parts) renameSync(join(folder, path), join(dirname(whole), path));
    return parts.map(({ path }) => join(dirname(whole), path));
  });
}

async function cut(blocks: Blocks, whole: string, size: number): Promise<Checksum[]> {
  const parts: Checksum[] = [];
  let [hash, filled] = [createHash('sha256'), 0];
  const finishPart = (): void => {
    parts.push({ path: basename(partPath(whole, parts.length + 1)), sha256: hash.digest('hex') });
    [hash, filled] = [createHash('sha256'), 0];
  };
  for await (const block of blocks) {
    for (let taken = 0; taken < block.length; ) {
      const piece = block.subarray(taken, taken + Math.min(size - filled, block.length));
      appendFileSync(partPath(whole, parts.length + 1), piece);
      hash.update(piece);
      taken += piece.length;
      filled += piece.length;
      if (filled === size) finishPart();
    }
  }
  if (filled > 0) finishPart();
  return parts;
}

/** Every part in order. A gap in their numbers is an error. */
export function findParts(whole: string): Extent[] {
  const last = partNumbers(whole).at(-1) ?? 1;
  const files = Array.from({ length: last }, (_, index) => partPath(whole, index + 1));
  const missing = files.filter((file) => !statOf(file));
  if (missing.length > 0) throw new Damage(missingParts(missing.map((file) => basename(file))), 'PARTS');
  for (const file of [...files, partListPath(whole)]) noteInput(file);
  return files.map((file) => ({ file, offset: 0, length: statOf(file)?.size ?? 0 }));
}

function missingParts(names: readonly string[]): string {
  const more = names.length > 10 ? `, and ${names.length - 10} more` : '';
  return `${names.slice(0, 10).join(', ')}${more}: ${names.length > 1 ? 'these parts are' : 'this part is'} missing`;
}

/** Says which parts are missing or damaged, for a bundle that has failed verification. */
export async function diagnoseParts(whole: string, parts: readonly Extent[], cutShort: boolean): Promise<string[]> {
  const listed = readPartList(whole);
  if (!listed) return diagnoseBySize(whole, parts, cutShort);
  const hashes = await hashAll(parts.map((part) => [part]));
  const names = parts.map((part) => basename(part.file));
  const problems = names.flatMap((name, index) => {
    if (listed.get(name) === hashes[index]) return [];
    const actual = [...listed.keys()].find((other) => listed.get(other) === hashes[index]);
    if (actual) return [`${name}: swapped (it holds what belongs in ${actual})`];
    return [`${name}: this part is damaged, or belongs to another bundle`];
  });
  const missing = [...listed.keys()].filter((name) => !names.includes(name));
  return missing.length > 0 ? [missingParts(missing), ...problems] : problems;
}

function readPartList(whole: string): Map<string, string> | undefined {
  try {
    return parseChecksums(readText(partListPath(whole)), partListPath(whole));
  } catch {
    return undefined;
  }
}

/** Without the list of hashes, compare sizes: every part but the last should have the same size. */
function diagnoseBySize(whole: string, parts: readonly Extent[], cutShort: boolean): string[] {
  const full = parts.reduce((most, part) => Math.max(most, part.length), 0);
  const short = parts.slice(0, -1).filter((part) => part.length < full);
  if (short.length > 0) return short.map((part) => `${basename(part.file)}: this part is cut short, or out of place`);
  const [first, last, next] = [1, parts.length, parts.length + 1].map((number) => basename(partPath(whole, number)));
  if (cutShort && parts.at(-1)?.length === full) return [`${next}: this part is missing, with any after it`];
  if (cutShort) return [`${last}: this part is cut short`];
  return [
    `one of ${first} to ${last} is swapped or damaged; with ${basename(partListPath(whole))} here, Brig can say which`,
  ];
}
