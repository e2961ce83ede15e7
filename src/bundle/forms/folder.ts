// A bundle that has been unpacked, or whose medium is mounted.
import { lstatSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileBytes } from '../../archive/bytes.ts';
import { BLOCK } from '../../archive/tar-header.ts';
import { statOf } from '../../system/files.ts';
import { noteInput } from '../../system/inputs.ts';
import { CHECKSUMS } from '../format/layout.ts';
import { readBlocks } from '../io/extents.ts';
import type { Member } from './model.ts';
import { STARTER_SIZE } from './starter.ts';

/** What operating systems leave on any medium that they mount. Brig never reads these. */
const SYSTEM_FILES =
  /^(\._.*|\.DS_Store|\.fseventsd|\.Spotlight-V100|\.TemporaryItems|\.Trashes|\.Trash-\d+|lost\+found|System Volume Information|\$RECYCLE\.BIN|Thumbs\.db|desktop\.ini|TRANS\.TBL)$/i;

/** Brig's own scratch folders, which the start script puts here when no other place is usable. */
const SCRATCH = /^\.brig-\d+-\w{6}$/;

/** Every entry under `root`. `others` are paths that the user named for another purpose, such as the key. */
export function* readFolder(root: string, others: readonly string[] = []): Generator<Member> {
  const skipped = new Set(others.map((path) => resolve(path)));
  const folders = [''];
  for (const folder of folders) {
    for (const name of readdirSync(join(root, folder)).sort()) {
      const path = folder + name;
      const file = resolve(root, path);
      if (SYSTEM_FILES.test(name) || SCRATCH.test(name) || skipped.has(file)) continue;
      const status = lstatSync(file);
      const kind = status.isFile() ? 'file' : status.isDirectory() ? 'folder' : 'other';
      if (kind === 'file' && isOwnArchive(root, path)) continue;
      if (kind === 'folder') folders.push(`${path}/`);
      else noteInput(file);
      const extents = kind === 'file' ? [{ file, offset: 0, length: status.size }] : [];
      yield { path, kind, size: status.size, extents, content: () => readBlocks(extents) };
    }
  }
}

/** `tar xf bundle.tar` leaves the tar among its own entries. Recognise it by the checksum list at its start. */
function isOwnArchive(root: string, path: string): boolean {
  const size = statOf(join(root, CHECKSUMS))?.size;
  if (!size || !/^[^/]+\.tar$/i.test(path)) return false;
  const list = fileBytes(join(root, CHECKSUMS), 0, size);
  return [BLOCK, STARTER_SIZE + BLOCK].some((offset) => fileBytes(join(root, path), offset, size).equals(list));
}
