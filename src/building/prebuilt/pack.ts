// Packs a finished build into the archive that a bundle carries.

import { createReadStream, createWriteStream, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { type Entry, toName } from '../../archive/entry.ts';
import { writeTar } from '../../archive/tar-writer.ts';
import type { BuiltPackage, InstalledFile } from '../../prefix/receipts.ts';
import type { CachedFile } from '../../sources/model.ts';
import { replaceFile, statOf, writeFileAtomic } from '../../system/files.ts';
import { sha256File } from '../../system/hash.ts';
import { FIXED_TIME } from '../environment.ts';

/** The same files give the same bytes: the order is the listing's, and times and owners are fixed. */
export async function packBuild({ files }: BuiltPackage, tree: string): Promise<CachedFile> {
  const [path, note] = [`${tree}.tar.gz`, `${tree}.tar.gz.sha256`];
  let sha256 = statOf(path) && statOf(note) && (await sha256File(path));
  if (!sha256 || sha256 !== readFileSync(note, 'utf8')) {
    const tar = Readable.from(writeTar(entriesOf(files, tree)));
    await replaceFile(path, (temporary) => pipeline(tar, createGzip(), createWriteStream(temporary)));
    sha256 = await sha256File(path);
    await writeFileAtomic(note, sha256);
  }
  return { path, sha256, size: statSync(path).size };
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
