// Every child process starts here, in a process group of its own, so that it and its children end when Brig does.
import type { Readable, Writable } from 'node:stream';
import { onExit } from './cleanup.ts';
import { BrigError, Exit } from './errors.ts';
import { which } from './which.ts';

/** A number is an open file descriptor of ours. */
export type Stdio = 'pipe' | 'ignore' | 'inherit' | number;

export interface StartOptions {
  cwd?: string;
  /** The child's whole environment. By default it is ours. */
  env?: NodeJS.ProcessEnv;
  /** Standard input, output and error, then any further descriptors. By default no input, and two pipes. */
  stdio?: Stdio[];
  /** After this long the child and its children are killed, and `timedOut` is set. */
  timeoutMs?: number;
  /** Stay in our process group, for a program that may prompt on the terminal. */
  interactive?: boolean;
}

export interface Ending {
  /** Null when a signal ended it. */
  exitCode: number | null;
  signal: string | null;
  timedOut: boolean;
}

export interface Child {
  pid: number;
  stdin: Writable | null;
  stdout: Readable | null;
  stderr: Readable | null;
  /** Settles when the child has exited, and never rejects. Its pipes may still hold output. */
  ended: Promise<Ending>;
  /** Signals the child and its children, with SIGKILL by default. */
  kill(signal?: NodeJS.Signals): void;
}

/** Starts a program, with no shell. One that is missing or can't be run is a BrigError with exit code 3. */
export async function start(program: string, args: readonly string[], options: StartOptions = {}): Promise<Child> {
  const { spawn } = await import('node:child_process');
  const { cwd, env = process.env, stdio = ['ignore', 'pipe', 'pipe'], timeoutMs, interactive = false } = options;
  const file = program.includes('/') ? program : which(program, options.env?.PATH);
  if (!file) throw cannotRun(program, 'ENOENT');
  const child = spawn(file, args, { cwd, env, stdio, detached: !interactive });
  const { pid } = child;
  if (pid === undefined) {
    const error = await new Promise<NodeJS.ErrnoException>((resolve) => child.once('error', resolve));
    throw cannotRun(program, error.code);
  }
  const kill = (signal: NodeJS.Signals = 'SIGKILL'): void => {
    try {
      process.kill(interactive ? pid : -pid, signal);
    } catch {
      // It has already ended.
    }
  };
  const release = onExit(kill);
  let timedOut = false;
  const expire = (): void => {
    timedOut = true;
    kill();
  };
  const timer = timeoutMs === undefined ? undefined : setTimeout(expire, Math.min(timeoutMs, 2 ** 31 - 1));
  // A child that stops reading early reports that by its exit code.
  child.stdin?.on('error', () => undefined);
  const ended = new Promise<Ending>((resolve) => {
    child.once('exit', (exitCode, signal) => {
      clearTimeout(timer);
      release();
      resolve({ exitCode, signal, timedOut });
    });
  });
  return { pid, stdin: child.stdin, stdout: child.stdout, stderr: child.stderr, ended, kill };
}

function cannotRun(program: string, code: string | undefined): BrigError {
  return code === 'ENOENT'
    ? new BrigError(Exit.missing, `${program}: not found`, `Install ${program}, or add its folder to PATH.`)
    : new BrigError(
        Exit.missing,
        `${program}: can't be run (${code})`,
        'Check its permissions, and that its disk is not mounted noexec.',
      );
}

export interface RunOptions extends Omit<StartOptions, 'stdio'> {
  input?: string | Uint8Array;
  /** Output past this many bytes ends the child, and sets `overflowed`. 256 MiB by default. */
  maxOutput?: number;
}

export interface Outcome extends Ending {
  /** It exited with 0, and all its output is here. */
  ok: boolean;
  overflowed: boolean;
  stdout: string;
  stderr: string;
}

/** How long to wait for output after the exit, since a daemon that the child left behind may hold its pipes open. */
const PIPE_GRACE_MS = 1000;

/** Runs a program to its end and collects its output. A failure of the program is an outcome, not an error. */
export async function run(program: string, args: readonly string[], options: RunOptions = {}): Promise<Outcome> {
  const { input, maxOutput = 256 * 2 ** 20 } = options;
  const child = await start(program, args, {
    ...options,
    stdio: [input === undefined ? 'ignore' : 'pipe', 'pipe', 'pipe'],
  });
  let total = 0;
  const collect = (stream: Readable | null): Promise<string> =>
    new Promise((resolve) => {
      const chunks: Buffer[] = [];
      stream?.on('data', (chunk: Buffer) => {
        total += chunk.length;
        if (total > maxOutput) child.kill();
        else chunks.push(chunk);
      });
      stream?.once('close', () => resolve(Buffer.concat(chunks).toString()));
    });
  const output = Promise.all([collect(child.stdout), collect(child.stderr)]);
  child.stdin?.end(input);
  const ending = await child.ended;
  let seen = -1;
  const grace = setInterval(
    () => {
      if (total === seen || total > maxOutput) for (const stream of [child.stdout, child.stderr]) stream?.destroy();
      seen = total;
    },
    ending.timedOut ? 10 : PIPE_GRACE_MS,
  );
  const [stdout, stderr] = await output;
  clearInterval(grace);
  const overflowed = total > maxOutput;
  return { ...ending, ok: ending.exitCode === 0 && !overflowed, overflowed, stdout, stderr };
}

/** `exited with 2`, `was ended by SIGSEGV` or `timed out`. */
export function describeEnding({ exitCode, signal, timedOut }: Ending): string {
  if (timedOut) return 'timed out';
  return signal ? `was ended by ${signal}` : `exited with ${exitCode}`;
}

/** Quotes text as one word for `sh`. */
export function shellQuote(text: string): string {
  return /^[\w@%+:,./-][\w@%+=:,./-]*$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}
