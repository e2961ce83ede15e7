// GNU make's jobserver: a pipe that holds one byte for each job that may still start. Every make reads and returns
// these tokens, and Brig holds one for each package being built, so that all builds together keep to one budget.
import { closeSync, openSync, read, writeSync } from 'node:fs';
import { join } from 'node:path';
import { onExit } from '../../system/cleanup.ts';
import { BrigError } from '../../system/errors.ts';
import { run } from '../../system/process.ts';

/** For children that get the pipe as descriptors 3 and 4. Make renamed the option in 4.2, and ignores an unknown one. */
export const JOBSERVER_FLAGS = '-j --jobserver-fds=3,4 --jobserver-auth=3,4';

export interface Tokens {
  /** Waits for a token. Only one call may be waiting. */
  acquire(): Promise<void>;
  release(count: number): void;
}

export interface Jobserver extends Tokens {
  /** The pipe, for children. */
  descriptor: number;
}

/** Gives `use` a jobserver whose pipe is empty: the caller starts with all the tokens. */
export async function withJobserver<T>(folder: string, use: (jobserver: Jobserver) => Promise<T>): Promise<T> {
  const path = join(folder, '.jobs');
  const made = await run('mkfifo', [path]);
  if (!made.ok) throw new BrigError('MISSING', made.stderr.trim(), 'Choose a prefix on an ordinary Unix disk.');
  // Make sets its descriptor to non-blocking, so Brig reads from a second descriptor.
  const [ours, descriptor] = [openSync(path, 'r+'), openSync(path, 'r+')];
  let waiting: Promise<void> | undefined;
  const release = (count: number): void => {
    if (count > 0) writeSync(ours, '+'.repeat(count));
  };
  const acquire = (): Promise<void> => {
    waiting = new Promise((resolve) => read(ours, Buffer.alloc(1), 0, 1, null, () => resolve()));
    return waiting;
  };
  // A read that is waiting can't be cancelled, and would keep the process from ending.
  const wake = (): void => release(256);
  const forget = onExit(wake);
  try {
    return await use({ descriptor, acquire, release });
  } finally {
    forget();
    wake();
    await waiting;
    closeSync(ours);
    closeSync(descriptor);
  }
}
