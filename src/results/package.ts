import { accessSync, constants } from 'node:fs';
import { dirname, extname, resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { compressBzip2 } from '../archive/codecs.ts';
import type { PrivacyChoice } from '../inventory/privacy/rules.ts';
import { BrigError } from '../system/errors.ts';
import { statOf, writeFileAtomic } from '../system/files.ts';
import { sha256 } from '../system/hash.ts';
import { warn } from '../system/progress.ts';
import { plural } from '../system/units.ts';
import { nearestExisting } from '../system/writable.ts';
import { formatResults } from './format.ts';
import type { Gap, Results } from './model.ts';
import { readResults } from './read.ts';
import { redactResults } from './redact.ts';

/** The name of the document inside a zip. */
const ZIP_ENTRY = 'benchmark-output.json';

export interface WrittenPackage {
  /** Absolute. */
  path: string;
  bytes: number;
  sha256: string;
  redacted: boolean;
  gaps: Gap[];
}

/** Exactly what a package of these results would hold. */
export async function packageDocument(folder: string, choice: PrivacyChoice): Promise<Results> {
  if (!statOf(folder)) {
    throw new BrigError(
      'NOT_RESULTS',
      `${folder}: no such results folder`,
      'Run `benchmark` first, or name the folder with -t.',
    );
  }
  return redactResults(await readResults(folder), choice);
}

/** Fails now if a package could not be written to `path` later. */
export function checkWritable(path: string): void {
  if (statOf(path)?.isDirectory()) throw new BrigError('USAGE', `${path}: is a folder`, 'Name a file to write.');
  accessSync(`${nearestExisting(dirname(path))}/`, constants.W_OK);
}

export async function writePackage(document: Results, path: string): Promise<WrittenPackage> {
  const { gaps, redacted } = document;
  const bytes = await encodePackage(document, path);
  await writeFileAtomic(path, bytes, { durable: true });
  const [first] = gaps;
  if (first)
    warn(`the results have ${plural(gaps.length, 'gap')}, marked in the package; ${first.subject}: ${first.reason}`);
  if (!redacted) warn('the package is not redacted: it names paths and traces, and may quote the traffic');
  return { path: resolve(path), bytes: bytes.length, sha256: sha256(bytes), redacted, gaps };
}

/** The bytes of a package, in the form that its file's name asks for: `.json`, `.zip`, or else bzip2. */
export async function encodePackage(document: Results, name: string): Promise<Buffer> {
  const text = Buffer.from(formatResults(document));
  const ending = extname(name).toLowerCase();
  if (ending === '.json') return text;
  return ending === '.zip' ? zip(text, new Date(document.started)) : buffer(compressBzip2([text]));
}

async function zip(text: Buffer, mtime: Date): Promise<Buffer> {
  const { default: yazl } = await import('yazl');
  const archive = new yazl.ZipFile();
  // The DOS time would be the local time, which reveals the host's time zone.
  const utc = new Date(mtime.getTime() + mtime.getTimezoneOffset() * 60_000);
  archive.addBuffer(text, ZIP_ENTRY, { mtime: utc, forceDosTimestamp: true, mode: 0o100644, compressionLevel: 9 });
  archive.end();
  return buffer(archive.outputStream);
}
