import { join } from 'node:path';
import { COMMAND_NAMES } from '../executable/names.ts';
import { BrigError } from '../system/errors.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import type { BuiltPackage, InstalledFile } from './receipts.ts';
import { entryOf, foldersOf, isSameFile } from './tree.ts';

const RESERVED = [PREFIX_STATE, 'env.sh', 'bin/brig', ...COMMAND_NAMES.map((name) => `bin/${name}`)];

type Listed = Pick<BuiltPackage, 'name' | 'files'>;

/**
 * Fails if one of `added` has a file of Brig's, or a file that differs from another package's at the same path. The
 * packages in `staying` are known not to overlap each other. If the disk of `prefix` ignores letter case, so does this
 * check.
 */
export function checkOverlaps(added: readonly Listed[], staying: readonly Listed[] = [], prefix?: string): void {
  const ignoresCase = prefix !== undefined && !!entryOf(join(prefix, PREFIX_STATE.toUpperCase()));
  const files = new Map<string, { file: InstalledFile; name: string }>();
  const folders = new Map<string, string>();
  for (const listed of added.length > 0 ? [...added, ...staying] : []) {
    const each = ignoresCase ? inLowerCase(listed) : listed;
    const { name } = each;
    const isAdded = added.includes(listed);
    const clash = (other: string | undefined, path: string): void => {
      if (other) throw isAdded ? overlap(other, name, path) : overlap(name, other, path);
    };
    for (const file of each.files) {
      const other = files.get(file.path);
      clash(other && !isSameFile(other.file, file) ? other.name : undefined, file.path);
      if (file.type !== 'folder') clash(folders.get(file.path), file.path);
      if (isAdded) files.set(file.path, { file, name });
    }
    for (const folder of foldersOf(each.files.map(({ path }) => path))) {
      const other = files.get(folder);
      clash(other?.file.type === 'folder' ? undefined : other?.name, folder);
      if (isAdded) folders.set(folder, name);
    }
  }
  for (const path of RESERVED) {
    const name = files.get(path)?.name ?? folders.get(path);
    if (name) throw overlap('Brig', name, path);
  }
}

function inLowerCase({ name, files }: Listed): Listed {
  return { name, files: files.map((file) => ({ ...file, path: file.path.toLowerCase() })) };
}

function overlap(first: string, second: string, path: string): BrigError {
  const hint = `Use a prefix for each, or drop it from one recipe with after = ['rm "$DESTDIR$PREFIX/${path}"'].`;
  return new BrigError('FILE_CONFLICT', `${first} and ${second} both install ${path}`, hint);
}
