// What the ecosystems have in common: finding their tools and files, and putting files into the cache.
import { createWriteStream, lstatSync, readdirSync, readlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileChunks } from '../../archive/bytes.ts';
import { compressGzip } from '../../archive/codecs.ts';
import { type Entry, toName } from '../../archive/entry.ts';
import { readArchive } from '../../archive/formats.ts';
import { writeTar } from '../../archive/tar-writer.ts';
import { BrigError, errorMessage } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { readText } from '../../system/text.ts';
import { parseToml } from '../../system/toml.ts';
import { admit } from '../cache.ts';
import type { CachedFile, FetchedResource } from '../model.ts';
import { type Ecosystem, VENDORED, type VendorRequest } from './model.ts';

/** 1980, so that a zip file can hold the time too. */
export const PACKED_TIME = 315_532_800;

export function lacksTool(tool: string, { subject, cache }: Pick<VendorRequest, 'subject' | 'cache'>): BrigError {
  return new BrigError(
    'MISSING',
    `${subject}: fetching it needs ${tool}, which this machine does not have`,
    `Install ${tool}; or run the same command on a machine that has it, and copy its cache to ${cache}.`,
  );
}

/** The nearest file of one of these names in `folder`, or above it as far as the top of the tree. */
export function findUpwards(
  names: readonly string[],
  { tree, folder }: Pick<VendorRequest, 'tree' | 'folder'>,
): string | undefined {
  for (let current = folder; current.startsWith(tree) && current !== '/'; current = dirname(current)) {
    const found = names.map((name) => join(current, name)).find((path) => statOf(path)?.isFile());
    if (found) return found;
  }
  return undefined;
}

/** An empty table if there is no such file. */
export function readToml<T>(path: string | undefined, subject: string): Partial<T> {
  if (!path || !statOf(path)?.isFile()) return {};
  try {
    return parseToml(readText(path), `${subject}: ${basename(path)}`) as Partial<T>;
  } catch (error) {
    if (error instanceof BrigError) throw error;
    const message = `${subject}: ${basename(path)} is not valid TOML (${errorMessage(error).split('\n')[0]})`;
    throw new BrigError('SYNTAX', message, 'Correct it with a patch, or use another version of the source.');
  }
}

/** The text of the first file in an archive whose path matches. */
export async function readFromArchive(archive: string, pattern: RegExp): Promise<string> {
  for await (const { path, content } of readArchive(archive, archive)) {
    if (!pattern.test(path)) continue;
    const chunks: Buffer[] = [];
    for await (const chunk of content) chunks.push(Buffer.from(chunk));
    return Buffer.concat(chunks).toString();
  }
  return '';
}

/** `path` is the file's place in the vendor folder. */
export function vendored(
  kind: Ecosystem,
  path: string,
  file: CachedFile,
  about: Pick<FetchedResource, 'origin' | 'details'> & Partial<Pick<FetchedResource, 'fileName' | 'commit'>>,
): FetchedResource {
  return { ...file, kind, id: `${VENDORED}${kind}/${path}`, fileName: basename(path), ...about };
}

/** A small file that was made here, such as the tool's settings for the build. */
export async function generated(
  kind: Ecosystem,
  path: string,
  text: string | Buffer,
  { cache, scratch }: VendorRequest,
): Promise<FetchedResource> {
  const origin = `generated:${path}`;
  writeFileSync(join(scratch, 'generated'), text);
  const file = await admit(cache, join(scratch, 'generated'), { origin });
  return vendored(kind, path, file, { origin, fileName: `${kind}-${path}` });
}

/** Packs files of a folder as a tar.gz whose bytes depend only on their names, content and executable bits. */
export async function packFiles(
  folder: string,
  paths: readonly string[],
  request: Pick<VendorRequest, 'cache' | 'scratch'>,
): Promise<CachedFile> {
  const entries = paths.toSorted().map((path): Entry => {
    const [file, status] = [join(folder, path), lstatSync(join(folder, path))];
    const common = { path: toName(`files/${path}`), mode: status.mode & 0o100 ? 0o755 : 0o644, mtime: PACKED_TIME };
    return status.isSymbolicLink()
      ? { ...common, type: 'symlink', size: 0, target: toName(readlinkSync(file)), content: [] }
      : { ...common, type: 'file', size: status.size, target: '', content: fileChunks(file) };
  });
  const packed = join(request.scratch, 'packed');
  await pipeline(compressGzip(writeTar(entries)), createWriteStream(packed));
  return admit(request.cache, packed, { origin: folder });
}

/** The plain files under a folder, as sorted paths from it. */
export function listFiles(folder: string, withLinks: boolean = false): string[] {
  const list = (parent: string): string[] =>
    readdirSync(join(folder, parent), { withFileTypes: true }).flatMap((entry) => {
      if (entry.isDirectory()) return list(`${parent}${entry.name}/`);
      return entry.isFile() || (withLinks && entry.isSymbolicLink()) ? parent + entry.name : [];
    });
  return statOf(folder) ? list('').sort() : [];
}
