// Runs a Brig command on many hosts at once. A host that fails does not stop the others.
import { setTimeout as sleep } from 'node:timers/promises';
import { mapConcurrently } from '../../system/concurrency.ts';
import { BrigError, explainFileError } from '../../system/errors.ts';
import { oneLine } from '../../system/printable.ts';
import { notice, withProgress } from '../../system/progress.ts';
import { plural } from '../../system/units.ts';
import { type Answer, commandDialogue } from './command.ts';
import { type ExecutableOptions, type ExecutableProvider, withExecutables } from './executables.ts';
import { type HostEntry, labelOf } from './hosts-file.ts';
import { type Dialogue, runSession, SessionError, type SessionOptions } from './session.ts';
import { configurationFault, type SshOptions, sshArguments } from './ssh.ts';

export interface RemoteOptions extends SshOptions, ExecutableOptions, SessionOptions {
  jobs: number;
  /** Gives the executables, in place of `from` and the cache. */
  provider?: ExecutableProvider;
  /** A file on each host that may be the same executable. */
  seed?: string;
}

export interface Task<T> {
  /** Such as `Collecting from`. */
  title: string;
  command: readonly string[];
  /** Parses a host's answer. A BrigError fails that host. */
  read(answer: Answer, entry: HostEntry): T;
}

export type Reply<T> =
  { entry: HostEntry; value: T; error?: never } | { entry: HostEntry; value?: never; error: string };

/** Passes each host's reply to `take` as it arrives, so that the replies are not all in memory at once. */
export async function runOnHosts<T, R>(
  entries: readonly HostEntry[],
  task: Task<T>,
  options: RemoteOptions,
  take: (reply: Reply<T>) => R | Promise<R>,
): Promise<R[]> {
  await checkSshOptions(options);
  const title = `${task.title} ${plural(entries.length, 'host')}`;
  const hints = new Set<string>();
  let done = 0;
  const runAll = (provider: ExecutableProvider): Promise<R[]> =>
    withProgress(title, (progress) =>
      mapConcurrently(entries, options.jobs, async (entry) => {
        const dialogue = commandDialogue(task.command, provider, options.seed);
        const reply = await visit(entry, dialogue, (answer) => task.read(answer, entry), options, hints);
        progress.update(`${title}: ${++done} done`);
        return take(reply);
      }),
    );
  const results = await (options.provider ? runAll(options.provider) : withExecutables(options, runAll));
  for (const hint of hints) notice(hint);
  return results;
}

export async function checkSshOptions(options: SshOptions): Promise<void> {
  const fault = await configurationFault(options);
  if (fault) throw new BrigError('USAGE', `ssh: ${fault}`, 'Check the flags for SSH, and ~/.ssh/config.');
}

/** Runs the dialogue with one host. A failure is printed and returned, and what to do about it is added to `hints`. */
export async function visit<A, T>(
  entry: HostEntry,
  dialogue: Dialogue<A>,
  read: (answer: A) => T,
  options: SshOptions & SessionOptions,
  hints: Set<string>,
): Promise<Reply<T>> {
  try {
    return { entry, value: read(await connect(await sshArguments(entry, options), dialogue, options)) };
  } catch (thrown) {
    const error = explainFileError(thrown);
    if (!(error instanceof BrigError)) throw error;
    const cause = error instanceof SessionError ? explain(error) : error.message;
    const hint = error.hint ?? HINTS.find(([pattern]) => pattern.test(cause))?.[1];
    notice(oneLine(`${labelOf(entry)}: ${cause}`));
    if (hint) hints.add(hint);
    return { entry, error: cause };
  }
}

const RETRIES = 5;

async function connect<T>(
  args: readonly string[],
  dialogue: Dialogue<T>,
  options: SessionOptions,
  tries: number = 0,
): Promise<T> {
  try {
    return await runSession(args, dialogue, options);
  } catch (error) {
    if (!(error instanceof SessionError) || tries >= RETRIES) throw error;
    // This option is not given from the start, since OpenSSH before 7.6 refuses it.
    if (error.stderr.includes('Cannot execute command-line and remote command')) {
      return connect(['-o', 'RemoteCommand=none', ...args], dialogue, options, tries + 1);
    }
    // A server, most often a jump host, drops logins at random while more than its MaxStartups are under way.
    const wasDropped = !error.hadLoggedIn && DROPPED.test(error.stderr) && !PERMANENT_FAILURE.test(error.stderr);
    if (!wasDropped) throw error;
    await sleep((1 + Math.random()) * 150 * 2 ** tries);
    return connect(args, dialogue, options, tries + 1);
  }
}

/** Older OpenSSH clients name the failed step. OpenSSH 10 says only that the connection was closed or reset. */
const DROPPED = /_exchange_identification: |Connection (?:closed|reset) by \S+ port \d+|banner exchange: /;
const PERMANENT_FAILURE =
  /open failed|Permission denied|Host key|Connection refused|Could not resolve|No route|timed out|unreachable|invalid format|authentication failures/;

/**
 * The lines of standard error that give the cause of a failure, most specific first. The rest is banners and profile
 * output.
 */
const CAUSES = [
  /^Host key for .* has changed.*/m,
  /^Host key verification failed.*/m,
  /^ssh: .*/m,
  /^\S+: Permission denied \(.*/m,
  /^channel \d+: open failed.*/m,
  /^sudo: (?!unable to resolve).*|.*sudo: (?:command )?not found/m,
  /^error: .*/m,
];

function explain({ message, stderr }: SessionError): string {
  const text = stderr.replaceAll('\r', '').trim();
  const known = CAUSES.map((pattern) => pattern.exec(text)?.[0]).find(Boolean);
  if (known) return known.replace(/^(?:ssh|error): /, '').replace(/\.$/, '');
  const lastLine = text.slice(text.lastIndexOf('\n') + 1).slice(0, 300);
  return lastLine ? `${message}; it last said "${lastLine}"` : message;
}

const HINTS: [RegExp, string][] = [
  [
    /^Host key for/,
    'A changed host key may mean a reinstalled host, or an attack. Check it, then use `ssh-keygen -R`.',
  ],
  [
    /^Host key verification/,
    "Log in once with ssh to check and record a host's key, or add --ssh-option StrictHostKeyChecking=accept-new.",
  ],
  [
    /Permission denied \(/,
    'Logins must need no password: check --user, and load a key into ssh-agent or give --identity.',
  ],
  [DROPPED, 'A busy server drops logins beyond its MaxStartups. Try fewer --jobs, or see its log.'],
  [/sudo: /, '--sudo needs sudo on the host, and a rule that asks for no password.'],
  [/^timed out/, 'A slow host may need a longer --timeout.'],
];
