import { closeSync, constants, openSync, read, writeSync } from 'node:fs';
import { onExit } from '../../system/cleanup.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { run } from '../../system/process.ts';

/** No valid line is longer. Longer ones are cut, so that a writer that sends no line end can't fill the memory. */
const LINE_LIMIT = 1024;
/** How long to wait for a line end after a complete command, as from `printf exit > FIFO`. */
const SILENCE_MS = 1000;

export interface FifoListener {
  /** Settles when `handle` has asked to stop, or after `close`. */
  done: Promise<void>;
  /** Handles the lines that have already been written, then stops. */
  close(): Promise<void>;
}

/** Makes a FIFO unless one is there, and says whether it made one. */
export async function ensureFifo(path: string): Promise<boolean> {
  const existing = statOf(path);
  if (existing?.isFIFO()) return false;
  if (existing) throw new BrigError('USAGE', `${path}: not a FIFO`, 'Name a FIFO, or a path where one can be made.');
  const { ok, stderr } = await run('mkfifo', ['-m', '600', '--', path]);
  if (!ok)
    throw new BrigError('MISSING', `${path}: can't make a FIFO there (${stderr.trim()})`, 'Choose another folder.');
  return true;
}

/** Hands each line written to a FIFO to `handle`, one at a time, until `handle` returns `stop`. */
export function listen(path: string, handle: (line: string) => Promise<'stop' | undefined>): FifoListener {
  // Opened for writing too, so that the open doesn't block, and there is no end of file when a writer closes.
  const input = openSync(path, constants.O_RDWR);
  const wake = openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
  const lastLine = `end-${Math.random()}`;
  let open = true;
  /** A read can't be cancelled, and would keep the process from ending, so the read is given something to read. */
  const send = (text: string): boolean => {
    try {
      return !open || writeSync(wake, text) > 0;
    } catch {
      return false;
    }
  };
  const release = onExit(() => send('\n'));
  const consume = async (): Promise<void> => {
    for await (const line of linesOf(input, () => send('\n'))) {
      if (line === lastLine || (line.trim() !== '' && (await handle(line)) === 'stop')) return;
    }
  };
  const done = consume().finally(() => {
    open = false;
    release();
    for (const descriptor of [input, wake]) closeSync(descriptor);
  });
  const close = async (): Promise<void> => {
    while (!send(`\n${lastLine}\n`)) await new Promise((resolve) => setTimeout(resolve, 10));
    await done;
  };
  return { done, close };
}

async function* linesOf(descriptor: number, endLine: () => void): AsyncGenerator<string> {
  const buffer = Buffer.allocUnsafe(65536);
  for (let partial = ''; ; ) {
    const lineEndTimer = /^(init|close|exit)$/.test(partial) ? setTimeout(endLine, SILENCE_MS) : undefined;
    const count = await new Promise<number>((resolve, reject) => {
      read(descriptor, buffer, 0, buffer.length, null, (error, bytes) => (error ? reject(error) : resolve(bytes)));
    });
    clearTimeout(lineEndTimer);
    const lines = (partial + buffer.toString('latin1', 0, count)).split('\n').map((line) => line.slice(0, LINE_LIMIT));
    partial = lines.pop() ?? '';
    yield* lines;
  }
}
