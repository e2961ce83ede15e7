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

/** The kinds of error, by exit code. `ERR_BRIG_` and the kind make the error's code. Never rename or reuse a kind. */
const KINDS = {
  usage: [
    'OUTPUT_IS_INPUT',
    'FILE_IN_THE_WAY',
    'NEWER_FORMAT',
    'LIMIT',
    'SYNTAX',
    'NO_RECIPE',
    'VERSION_CONFLICT',
    'NOT_A_BUNDLE',
    'KEY',
    'PREFIX_PATH',
    'PREFIX_MOVED',
    'NOT_INSTALLED',
    'BAD_TRACE',
    'DAMAGED_RECORD',
    'NO_TOOLCHAIN',
    'NOT_AN_INVENTORY',
    'NOT_RESULTS',
    'NO_HOST',
    'NO_TERMINAL',
    'NO_FILE',
    'RECIPE',
    'NO_PROJECT',
    'PROJECT',
    'LOCK_OUT_OF_DATE',
    'USAGE',
  ],
  missing: [
    'REQUIREMENTS',
    'HOST_LACKS',
    'BASE_MISSING',
    'WRONG_TARGET',
    'DISK_FULL',
    'PERMISSION',
    'NO_ENGINE',
    'NO_NAMESPACES',
    'NO_PROGRAM',
    'MISSING',
  ],
  network: ['NOT_CACHED', 'CERTIFICATE', 'MIRROR', 'INDEX_MAPPING', 'SERVER_REFUSED', 'NETWORK'],
  integrity: ['SIGNATURE', 'PARTS', 'DAMAGED_BUNDLE', 'CHECKSUM', 'UNSAFE_ARCHIVE', 'ARCHIVE_LIMIT', 'INTEGRITY'],
  failed: ['PATCH', 'UNDECLARED', 'FILE_CONFLICT', 'BUILD', 'TRIAL', 'FAILED'],
  partial: ['PARTIAL'],
} as const;

export type ErrorKind = (typeof KINDS)[keyof typeof KINDS][number];

export const EXIT_CODES = Object.fromEntries(
  Object.entries(KINDS).flatMap(([exit, kinds]) => kinds.map((kind) => [kind, Exit[exit as keyof typeof KINDS]])),
) as Record<ErrorKind, ExitCode>;

/** A failure that the user can act on: `message` names the subject and the cause, and `hint` the next step. */
export class BrigError extends Error {
  readonly kind: ErrorKind;
  readonly exitCode: ExitCode;
  readonly hint: string | undefined;

  constructor(kind: ErrorKind, message: string, hint?: string) {
    super(message);
    this.name = 'BrigError';
    this.kind = kind;
    this.exitCode = EXIT_CODES[kind];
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

const FILE_ERRORS: Record<string, [ErrorKind, string, string]> = {
  ENOENT: ['NO_FILE', 'no such file or folder', CHECK_PATH],
  ENOTDIR: ['USAGE', 'a part of this path is a file, not a folder', CHECK_PATH],
  EISDIR: ['USAGE', 'is a folder, where a file is needed', CHECK_PATH],
  EEXIST: ['FILE_IN_THE_WAY', 'a file is in the way', 'Move it, or choose another path.'],
  ELOOP: ['USAGE', 'its symbolic links form a loop', CHECK_PATH],
  ENAMETOOLONG: ['USAGE', 'the name is too long', 'Choose a shorter path.'],
  EACCES: ['PERMISSION', 'permission denied', CHECK_PERMISSIONS],
  EPERM: ['PERMISSION', 'operation not permitted', CHECK_PERMISSIONS],
  EROFS: ['PERMISSION', 'the file system is read-only', 'Choose a path on a disk that can be written.'],
  ENOSPC: ['DISK_FULL', 'no space left on the disk', FREE_SPACE],
  EDQUOT: ['DISK_FULL', 'the disk quota is used up', FREE_SPACE],
  EFBIG: ['DISK_FULL', 'the file is too large for this file system', 'Choose another disk, or write smaller files.'],
  EMFILE: ['MISSING', 'too many open files', 'Raise the limit with `ulimit -n`.'],
  EIO: ['MISSING', 'the disk reported an input/output error', 'Check the disk or medium.'],
};

/** The path that a file system error is about. A copy or a rename has two paths, and only the second is written. */
export function failedPath(error: unknown): string | undefined {
  const { path, dest } = error as { path?: string; dest?: string };
  const isOfWriting = ['ENOSPC', 'EDQUOT', 'EFBIG', 'EROFS', 'EEXIST'].includes(errorCode(error) ?? '');
  return (isOfWriting && dest) || path;
}

/** Turns a file system error into a BrigError about `subject`, or else its own path. Other errors are unchanged. */
export function explainFileError(error: unknown, subject?: string): unknown {
  const known = FILE_ERRORS[errorCode(error) ?? ''];
  if (!known) return error;
  const [kind, cause, hint] = known;
  const about = subject ?? failedPath(error);
  return new BrigError(kind, about ? `${about}: ${cause}` : cause, hint);
}
