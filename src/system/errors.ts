/** Exit codes. Scripts rely on them, so their meanings never change. */
export const Exit = {
  done: 0,
  /** A comparison found differences. */
  differs: 1,
  /** Bad usage or bad input. */
  usage: 2,
  /** A tool, permission or disk space is missing. */
  missing: 3,
  /** Network or server failure. */
  network: 4,
  /** Checksum, signature or unsafe archive. */
  integrity: 5,
  /** A build or trial failed. */
  failed: 6,
  /** Partly done: some hosts, some documents. */
  partial: 7,
} as const;

export type ExitCode = (typeof Exit)[keyof typeof Exit];

/** A failure that the user can act on: `message` names the subject and the cause, and `hint` the next step. */
export class BrigError extends Error {
  readonly exitCode: ExitCode;
  readonly hint: string | undefined;

  constructor(exitCode: ExitCode, message: string, hint?: string) {
    super(message);
    this.name = 'BrigError';
    this.exitCode = exitCode;
    this.hint = hint;
  }
}

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === 'string' ? code : undefined;
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const CHECK_PATH = 'Check the path, and the folder that you are in.';
const CHECK_PERMISSIONS = 'Choose a path that this user may use, or change its permissions.';
const FREE_SPACE = 'Free some space or choose another disk, then run the command again.';

const FILE_ERRORS: Record<string, [ExitCode, string, string]> = {
  ENOENT: [Exit.usage, 'no such file or folder', CHECK_PATH],
  ENOTDIR: [Exit.usage, 'a part of this path is a file, not a folder', CHECK_PATH],
  EISDIR: [Exit.usage, 'is a folder, where a file is needed', CHECK_PATH],
  EEXIST: [Exit.usage, 'a file is in the way', 'Move it, or choose another path.'],
  ELOOP: [Exit.usage, 'its symbolic links form a loop', CHECK_PATH],
  ENAMETOOLONG: [Exit.usage, 'the name is too long', 'Choose a shorter path.'],
  EACCES: [Exit.missing, 'permission denied', CHECK_PERMISSIONS],
  EPERM: [Exit.missing, 'operation not permitted', CHECK_PERMISSIONS],
  EROFS: [Exit.missing, 'the file system is read-only', 'Choose a path on a disk that can be written.'],
  ENOSPC: [Exit.missing, 'no space left on the disk', FREE_SPACE],
  EDQUOT: [Exit.missing, 'the disk quota is used up', FREE_SPACE],
  EFBIG: [Exit.missing, 'the file is too large for this file system', 'Choose another disk, or write smaller files.'],
  EMFILE: [Exit.missing, 'too many open files', 'Raise the limit with `ulimit -n`.'],
  EIO: [Exit.missing, 'the disk reported an input/output error', 'Check the disk or medium.'],
};

/** Turns a file system error into a BrigError about `subject`, or else its own path. Other errors are unchanged. */
export function explainFileError(error: unknown, subject?: string): unknown {
  const known = FILE_ERRORS[errorCode(error) ?? ''];
  if (!known) return error;
  const [exitCode, cause, hint] = known;
  const about = subject ?? (error as { path?: string }).path;
  return new BrigError(exitCode, about ? `${about}: ${cause}` : cause, hint);
}
