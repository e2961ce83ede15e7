// Detects an archive's format from its content, and opens it as a series of entries.
import { BrigError } from '../system/errors.ts';
import { ByteReader, damaged, fileBytes } from './bytes.ts';
import { CODECS, decompress, decompressFile, detectCodec } from './codecs.ts';
import type { Entry } from './entry.ts';
import { isTar, readTar } from './tar.ts';
import { type Directory, findDirectory } from './zip-directory.ts';

const HEAD_SIZE = 1024;
/** The padding after a tar is read, up to this size, so that the decompressor reaches and verifies its checksum. */
const LONGEST_PADDING = 16 * 2 ** 20;

/** The extension that matches a file's content, such as `.tar.xz` or `.zip`; or undefined if it is no archive. */
export function archiveEnding(file: string): string | undefined {
  const head = fileBytes(file, 0, HEAD_SIZE);
  const codec = detectCodec(head);
  if (codec) return `.tar${CODECS[codec].ending}`;
  if (isTar(head)) return '.tar';
  return findDirectory(file) && '.zip';
}

export function isWebPage(file: string): boolean {
  return /^\s*<(?:!doctype\s+html|!--|\?xml[^>]*>\s*<(?:!doctype\s+)?html|html|head|body|meta|title|script|form|h1)/i.test(
    fileBytes(file, 0, HEAD_SIZE).toString(),
  );
}

/** The central directory, if the file is a zip, and not a tar that ends with one. */
export function zipDirectory(file: string): Directory | undefined {
  return archiveEnding(file) === '.zip' ? findDirectory(file) : undefined;
}

export async function* readArchive(file: string, subject: string): AsyncGenerator<Entry> {
  const directory = zipDirectory(file);
  if (directory) return yield* (await import('./zip.ts')).readZip(file, directory, subject);
  // Decompress twice, because some web servers compress an archive that is already compressed.
  const input = new ByteReader(decompress(decompressFile(file, subject), subject), subject);
  try {
    const head = (await input.peek(HEAD_SIZE)).subarray(0, HEAD_SIZE);
    if (!isTar(head)) throw notAnArchive(file, head, subject);
    yield* readTar(input);
    const stop = input.position + LONGEST_PADDING;
    for await (const _ of input.rest()) if (input.position > stop) break;
  } finally {
    await input.close();
  }
}

function notAnArchive(file: string, head: Buffer, subject: string): BrigError {
  if (head.indexOf('PK\x03\x04') === 0) return damaged(subject, 'the list of entries that ends a zip is missing');
  if (head.indexOf('ustar') === 257) return damaged(subject, 'its first header is invalid');
  return new BrigError(
    'USAGE',
    `${subject}: is ${isWebPage(file) ? 'a web page, ' : ''}not a tar or zip archive`,
    'Check that this is the right file or address.',
  );
}
