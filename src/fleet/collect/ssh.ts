// Builds the arguments of the system's OpenSSH. Brig sets only what an unattended run needs; the user's configuration
// sets the rest.
import { statOf } from '../../system/files.ts';
import { expandHome } from '../../system/locations.ts';
import { run } from '../../system/process.ts';
import type { HostEntry } from './hosts-file.ts';

export interface SshOptions {
  /** For hosts whose line names none. */
  user?: string;
  port?: number;
  identity?: string;
  sshConfig?: string;
  sshOption?: string[];
}

/** Turns off prompts, the terminal and all forwarding. */
const UNATTENDED = ['-T', '-x', '-o', 'BatchMode=yes', '-o', 'ClearAllForwardings=yes'];

function flagsOf({ user, port, identity, sshConfig, sshOption = [] }: SshOptions): string[] {
  return [
    ...(sshConfig ? ['-F', sshConfig] : []),
    ...(user ? ['-l', user] : []),
    ...(port ? ['-p', String(port)] : []),
    ...(identity ? ['-i', identity] : []),
    // The first value that ssh is given for an option wins, so the user's come before ours.
    ...sshOption.flatMap((option) => ['-o', option]),
    ...UNATTENDED,
  ];
}

/** The arguments of `ssh`, up to the remote command, that reach the entry. */
export async function sshArguments(entry: HostEntry, options: SshOptions): Promise<string[]> {
  const flags = flagsOf({ ...options, user: entry.user ?? options.user, port: entry.port ?? options.port });
  return [...flags, ...(entry.names.length > 0 ? await namedAddress(entry, flags) : ['--', entry.host])];
}

type Settings = Map<string, string>;

/** What ssh's configuration says about a destination. */
async function settingsOf(destination: string, flags: readonly string[]): Promise<Settings> {
  const { stdout } = await run('ssh', ['-G', ...flags, '--', destination], { timeoutMs: 10_000 });
  const settings: Settings = new Map();
  for (const [, key = '', value] of stdout.matchAll(/^(\S+) (.*)$/gm)) {
    settings.set(key, `${settings.get(key) ?? ''} ${value}`.trim());
  }
  return settings;
}

/** The cause, in ssh's words, if it refuses the options or the user's configuration. Nothing is contacted. */
export async function configurationFault(options: SshOptions): Promise<string | undefined> {
  const outcome = await run('ssh', ['-G', ...flagsOf(options), '--', UNLISTED], { timeoutMs: 10_000 });
  // ssh only warns about a missing key file. Every host would then seem to refuse the login.
  const isFault = outcome.exitCode === 255 || /^Warning: Identity file .* not accessible/m.test(outcome.stderr);
  return isFault
    ? outcome.stderr
        .replaceAll('\r', '')
        .trim()
        .replace(/^Warning: /, '')
    : undefined;
}

/** A name that no ssh configuration lists, used to read the default settings. */
const UNLISTED = 'localhost.invalid';
const HOST_SETTINGS = [
  'user',
  'port',
  'proxyjump',
  'proxycommand',
  'identityfile',
  'hostkeyalias',
  'userknownhostsfile',
];

/**
 * For a line of /etc/hosts, connect to the address, since the names may not resolve here. The user's configuration and
 * known_hosts may list the host under one of the names, so pass that name to ssh too.
 */
async function namedAddress({ host: address, names }: HostEntry, flags: readonly string[]): Promise<string[]> {
  const defaults = await settingsOf(UNLISTED, flags);
  let [destination, settings] = [address, defaults];
  for (const name of [...names, address]) {
    const own = await settingsOf(name, flags);
    if (own.get('hostname')?.toLowerCase() !== name.toLowerCase()) return ['--', name];
    if (HOST_SETTINGS.every((key) => own.get(key) === defaults.get(key))) continue;
    [destination, settings] = [name, own];
    break;
  }
  const alias = settings.has('hostkeyalias') ? undefined : await knownName(names, settings);
  // In HostName a percent sign starts a token, but in an IPv6 address it marks the interface.
  const options = [`HostName=${address.replaceAll('%', '%%')}`, ...(alias ? [`HostKeyAlias=${alias}`] : [])];
  return [...options.flatMap((option) => ['-o', option]), '--', destination];
}

/** The first of the names under which a host key is on file. */
async function knownName(names: readonly string[], settings: Settings): Promise<string | undefined> {
  const port = settings.get('port');
  const files = `${settings.get('userknownhostsfile')} ${settings.get('globalknownhostsfile')}`
    .split(' ')
    .map(expandHome);
  for (const name of names.map((text) => (port === '22' ? text : `[${text}]:${port}`).toLowerCase())) {
    for (const file of files.filter((path) => statOf(path)?.isFile())) {
      if ((await run('ssh-keygen', ['-F', name, '-f', file])).ok) return name;
    }
  }
  return undefined;
}
