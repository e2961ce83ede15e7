// Where a probe's answers come from: this host, or a recording of another.
import type { Platform, SectionName, State } from '../model.ts';
import type { CommandName } from './commands.ts';

/** Why there is no answer. */
export interface Miss {
  miss: 'absent' | Extract<State, 'denied' | 'timeout' | 'failed'>;
}

export type Answer<T> = T | Miss;

export const ABSENT: Miss = { miss: 'absent' };

export function isMiss(answer: unknown): answer is Miss {
  return typeof answer === 'object' && answer !== null && 'miss' in answer;
}

/** A file system's bytes. */
export interface Space {
  size: number;
  used: number;
  available: number;
}

/** A file or folder, after symlinks are followed. */
export interface FileStatus {
  /** The real path. */
  path: string;
  kind: 'file' | 'folder' | 'other';
  /** The permission bits. */
  mode: number;
  uid: number;
  gid: number;
  size: number;
  /** Seconds since 1970. Older recordings lack it. */
  modified?: number;
}

/** The environment variables that collectors may read. A recording saves these, and no others. */
export const VARIABLES = [
  'PATH',
  'HOME',
  'TMPDIR',
  'DEVELOPER_DIR',
  'PYENV_VERSION',
  'RUSTUP_HOME',
  'RUSTUP_TOOLCHAIN',
] as const;

export type Environment = Partial<Record<(typeof VARIABLES)[number], string>>;

export interface CommandOptions {
  /** Added to the command's own arguments. */
  args: readonly string[];
  timeoutMs: number;
  /** Folders that must not be accessed. */
  avoid: (folder: string) => boolean;
}

export interface Source {
  readonly platform: Platform;
  /** The moment that the inventory describes. */
  readonly time: Date;
  /** Brig's prefix. */
  readonly prefix: string;
  readonly environment: Environment;
  /** False for a section that was not read when a recording was made. */
  covers(section: SectionName): boolean;
  file(path: string): Answer<string>;
  bytes(path: string): Answer<Buffer>;
  /**
   * Passes a file to `visit` in pieces of whole paragraphs, each valid only during the call. Use this for a large file
   * of which little is needed, since allocating memory for the whole file would take longer than reading it.
   */
  paragraphs(path: string, visit: (piece: Buffer) => void): Answer<true>;
  /** The last `size` bytes of a log, as text. */
  tail(path: string, size: number): Answer<string>;
  /** Like `file`, but off the main thread, for a read that might never return. */
  slowFile(path: string): Promise<Answer<string>>;
  folder(path: string): Answer<string[]>;
  link(path: string): Answer<string>;
  stat(path: string): Answer<FileStatus>;
  /** The SHA-256 of a file's bytes, in hexadecimal. */
  hash(path: string): Promise<Answer<string>>;
  space(mountpoint: string): Promise<Answer<Space>>;
  /** Like `space`, but on the main thread, which saves starting the thread pool. */
  localSpace(path: string): Answer<Space>;
  command(name: CommandName, options: CommandOptions): Promise<Answer<string>>;
}
