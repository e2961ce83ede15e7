// File system calls that both the live source and a replay use.
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { errorCode } from '../../system/errors.ts';
import { ABSENT, type Answer, type FileStatus, type Miss } from './source.ts';

export function statusOf(path: string): Answer<FileStatus> {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found) return ABSENT;
  const kind = found.isFile() ? 'file' : found.isDirectory() ? 'folder' : 'other';
  const { mode, uid, gid, size } = found;
  return { path: kind === 'other' ? path : realPath(path), kind, mode: mode & 0o7777, uid, gid, size };
}

/** Bun resolves a path by opening it, which on macOS needs read permission. */
function realPath(path: string): string {
  const real = attempt(realpathSync.native as (path: string) => string, path);
  return typeof real === 'string' ? real : path;
}

export async function hashOf(path: string): Promise<Answer<string>> {
  const { createHash } = await import('node:crypto');
  return attempt((file) => createHash('sha256').update(readFileSync(file)).digest('hex'), path);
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
  // The last ones are how /proc and /sys say that a value does not apply.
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
