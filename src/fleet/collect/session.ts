// One SSH connection to a host, over which Brig's executable is found or copied, and run. The host runs remote.sh.
import { randomBytes } from 'node:crypto';
import { createReadStream } from 'node:fs';
import type { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { isTarget, type Target, targetRequirement } from '../../executable/targets.ts';
import { BrigError } from '../../system/errors.ts';
import { type Child, shellQuote, start } from '../../system/process.ts';
import { formatDuration } from '../../system/units.ts';
import type { ExecutableProvider } from './executables.ts';
import { readMessages } from './messages.ts';
import remoteScript from './remote.sh?raw';

export interface SessionOptions {
  /** The arguments of `brig` on the host. */
  command: readonly string[];
  provider: ExecutableProvider;
  /** Seconds that the host may take. While the executable is copied, seconds that the copy may stall. */
  timeout: number;
  sudo?: boolean;
  remoteDir?: string;
}

export interface Answer {
  output: string;
  copied: boolean;
  /** The port that the SSH server answered on, and on loopback, where each address may be a machine, the address too. */
  endpoint: string;
}

/**
 * The only command that the login shell sees. It has no backslash, line break or `!` in its quotes, so sh, csh and fish
 * all read it the same way. `read` consumes just one line, so the script gets the rest of the input.
 */
const BOOTSTRAP = `exec /bin/sh -c 'IFS= read -r script; eval "$(printf %b "$script")"'`;

const NO_LOGIN = 'the connection closed before the host had answered';

/** Of ssh's messages, only the last are kept. */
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

/** Runs the command on the host that `ssh` reaches with these arguments. */
export async function runSession(sshArguments: readonly string[], options: SessionOptions): Promise<Answer> {
  // BatchMode doesn't reach the ssh that a ProxyJump starts, which with no terminal would ask in a window.
  const env = { ...process.env, SSH_ASKPASS_REQUIRE: 'never' };
  const child = await start('ssh', [...sshArguments, BOOTSTRAP], { env, stdio: ['pipe', 'pipe', 'pipe'] });
  let stderr = '';
  child.stderr?.on('data', (chunk: Buffer) => {
    stderr = (stderr + chunk).slice(-STDERR_LIMIT);
  });
  const silent = new Promise((resolve) => child.stderr?.once('close', resolve));
  const clock = startClock(child, options.timeout);
  try {
    const result = await exchangeMessages(child, options, clock);
    if (typeof result !== 'string') return result;
    // With ControlPersist, a background ssh keeps the pipe open, so don't wait for it to close.
    await Promise.race([silent, sleep(1000, undefined, { ref: false })]);
    if (clock.hasRunOut()) throw new BrigError('NETWORK', `timed out after ${formatDuration(options.timeout)}`);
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
    timer = setTimeout(expire, Math.min(seconds * 1000, 2 ** 31 - 1));
  };
  const without = <T>(work: Promise<T>): Promise<T> => {
    stop();
    return work.finally(restart);
  };
  restart();
  return { restart, stop, without, hasRunOut: () => expired };
}

/** The host's answer, or the cause of a failure that ssh's messages may explain further. */
async function exchangeMessages(child: Child, options: SessionOptions, clock: Clock): Promise<Answer | string> {
  const stdin = child.stdin as Writable;
  const mark = `brig-${randomBytes(8).toString('hex')}`;
  stdin.write(scriptLine(mark, options));
  let [copied, endpoint] = [false, ''];
  let target: Target | undefined;
  for await (const { kind, words, before } of readMessages(child.stdout as Readable, mark)) {
    if (kind === 'machine') {
      [target, endpoint] = [targetOf(words), endpointOf(words)];
      const { name, size, sha256 } = await clock.without(options.provider(target));
      stdin.write(`${name} ${size} ${sha256}\n`);
    } else if (kind === 'send' && target) {
      const path = await clock.without((await options.provider(target)).path());
      const file = createReadStream(path, { highWaterMark: 2 ** 18 });
      // A broken connection is reported later, when the host's next message is an error or does not come.
      await pipeline(file.on('data', clock.restart), stdin).catch(() => undefined);
      copied = true;
    } else if (kind === 'failed') {
      return words.join(' ');
    } else if (kind === 'ended' && target) {
      return words[0] === '0' ? { output: before, copied, endpoint } : describeExit(Number(words[0]), target);
    }
  }
  return target ? 'the connection closed before the host had answered in full' : NO_LOGIN;
}

function scriptLine(mark: string, { command, sudo, remoteDir = '' }: SessionOptions): string {
  const settings = `mark=${mark} use_sudo=${sudo ? 'yes' : ''} only_folder=${shellQuote(remoteDir)}`;
  const script = `${settings}\nset -- ${command.map(shellQuote).join(' ')}\n${remoteScript.replace(/^ *#.*\n/gm, '')}`;
  return `${script.replaceAll('\\', '\\\\').replaceAll('\n', '\\n')}\n`;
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

function describeExit(status: number, target: Target): string {
  // The shell's codes for a program that can't be started, or that a signal ended.
  const neverRan = status >= 126;
  return `brig exited with ${status} there${neverRan ? ` (it needs ${targetRequirement(target)})` : ''}`;
}
