// Writes the file of events, and keeps it under its limit.
import { closeSync, fchmodSync, fstatSync, ftruncateSync, openSync, readSync, writeFileSync } from 'node:fs';
import { BrigError, errorMessage, explainFileError } from '../../system/errors.ts';
import { statOf, writeFileAtomic } from '../../system/files.ts';
import { writeAll } from '../../system/output.ts';
import { warn } from '../../system/progress.ts';
import { withoutSecrets } from '../privacy/secrets.ts';
import { tailOf } from '../probe/attempt.ts';
import type { HostEvent } from './describe.ts';
import { EVENT_FORMAT, parseEventLine } from './format.ts';

/** An event that has not been given its time. */
export type Change = Omit<HostEvent, 'time'>;

const LONGEST_COMMAND = 2000;
/** How many lines wait in memory while the file can't be written. */
const MOST_WAITING = 1000;

export function eventLine(change: Change, time: Date = new Date()): string {
  // The command is cut after it is masked, so that the cut can't hide the word that marks a secret.
  const masked = withoutSecrets(change) as Change;
  const command = masked.command?.slice(0, LONGEST_COMMAND);
  return `${JSON.stringify({ format: EVENT_FORMAT, time: time.toISOString(), ...masked, command })}\n`;
}

/** Refuses a file that holds something else, since its start would one day be cut off. */
export function checkEventFile(path: string): void {
  const existing = statOf(path);
  if (!existing || (existing.isFile() && existing.size === 0)) return;
  if (!existing.isFile())
    throw new BrigError('USAGE', `${path}: is not a regular file`, 'Name a file, or - for standard output.');
  const descriptor = openSync(path, 'r');
  const start = Buffer.alloc(2 ** 16);
  const [first = ''] = start.toString('utf8', 0, readSync(descriptor, start)).trimStart().split('\n');
  closeSync(descriptor);
  // A crash may have cut the first line short.
  if (parseEventLine(first, path) || first.startsWith(`{"format":${EVENT_FORMAT},"time":"`)) return;
  throw new BrigError(
    'FILE_IN_THE_WAY',
    `${path}: is not a file of events`,
    'Name a new file, or one that --watch wrote.',
  );
}

export class EventLog {
  private waiting: string[] = [];
  private isFailing = false;

  constructor(
    private readonly path: string,
    /** Bytes. */
    private readonly limit: number,
  ) {}

  /** Appends at once, and throws if it can't. The file is opened each time, so the file may be rotated or deleted. */
  append(text: string): void {
    if (this.path === '-') {
      writeAll(1, text);
      return;
    }
    const descriptor = openSync(this.path, 'a+', 0o600);
    const { size, mode } = fstatSync(descriptor);
    try {
      if (mode & 0o177) fchmodSync(descriptor, 0o600);
      const last = Buffer.from('\n');
      if (size > 0) readSync(descriptor, last, 0, 1, size - 1);
      writeFileSync(descriptor, last.toString() === '\n' ? text : `\n${text}`);
    } catch (error) {
      // A full disk may have taken a part of the text.
      ftruncateSync(descriptor, size);
      throw error;
    } finally {
      closeSync(descriptor);
    }
  }

  /** Writes these changes and any that are waiting. A failure, such as a full disk, is reported once and then retried. */
  async write(changes: readonly Change[]): Promise<void> {
    const now = new Date();
    this.waiting = this.waiting.concat(changes.map((change) => eventLine(change, now)));
    if (this.waiting.length === 0) return;
    try {
      await this.store(this.waiting.join(''));
      [this.waiting, this.isFailing] = [[], false];
    } catch (error) {
      if (!this.isFailing)
        warn(`${errorMessage(explainFileError(error, this.path))}; keeping the newest events until it can be written`);
      [this.waiting, this.isFailing] = [this.waiting.slice(-MOST_WAITING), true];
    }
  }

  /** Where the text would pass the limit, the file is replaced by the newest lines that fill half of the limit. */
  private async store(text: string): Promise<void> {
    const size = this.path === '-' ? undefined : (statOf(this.path)?.size ?? 0);
    if (size === undefined || size + Buffer.byteLength(text) < this.limit) return this.append(text);
    const half = Math.floor(this.limit / 2);
    const old = size > 0 ? tailOf(this.path, half + 1) : '';
    const all = Buffer.from(`${typeof old === 'string' ? old.trimEnd() : ''}\n${text}`);
    const kept = all.subarray(all.indexOf('\n', Math.max(all.length - half - 1, 0)) + 1);
    await writeFileAtomic(this.path, kept, { mode: 0o600, durable: true });
  }
}
