// Every child process starts here, in a process group of its own, so that it and its children end when Brig does.
import type { ChildProcess } from 'node:child_process';
import type { Readable, Writable } from 'node:stream';
import { onExit } from './cleanup.ts';
import { BrigError, errorCode } from './errors.ts';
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
  /** Null when a signal ended the child. */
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

/** Starts a program, with no shell. A program that is missing or can't be run is a BrigError with exit code 3. */
export async function start(program: string, args: readonly string[], options: StartOptions = {}): Promise<Child> {
  const { spawn } = await import('node:child_process');
  const { cwd, env = process.env, stdio = ['ignore', 'pipe', 'pipe'], interactive } = options;
  let child: ChildProcess;
  try {
    child = spawn(locate(program, options), args, { cwd, env, stdio, detached: !interactive });
  } catch (error) {
    // Most failures to start come as an event, but a refusal by a policy such as fapolicyd is thrown.
    throw errorCode(error) === 'EPERM' ? cannotRun(program, 'EPERM') : error;
  }
  if (child.pid !== undefined) return supervise(child, child.pid, options);
  const error = await new Promise<NodeJS.ErrnoException>((resolve) => child.once('error', resolve));
  throw cannotRun(program, error.code);
}

function locate(program: string, { env }: StartOptions): string {
  const file = program.includes('/') ? program : which(program, env?.PATH);
  if (!file) throw cannotRun(program, 'ENOENT');
  return file;
}

/** Kills the child's process group on a timeout and when Brig exits. execa's own options kill only the child. */
function supervise(child: ChildProcess, pid: number, { timeoutMs, interactive }: StartOptions): Child {
  const kill = (signal: NodeJS.Signals = 'SIGKILL'): void => {
    try {
      process.kill(interactive ? pid : -pid, signal);
    } catch {
      // The child has already ended.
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
    ? new BrigError('NO_PROGRAM', `${program}: not found`, `Install ${program}, or add its folder to PATH.`)
    : new BrigError(
        'NO_PROGRAM',
        `${program}: can't be run (${code})`,
        code === 'EPERM'
          ? 'A policy such as fapolicyd refuses it; see `brig manual hardened`.'
          : 'Check its permissions, and that its disk is not mounted noexec.',
      );
}

export interface RunOptions extends Omit<StartOptions, 'stdio'> {
  input?: string | Uint8Array;
  /** Output past this many bytes ends the child, and sets `overflowed`. 256 MiB by default. */
  maxOutput?: number;
}

export interface Outcome extends Ending {
  /** The program exited with 0, and all its output is here. */
  ok: boolean;
  overflowed: boolean;
  stdout: string;
  stderr: string;
}

/** How long to wait for output after the exit, since a daemon that the child left behind may hold its pipes open. */
const PIPE_GRACE_MS = 1000;
const DEFAULT_MAX_OUTPUT = 256 * 2 ** 20;

/** Runs a program to its end and collects its output. A failure of the program is an outcome, not an error. */
export async function run(program: string, args: readonly string[], options: RunOptions = {}): Promise<Outcome> {
  const { execa } = await import('execa');
  const { cwd, env = process.env, input, interactive, maxOutput = DEFAULT_MAX_OUTPUT } = options;
  const subprocess = execa(locate(program, options), args, {
    ...(input === undefined ? { stdin: 'ignore' } : { input }),
    cwd,
    env,
    extendEnv: false,
    detached: !interactive,
    cleanup: false,
    encoding: 'buffer',
    stripFinalNewline: false,
    maxBuffer: maxOutput,
    reject: false,
  });
  if (subprocess.pid === undefined) throw cannotRun(program, (await subprocess).code);
  const output = subprocess.then(({ stdout, stderr }): Output => [stdout, stderr]);
  return outcomeOf(supervise(subprocess, subprocess.pid, options), output, maxOutput);
}

/** Like `run`, with no input, for `gather`. Loading execa would take about as long as a whole default inventory. */
export async function runProbe(
  program: string,
  args: readonly string[],
  options: Omit<RunOptions, 'input'> = {},
): Promise<Outcome> {
  const { maxOutput = DEFAULT_MAX_OUTPUT } = options;
  const child = await start(program, args, options);
  const collect = (stream: Readable | null): Promise<Buffer> =>
    new Promise((resolve) => {
      const chunks: Buffer[] = [];
      stream?.on('data', (chunk: Buffer) => chunks.push(chunk)).once('close', () => resolve(Buffer.concat(chunks)));
    });
  return outcomeOf(child, Promise.all([collect(child.stdout), collect(child.stderr)]), maxOutput);
}

type Output = [stdout: Uint8Array, stderr: Uint8Array];

/** Waits for the child and its output. Closes the pipes after too much output, or if they stay open and idle. */
async function outcomeOf(child: Child, output: Promise<Output>, maxOutput: number): Promise<Outcome> {
  const pipes = [child.stdout, child.stderr];
  const closePipes = (): void => {
    for (const pipe of pipes) pipe?.destroy();
  };
  let total = 0;
  const count = (chunk: Buffer): void => {
    total += chunk.length;
    if (total <= maxOutput) return;
    child.kill();
    closePipes();
  };
  for (const pipe of pipes) pipe?.on('data', count);
  const ending = await child.ended;
  let seen = -1;
  const closeIfIdle = (): void => {
    if (total === seen) closePipes();
    seen = total;
  };
  const grace = setInterval(closeIfIdle, ending.timedOut ? 10 : PIPE_GRACE_MS);
  const [stdout, stderr] = await output.finally(() => clearInterval(grace));
  const overflowed = total > maxOutput;
  const ok = ending.exitCode === 0 && !overflowed;
  return { ...ending, ok, overflowed, stdout: textOf(stdout), stderr: textOf(stderr) };
}

function textOf(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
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
