// File system calls that both the live source and a replay use.
import { closeSync, constants, fstatSync, openSync, readSync, realpathSync, statSync } from 'node:fs';
import { errorCode } from '../../system/errors.ts';
import { ABSENT, type Answer, type FileStatus, type Miss } from './source.ts';

export function statusOf(path: string): Answer<FileStatus> {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found) return ABSENT;
  const kind = found.isFile() ? 'file' : found.isDirectory() ? 'folder' : 'other';
  const { mode, uid, gid, size, mtimeMs } = found;
  let real = kind === 'other' ? path : undefined;
  return {
    // Resolving a path takes three more system calls, and many callers only ask whether the file exists.
    get path(): string {
      real ??= realPath(path);
      return real;
    },
    kind,
    mode: mode & 0o7777,
    uid,
    gid,
    size,
    modified: mtimeMs / 1000,
  };
}

/** Bun resolves a path by opening the file, which on macOS needs read permission. */
function realPath(path: string): string {
  const real = attempt(realpathSync.native as (path: string) => string, path);
  return typeof real === 'string' ? real : path;
}

export async function hashOf(path: string): Promise<Answer<string>> {
  const { createHash } = await import('node:crypto');
  const hash = (descriptor: number, size: number): string => {
    const [state, block] = [createHash('sha256'), Buffer.allocUnsafe(Math.min(size + 1, 2 ** 18))];
    for (let count = readSync(descriptor, block); count > 0; count = readSync(descriptor, block))
      state.update(block.subarray(0, count));
    return state.digest('hex');
  };
  return attempt((file) => withRegularFile(file, hash), path);
}

export function tailOf(path: string, most: number): Answer<string> {
  return withRegularFile(path, (descriptor, size) => {
    const block = Buffer.allocUnsafe(Math.min(size, most));
    return block.toString('utf8', 0, readSync(descriptor, block, 0, block.length, size - block.length));
  });
}

/** Opening must not block if the path is a FIFO or a terminal. */
export const READ_FLAGS: number = constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY;

export function withRegularFile<T>(path: string, read: (descriptor: number, size: number) => T): Answer<T> {
  const descriptor = openSync(path, READ_FLAGS);
  try {
    const status = fstatSync(descriptor);
    return status.isFile() ? read(descriptor, status.size) : ABSENT;
  } finally {
    closeSync(descriptor);
  }
}

/** Turns a failed read into the reason for it. */
export function attempt<T>(read: (path: string) => Answer<T>, path: string): Answer<T> {
  try {
    return read(path);
  } catch (error) {
    return missOf(error);
  }
}

export function missOf(error: unknown): Miss {
  const code = errorCode(error) ?? '';
  if (code === 'EACCES' || code === 'EPERM') return { miss: 'denied' };
  // The last codes are how /proc and /sys say that a value does not apply.
  const absent = [
    'ENOENT',
    'ENOTDIR',
    'EISDIR',
    'ELOOP',
    'ENAMETOOLONG',
    'ESRCH',
    'EINVAL',
    'ENXIO',
    'ENODEV',
    'EOPNOTSUPP',
    'ENOTSUP',
  ];
  return absent.includes(code) ? ABSENT : { miss: 'failed' };
}
