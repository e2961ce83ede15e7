// Finishes an environment whose packages were unpacked side by side: makes the links, and settles shared paths.
import { mkdirSync, readlinkSync, renameSync, symlinkSync, unlinkSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { isWithin } from '../../prefix/layout.ts';
import type { InstalledFile } from '../../prefix/receipts.ts';
import { pruneFolders } from '../../prefix/switch.ts';
import { entryOf } from '../../prefix/tree.ts';
import { BrigError, errorCode } from '../../system/errors.ts';
import { warn } from '../../system/progress.ts';
import { CONDA_FOLDER, type CondaPackage } from '../model.ts';
import { unsafe } from './info.ts';

export interface Owner {
  record: CondaPackage;
  files: InstalledFile[];
  /** The package's files that were not written, because their paths were taken. */
  shared: Set<string>;
}

const MOST_LINKS_ON_A_PATH = 40;

function conflict(first: CondaPackage, second: CondaPackage, path: string): BrigError {
  const [a, b] = [first, second].map(({ name, version }) => `conda:${name} ${version}`).sort();
  return new BrigError(
    'FILE_CONFLICT',
    `${a} and ${b} both install ${path}, with different contents`,
    "Ask for another version of one of them, as in 'conda:NAME@>=VERSION', or use a prefix for each.",
  );
}

/** Returns each owner's files. Paths start at `root`. `present` are the files of other packages, which are elsewhere. */
export function mergePackages(
  root: string,
  owners: readonly Owner[],
  present: readonly InstalledFile[],
): InstalledFile[][] {
  const all = [...present, ...owners.flatMap(({ files }) => files)];
  const links = new Map(all.flatMap((file) => (file.type === 'link' ? [[file.path, file.target] as const] : [])));
  const realFolders = new Map<string, string>();
  for (const owner of owners) {
    for (const file of owner.files) {
      const folder = file.path.slice(0, file.path.lastIndexOf('/'));
      const real = realFolders.get(folder) ?? followLinks(folder, links, owner.record);
      realFolders.set(folder, real);
      if (real !== folder) moveOutOfLink(root, owner, file, real + file.path.slice(folder.length));
    }
  }
  for (const { files, shared } of owners) for (const file of files) if (!makeLink(root, file)) shared.add(file.path);
  return settleShared(root, owners);
}

/**
 * A package may put files under another package's link, such as a sysroot's `lib`. The files belong at the link's
 * target.
 */
function followLinks(folder: string, links: ReadonlyMap<string, string>, record: CondaPackage): string {
  const parts = folder.split('/');
  let [real, followed] = ['', 0];
  for (let part = parts.shift(); part !== undefined; part = parts.shift()) {
    const next = join(real, part);
    const target = links.get(next);
    if (!isWithin(next, CONDA_FOLDER) || (target && isAbsolute(target)) || followed > MOST_LINKS_ON_A_PATH)
      throw unsafe(record, folder, 'leads out of the tree through a symbolic link');
    if (target === undefined) real = next;
    else parts.unshift(...target.split('/'));
    if (target !== undefined) followed++;
  }
  return real;
}

function moveOutOfLink(root: string, { shared }: Owner, file: InstalledFile, path: string): void {
  const [from, to] = [join(root, file.path), join(root, path)];
  mkdirSync(file.type === 'folder' ? to : dirname(to), { recursive: true });
  if (file.type === 'file') {
    const isWritten = !shared.delete(file.path);
    if (entryOf(to) || !isWritten) shared.add(path);
    if (isWritten && entryOf(to)) unlinkSync(from);
    else if (isWritten) renameSync(from, to);
  }
  pruneFolders(root, file.type === 'folder' ? file.path : dirname(file.path));
  file.path = path;
}

/** False if something is in the link's place. */
function makeLink(root: string, file: InstalledFile): boolean {
  if (file.type !== 'link') return true;
  const at = join(root, file.path);
  for (let isFirst = true; ; isFirst = false) {
    try {
      symlinkSync(file.target, at);
      return true;
    } catch (error) {
      if (errorCode(error) === 'EEXIST') return false;
      if (errorCode(error) !== 'ENOENT' || !isFirst) throw error;
      mkdirSync(dirname(at), { recursive: true });
    }
  }
}

/** Two packages may own one file if they agree on its content. Both then list the copy that was written. */
function settleShared(root: string, owners: readonly Owner[]): InstalledFile[][] {
  const contested = new Set(owners.flatMap(({ shared }) => [...shared]));
  const written = new Map(
    owners.flatMap(({ record, files, shared }) =>
      files.flatMap((file) =>
        contested.has(file.path) && !shared.has(file.path) ? [[file.path, { record, file }] as const] : [],
      ),
    ),
  );
  return owners.map(({ record, files, shared }) => {
    const lost = [...shared].filter((path) => !written.has(path));
    const blocked = lost.find((path) => entryOf(join(root, path))?.isDirectory());
    if (blocked) throw conflict(record, ownerOfFolder(owners, blocked) ?? record, blocked);
    if (lost.length > 0)
      warn(
        `conda:${record.name}: this disk ignores letter case, so ${lost.length} files are left out, such as ${lost[0]}`,
      );
    return files.flatMap((file) => {
      if (!shared.has(file.path)) return file;
      const first = written.get(file.path);
      if (first && !agrees(root, first.file, file)) throw conflict(first.record, record, file.path);
      return first ? { ...first.file } : [];
    });
  });
}

function ownerOfFolder(owners: readonly Owner[], folder: string): CondaPackage | undefined {
  return owners.find(({ files }) => files.some(({ path }) => path.startsWith(`${folder}/`)))?.record;
}

function agrees(root: string, first: InstalledFile, second: InstalledFile): boolean {
  if (first.type === 'file' && second.type === 'file') return !!first.volatile || first.sha256 === second.sha256;
  return first.type === 'link' && second.type === 'link' && readlinkSync(join(root, first.path)) === second.target;
}
