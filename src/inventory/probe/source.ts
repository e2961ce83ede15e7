// Where a probe's answers come from: this host, or a recording of another.
import type { Platform, State } from '../model.ts';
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
  file(path: string): Answer<string>;
  /** Like `file`, but off the main thread, for a read that might never return. */
  slowFile(path: string): Promise<Answer<string>>;
  folder(path: string): Answer<string[]>;
  link(path: string): Answer<string>;
  space(mountpoint: string): Promise<Answer<Space>>;
  command(name: CommandName, options: CommandOptions): Promise<Answer<string>>;
}
