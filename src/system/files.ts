import {
  chmodSync,
  closeSync,
  fsyncSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { onExit } from './cleanup.ts';
import { BrigError, errorCode, explainFileError, failedPath } from './errors.ts';
import { checkReplaceable } from './inputs.ts';
import { safeFor } from './output.ts';

export interface WriteOptions {
  /** Permissions of the new file, before the umask is applied. */
  mode?: number;
  /** Flush to the disk before the rename, for files that must survive a power cut. */
  durable?: boolean;
}

/** The file's status, following links, or undefined when it can't be reached. */
export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/**
 * `realpathSync` for a path that may be a file. On macOS and FreeBSD, Bun opens the file and asks the kernel for its path,
 * which takes permission to read it, and for a hard link may give another of its names.
 */
export function realFilePath(path: string): string {
  if (statSync(path).isDirectory()) return realpathSync.native(path);
  const folder = realpathSync.native(dirname(path));
  const file = join(folder, basename(path));
  if (!lstatSync(file).isSymbolicLink()) return file;
  const target = readlinkSync(file);
  return realFilePath(target.startsWith('/') ? target : `${folder}/${target}`);
}

/** Writes a file atomically, so that no reader sees part of it. Creates its folder if needed. */
export async function writeFileAtomic(
  path: string,
  data: string | Uint8Array | Iterable<string>,
  options: WriteOptions = {},
): Promise<void> {
  const pieces = typeof data === 'string' || data instanceof Uint8Array ? [data] : data;
  const fill = (temporary: string): void => {
    const descriptor = openSync(temporary, 'w');
    try {
      for (const piece of pieces) writeFileSync(descriptor, safeFor(descriptor, piece));
    } finally {
      closeSync(descriptor);
    }
  };
  await replaceFile(path, fill, options);
}

/**
 * Creates an empty temporary file beside `path`, lets `fill` write it, and then renames it to `path`.
 * A device or pipe, such as /dev/stdout, is written directly.
 */
export async function replaceFile<T>(
  path: string,
  fill: (temporary: string) => T | Promise<T>,
  { mode = 0o666, durable = false }: WriteOptions = {},
): Promise<T> {
  const existing = statOf(path);
  if (existing?.isDirectory()) throw new BrigError('USAGE', `${path}: is a folder`, 'Name a file to write.');
  if (existing && !existing.isFile()) return fill(path);
  if (existing) checkReplaceable(path);
  const target = existing ? realFilePath(path) : path;
  const temporary = join(dirname(target), `.${basename(target).slice(0, 60)}.${uniqueSuffix()}.tmp`);
  const discard = (): void => rmSync(temporary, { force: true });
  let release: (() => void) | undefined;
  try {
    mkdirSync(dirname(target), { recursive: true });
    release = onExit(discard);
    closeSync(openSync(temporary, 'wx', mode));
    const result = await fill(temporary);
    if (durable) flush(temporary);
    renameSync(temporary, target);
    return result;
  } catch (error) {
    if (statOf(temporary)) discard();
    const failedOn = failedPath(error);
    throw explainFileError(error, !failedOn || failedOn === temporary ? path : undefined);
  } finally {
    release?.();
  }
}

function uniqueSuffix(): string {
  return `${process.pid}-${Math.random().toString(36).slice(2, 8)}`;
}

function flush(path: string): void {
  const descriptor = openSync(path, 'r');
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Calls `use` with a new private folder under `parent`. The folder is removed afterwards, or when the process ends. */
export async function withScratchFolder<T>(parent: string, use: (folder: string) => Promise<T>): Promise<T> {
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, `.brig-${process.pid}-`));
  const release = onExit(() => removeTree(folder));
  try {
    return await use(folder);
  } finally {
    removeTree(folder);
    release();
  }
}

/** Like `rm -rf`, but it also removes read-only folders, which some source archives hold. */
export function removeTree(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  } catch (error) {
    if (!['EACCES', 'EPERM', 'ENOTEMPTY'].includes(errorCode(error) ?? '')) throw error;
    makeWritable(path);
    rmSync(path, { recursive: true, force: true });
  }
}

function makeWritable(folder: string): void {
  chmodSync(folder, 0o700);
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (entry.isDirectory()) makeWritable(join(folder, entry.name));
  }
}

/** Whether a process with this id exists, whoever owns it. */
export function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}

/** Removes the temporary files and scratch folders that killed runs left in `folder`. */
export function removeLeftovers(folder: string): void {
  if (!statOf(folder)?.isDirectory()) return;
  for (const name of readdirSync(folder)) {
    const owner = /^\.brig-(\d+)-\w{6}$/.exec(name) ?? /^\..*\.(\d+)-[a-z0-9]+\.tmp$/.exec(name);
    if (owner && !isRunning(Number(owner[1]))) removeTree(join(folder, name));
  }
}
