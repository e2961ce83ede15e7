// Tells a source that is an archive from one that is a single file, such as a script or a compressed patch.
import { posix } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import { ByteReader } from '../archive/bytes.ts';
import { decompress, decompressFile } from '../archive/codecs.ts';
import { archiveEnding } from '../archive/formats.ts';
import { isTar } from '../archive/tar.ts';
import type { SourceRequest } from './model.ts';

const HEAD_SIZE = 1024;

/** A compressed file that is damaged counts as an archive, so that unpacking reports the damage. */
export async function isArchive(file: string): Promise<boolean> {
  const ending = archiveEnding(file);
  if (!ending?.startsWith('.tar.')) return ending !== undefined;
  const input = new ByteReader(decompress(decompressFile(file), file), file);
  try {
    return isTar((await input.peek(HEAD_SIZE)).subarray(0, HEAD_SIZE));
  } catch {
    return true;
  } finally {
    await input.close();
  }
}

/** The name that a single file gets in the source tree: the one in its first URL, or else `NAME-VERSION`. */
export function plainFileName({ name, version, sources }: SourceRequest): string {
  const [url = ''] = sources.flatMap((source) => ('url' in source ? source.url : []));
  const last = posix.basename(percentDecode(url.replace(/[?#].*/s, '')));
  return /^(\.{0,2}|.*\p{Cc}.*)$/su.test(last) ? `${name}-${version}` : last;
}

/** The extension for a copy of a fetched file, such as `.tar.xz` or `.sh`. */
export async function extensionOf(file: string, request: SourceRequest): Promise<string> {
  const ending = archiveEnding(file);
  if (ending) return (await isArchive(file)) ? ending : ending.replace('.tar', '');
  return /\.[a-z]\w{0,7}$/i.exec(plainFileName(request))?.[0] ?? '';
}
