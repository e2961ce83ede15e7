// Writes entries under one folder, and nowhere else. Every folder on an entry's path is created or checked here.
// This code resolves symlinks itself, and creates files with O_EXCL, so the system never follows a symlink.
import {
  chmodSync,
  closeSync,
  fchmodSync,
  ftruncateSync,
  futimesSync,
  linkSync,
  lstatSync,
  lutimesSync,
  mkdirSync,
  openSync,
  readdirSync,
  readlinkSync,
  renameSync,
  rmdirSync,
  type Stats,
  symlinkSync,
  unlinkSync,
  utimesSync,
  writeSync,
} from 'node:fs';
import { BrigError, errorCode, errorMessage, explainFileError } from '../system/errors.ts';
import { damaged } from './bytes.ts';
import { type Entry, nameBytes, showName, toName } from './entry.ts';

const MAX_LINKS_ON_A_PATH = 40;
const LONGEST_PATH = 4096;
/**
 * Each check of letter case lists folders, so without a limit an archive that repeats entries could take quadratic
 * time.
 */
const MAX_CASE_CHECKS = 20;
/**
 * Set-user-ID and set-group-ID are dropped, because they are unsafe to take from an archive. On FreeBSD, an ordinary
 * user also can't set the sticky bit on a file, or set-group-ID on a folder that belongs to another group.
 */
const MODE_BITS = { file: 0o777, folder: 0o1777 };
/** Metadata files that macOS adds to an archive. */
const MACOS_METADATA = /^(\._.*|\.DS_Store|__MACOSX)$/s;

/** Paths here are relative to the root, with one character for each byte; the root itself is `''`. */
export class Tree {
  readonly #root: string;
  readonly #subject: string;
  /** Paths of real folders, with no symlink in any part. */
  readonly #folders = new Set(['']);
  /** Applied last: writing into a folder changes its time, and a read-only mode would prevent the writing. */
  #folderStatus = new Map<string, { mode: number; time: number | Date }>();

  /** The first entry that replaced an entry whose name differs only in letter case. */
  caseTwin: string | undefined;
  #replacements = 0;

  constructor(root: string, subject: string) {
    this.#root = toName(root);
    this.#subject = subject;
  }

  async add(entry: Entry): Promise<void> {
    if (entry.type === 'special') throw this.#unsafe(entry, 'is a device or pipe');
    try {
      const path = this.#locate(entry.path, entry);
      if (entry.type === 'folder') this.#addFolder(path, entry);
      else if (path === '') throw damaged(this.#subject, 'an entry has no name');
      else if (entry.type === 'file') await this.#addFile(path, entry);
      else if (entry.type === 'hardlink') this.#addHardLink(path, entry);
      else this.#addSymlink(path, entry.target, entry);
    } catch (error) {
      const about = `${this.#subject}: unpacking ${showName(entry.path)} into ${showName(this.#root)}`;
      const explained = explainFileError(error, about);
      if (explained instanceof BrigError || !errorCode(error)) throw explained;
      throw new BrigError('MISSING', `${about}: ${errorMessage(error)}`, 'Choose a folder on another file system.');
    }
  }

  /** The name of the only top-level entry, if it is a folder. Metadata files from macOS don't count. */
  singleTop(): string | undefined {
    const [top, ...others] = this.#list('').filter((name) => !MACOS_METADATA.test(name));
    return top !== undefined && others.length === 0 && this.#status(top)?.isDirectory() ? top : undefined;
  }

  /** Moves the content of `top` up into the root, and removes everything else. */
  stripTop(top: string): void {
    const aside = `.top-${Math.random().toString(36).slice(2)}`;
    for (const name of this.#list('')) if (name !== top) this.#removeAll(name);
    renameSync(this.#at(top), this.#at(aside));
    for (const name of this.#list(aside)) renameSync(this.#at(`${aside}/${name}`), this.#at(name));
    rmdirSync(this.#at(aside));
    const inside = [...this.#folderStatus].filter(([path]) => `${path}/`.startsWith(`${top}/`));
    this.#folderStatus = new Map(inside.map(([path, status]) => [path.slice(top.length + 1), status]));
  }

  /** Gives the folders their modes and times, the deepest first. The root stays writable, for the build. */
  finish(): void {
    for (const [path, { mode, time }] of [...this.#folderStatus].sort(([a], [b]) => b.length - a.length)) {
      if (!this.#status(path)?.isDirectory()) continue;
      utimesSync(this.#at(path), time, time);
      chmodSync(this.#at(path), path === '' ? mode | 0o700 : mode);
    }
  }

  #at(path: string): string | Buffer {
    const whole = `${this.#root}/${path}`;
    return /[\x80-\xff]/.test(whole) ? nameBytes(whole) : whole;
  }

  #status(path: string): Stats | undefined {
    return lstatSync(this.#at(path), { throwIfNoEntry: false });
  }

  #list(path: string): string[] {
    return readdirSync(this.#at(path), 'latin1');
  }

  #unsafe(entry: Entry, cause: string): BrigError {
    const message = `${this.#subject}: unsafe archive: ${showName(entry.path)} ${cause}`;
    return new BrigError('UNSAFE_ARCHIVE', message, 'Do not use this archive. Tell whoever made it.');
  }

  /** Resolves the symlinks in the folders above `name`, and creates those folders. The last part is not resolved. */
  #locate(name: string, entry: Entry): string {
    if (name.length > LONGEST_PATH || name.includes('\0')) throw damaged(this.#subject, 'an entry has an invalid name');
    const parts = name.split('/').filter((part) => part !== '' && part !== '.');
    if (name.startsWith('/') || parts.includes('..')) {
      throw this.#unsafe(entry, name === entry.path ? 'leads out of the tree' : 'links to a file outside the tree');
    }
    const last = parts.pop() ?? '';
    const parent = parts.join('/');
    return inFolder(this.#folders.has(parent) ? parent : this.#walk(parts, entry), last);
  }

  #walk(parts: string[], entry: Entry): string {
    const escapes = (): BrigError => this.#unsafe(entry, 'leads out of the tree through a symbolic link');
    let folder = '';
    let links = 0;
    for (let part = parts.shift(); part !== undefined; part = parts.shift()) {
      if (part === '' || part === '.') continue;
      if (part === '..' && folder === '') throw escapes();
      const path = part === '..' ? folder.slice(0, Math.max(folder.lastIndexOf('/'), 0)) : inFolder(folder, part);
      const status = this.#folders.has(path) ? undefined : this.#status(path);
      if (status?.isSymbolicLink()) {
        const target = readlinkSync(this.#at(path), 'latin1');
        if (target.startsWith('/')) throw escapes();
        if (++links > MAX_LINKS_ON_A_PATH) throw this.#unsafe(entry, 'is inside a loop of symbolic links');
        parts.unshift(...target.split('/'));
        continue;
      }
      if (status?.isFile()) throw damaged(this.#subject, `${showName(entry.path)} is inside a file`);
      if (!status && !this.#folders.has(path)) mkdirSync(this.#at(path));
      this.#folders.add(path);
      folder = path;
    }
    return folder;
  }

  /** Calls `make`, after removing whatever an earlier entry left at `path`. */
  #replacing<T>(path: string, make: () => T): T {
    try {
      return make();
    } catch (error) {
      const status = errorCode(error) === 'EEXIST' ? this.#status(path) : undefined;
      if (!status) throw error;
      if (++this.#replacements <= MAX_CASE_CHECKS && !this.#isSpeltAsOnDisk(path)) this.caseTwin ??= showName(path);
      if (status.isDirectory()) this.#removeEmptyFolder(path);
      else unlinkSync(this.#at(path));
      return make();
    }
  }

  #isSpeltAsOnDisk(path: string): boolean {
    return path.split('/').every((name, index, names) => this.#list(names.slice(0, index).join('/')).includes(name));
  }

  #removeEmptyFolder(path: string): void {
    if (this.#list(path).length > 0) throw damaged(this.#subject, `${showName(path)} is both a folder and a file`);
    rmdirSync(this.#at(path));
    // On a case-insensitive file system the set may hold this folder under other spellings, so reset it.
    this.#folders.clear();
    this.#folders.add('');
  }

  #removeAll(path: string): void {
    const isFolder = this.#status(path)?.isDirectory();
    for (const name of isFolder ? this.#list(path) : []) this.#removeAll(`${path}/${name}`);
    (isFolder ? rmdirSync : unlinkSync)(this.#at(path));
  }

  #addFolder(path: string, entry: Entry): void {
    if (!this.#folders.has(path) && !this.#status(path)?.isDirectory()) {
      this.#replacing(path, () => mkdirSync(this.#at(path)));
    }
    this.#folders.add(path);
    this.#folderStatus.set(path, { mode: entry.mode & MODE_BITS.folder, time: timeOf(entry) });
  }

  async #addFile(path: string, entry: Entry): Promise<void> {
    const descriptor = this.#replacing(path, () => openSync(this.#at(path), 'wx', 0o600));
    try {
      await writeContent(descriptor, entry);
      fchmodSync(descriptor, entry.mode & MODE_BITS.file);
      futimesSync(descriptor, timeOf(entry), timeOf(entry));
    } finally {
      closeSync(descriptor);
    }
  }

  #addSymlink(path: string, target: string, entry: Entry): void {
    if (target === '' || target.includes('\0')) throw damaged(this.#subject, `${showName(path)} links to nothing`);
    this.#replacing(path, () => symlinkSync(nameBytes(target), this.#at(path)));
    lutimesSync(this.#at(path), timeOf(entry), timeOf(entry));
  }

  #addHardLink(path: string, entry: Entry): void {
    const original = this.#locate(entry.target, entry);
    const status = this.#status(original);
    if (!status || status.isDirectory()) throw damaged(this.#subject, `${showName(path)} links to no file`);
    // On macOS and FreeBSD, link() would follow a symbolic link, and so could reach outside.
    if (status.isSymbolicLink()) this.#addSymlink(path, readlinkSync(this.#at(original), 'latin1'), entry);
    else if (original !== path) this.#replacing(path, () => linkSync(this.#at(original), this.#at(path)));
  }
}

function inFolder(folder: string, name: string): string {
  return folder === '' ? name : `${folder}/${name}`;
}

/** Node takes a negative number for "now", so a time before 1970 must be a Date. */
function timeOf({ mtime }: Entry): number | Date {
  const seconds = Math.min(Math.max(mtime, -(2 ** 31)), 2 ** 33);
  return seconds < 0 ? new Date(seconds * 1000) : seconds;
}

async function writeContent(descriptor: number, { content, regions, size }: Entry): Promise<void> {
  const places = (regions ?? [{ offset: 0, length: size }]).values();
  let [position, room] = [0, 0];
  for await (const chunk of content) {
    for (let done = 0; done < chunk.length; ) {
      while (room === 0)
        ({ offset: position, length: room } = places.next().value as { offset: number; length: number });
      const count = writeSync(descriptor, chunk, done, Math.min(room, chunk.length - done), position);
      done += count;
      position += count;
      room -= count;
    }
  }
  if (regions) ftruncateSync(descriptor, size);
}
