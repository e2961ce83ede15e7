// One SSH connection to a host, over which Brig runs a script and exchanges messages with it.
import { randomBytes } from 'node:crypto';
import type { Readable, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { isTarget, type Target } from '../../executable/targets.ts';
import { BrigError } from '../../system/errors.ts';
import { type Child, shellQuote, start } from '../../system/process.ts';
import { formatDuration } from '../../system/units.ts';
import commonScript from './common.sh?raw';
import { type RemoteMessage, readMessages } from './messages.ts';

export interface SessionOptions {
  /** Seconds that the host may take. While a file is copied, seconds that the copy may stall. */
  timeout: number;
  /** Seconds that the login may take, if less than `timeout`. */
  loginTimeout?: number;
  sudo?: boolean;
  remoteDir?: string;
}

/** A remote script, and Brig's side of the exchange with it. */
export interface Dialogue<T> {
  script: string;
  /** The script's variables and arguments. */
  variables: Record<string, string>;
  args?: readonly string[];
  /** Gives the result, or the cause of a failure that ssh's messages may explain further. */
  talk(channel: Channel): Promise<T | string>;
}

export interface Channel {
  target: Target;
  /** The port that the SSH server answered on, and on loopback, where each address may be a machine, the address too. */
  endpoint: string;
  /** The script's next message. Throws if the script has failed, or the connection has closed. */
  next(): Promise<RemoteMessage>;
  /** A broken connection is reported by `next`. */
  write(data: string | Uint8Array): Promise<void>;
  endInput(): void;
  /** Stops the timeout while local work is done. */
  meanwhile<T>(work: Promise<T>): Promise<T>;
}

/**
 * The only command that the login shell sees. It has no backslash, line break or `!` in its quotes, so sh, csh and fish
 * all read it the same way. `read` consumes just one line, so the script gets the rest of the input.
 */
const BOOTSTRAP = `exec /bin/sh -c 'IFS= read -r script; eval "$(printf %b "$script")"'`;

const NO_LOGIN = 'the connection closed before the host had answered';

/** Only this much of the end of ssh's messages is kept. */
const STDERR_LIMIT = 8192;

/** The connection ended before the host had answered. `stderr` is what ssh and the host said. */
export class SessionError extends BrigError {
  readonly stderr: string;
  readonly hadLoggedIn: boolean;

  constructor(cause: string, stderr: string, hadLoggedIn: boolean) {
    super('NETWORK', cause);
    this.stderr = stderr;
    this.hadLoggedIn = hadLoggedIn;
  }
}

/** Ends a dialogue early. */
class Interruption extends Error {}

/** Runs the script on the host that `ssh` reaches with these arguments. */
export async function runSession<T>(
  sshArguments: readonly string[],
  dialogue: Dialogue<T>,
  options: SessionOptions,
): Promise<T> {
  // BatchMode doesn't reach the ssh that a ProxyJump starts, which with no terminal would ask in a window.
  const env = { ...process.env, SSH_ASKPASS_REQUIRE: 'never' };
  const child = await start('ssh', [...sshArguments, BOOTSTRAP], { env, stdio: ['pipe', 'pipe', 'pipe'] });
  let stderr = '';
  child.stderr?.on('data', (chunk: Buffer) => {
    stderr = (stderr + chunk).slice(-STDERR_LIMIT);
  });
  const silent = new Promise((resolve) => child.stderr?.once('close', resolve));
  const clock = startClock(child, Math.min(options.timeout, options.loginTimeout ?? Infinity));
  try {
    const result = await converse(child, dialogue, options, clock);
    if (typeof result !== 'string') return result;
    // With ControlPersist, a background ssh keeps the pipe open, so don't wait for it to close.
    await Promise.race([silent, sleep(1000, undefined, { ref: false })]);
    if (clock.hasRunOut()) throw new BrigError('NETWORK', `timed out after ${formatDuration(clock.seconds)}`);
    throw new SessionError(result, stderr, result !== NO_LOGIN);
  } finally {
    await hangUp(child);
    clock.stop();
  }
}

/** Gives ssh time to exit cleanly, but does not wait for background programs that a login profile started. */
async function hangUp(child: Child): Promise<void> {
  child.stdin?.end();
  const killTimer = setTimeout(child.kill, 500);
  await child.ended;
  clearTimeout(killTimer);
  for (const stream of [child.stdin, child.stdout, child.stderr]) stream?.destroy();
}

interface Clock {
  /** The timeout that applies after the next `restart`. */
  seconds: number;
  /** Starts the timeout again from zero. */
  restart(): void;
  stop(): void;
  /** Stops the timeout while local work is done, and then restarts it. */
  without<T>(work: Promise<T>): Promise<T>;
  hasRunOut(): boolean;
}

function startClock(child: Child, seconds: number): Clock {
  let timer: NodeJS.Timeout | undefined;
  let expired = false;
  const expire = (): void => {
    expired = true;
    child.kill();
    child.stdout?.destroy();
  };
  const stop = (): void => clearTimeout(timer);
  const restart = (): void => {
    stop();
    timer = setTimeout(expire, Math.min(clock.seconds * 1000, 2 ** 31 - 1));
  };
  const without = <T>(work: Promise<T>): Promise<T> => {
    stop();
    return work.finally(restart);
  };
  const clock = { seconds, restart, stop, without, hasRunOut: () => expired };
  restart();
  return clock;
}

async function converse<T>(
  child: Child,
  dialogue: Dialogue<T>,
  options: SessionOptions,
  clock: Clock,
): Promise<T | string> {
  const stdin = child.stdin as Writable;
  const mark = `brig-${randomBytes(8).toString('hex')}`;
  const script = scriptOf(dialogue, { mark, ...options });
  stdin.write(`${script.replaceAll('\\', '\\\\').replaceAll('\n', '\\n')}\n`);
  const messages = readMessages(child.stdout as Readable, mark);
  let closure = NO_LOGIN;
  const next = async (): Promise<RemoteMessage> => {
    const { value } = await messages.next();
    if (!value || value.kind === 'failed') throw new Interruption(value ? value.words.join(' ') : closure);
    return value;
  };
  const write = async (data: string | Uint8Array): Promise<void> => {
    await new Promise((resolve) => stdin.write(data, resolve));
    if (!clock.hasRunOut()) clock.restart();
  };
  try {
    const { words } = await next();
    closure = 'the connection closed before the host had answered in full';
    clock.seconds = options.timeout;
    clock.restart();
    const machine = { target: targetOf(words), endpoint: endpointOf(words) };
    return await dialogue.talk({ ...machine, next, write, endInput: () => stdin.end(), meanwhile: clock.without });
  } catch (error) {
    if (error instanceof Interruption) return error.message;
    throw error;
  } finally {
    await messages.return(undefined);
  }
}

/** The whole script, with its variables and without its comments. */
export function scriptOf(
  { script, variables, args = [] }: Omit<Dialogue<unknown>, 'talk'>,
  { mark, sudo, remoteDir = '' }: { mark: string } & Pick<SessionOptions, 'sudo' | 'remoteDir'>,
): string {
  const all = { mark, use_sudo: sudo ? 'yes' : '', only_folder: remoteDir, ...variables };
  const settings = Object.entries(all).map(([name, value]) => `${name}=${shellQuote(value)}\n`);
  const setArguments = args.length > 0 ? `set -- ${args.map(shellQuote).join(' ')}\n` : '';
  return settings.join('') + setArguments + (commonScript + script).replace(/^ *#.*\n/gm, '');
}

const ARCHITECTURES = new Map([
  ['x86_64', 'x64'],
  ['amd64', 'x64'],
  ['aarch64', 'arm64'],
  ['arm64', 'arm64'],
]);

/** From `uname -s`, `uname -m` and the kind of C library. */
export function targetOf([system = '', machine = '', libc]: readonly string[]): Target {
  const name = `${system.toLowerCase()}-${ARCHITECTURES.get(machine)}${libc === 'musl' ? '-musl' : ''}`;
  if (isTarget(name)) return name;
  throw new BrigError('WRONG_TARGET', `Brig has no executable for ${system} on ${machine}`);
}

/** The last two words are the server's address and port from $SSH_CONNECTION. */
function endpointOf(words: readonly string[]): string {
  const [address = '', port = ''] = words.slice(5);
  return address.startsWith('127.') ? `${address}:${port}` : port;
}
