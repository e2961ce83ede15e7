// Packs a finished build into the archive that a bundle carries.
import { createReadStream, createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { type Entry, toName } from '../../archive/entry.ts';
import { writeTar } from '../../archive/tar-writer.ts';
import type { BuiltPackage, InstalledFile } from '../../prefix/receipts.ts';
import { replaceFile, statOf } from '../../system/files.ts';
import { FIXED_TIME } from '../environment.ts';

/** The same files give the same bytes: the order is the listing's, and times and owners are fixed. */
export async function packBuild({ files }: BuiltPackage, tree: string): Promise<string> {
  const archive = `${tree}.tar.gz`;
  if (statOf(archive)) return archive;
  const tar = Readable.from(writeTar(entriesOf(files, tree)));
  await replaceFile(archive, (temporary) => pipeline(tar, createGzip(), createWriteStream(temporary)));
  return archive;
}

function* entriesOf(files: readonly InstalledFile[], tree: string): Generator<Entry> {
  const blank = {
    type: 'folder',
    mode: 0o755,
    mtime: FIXED_TIME,
    size: 0,
    target: '',
    content: [],
  } satisfies Partial<Entry>;
  yield { ...blank, path: 'prefix' };
  for (const file of files) {
    const entry = { ...blank, path: toName(`prefix/${file.path}`) };
    if (file.type === 'folder') yield entry;
    else if (file.type === 'link') yield { ...entry, type: 'symlink', target: toName(file.target) };
    else
      yield {
        ...entry,
        type: 'file',
        mode: file.mode,
        size: file.size,
        content: createReadStream(join(tree, file.path)),
      };
  }
}
