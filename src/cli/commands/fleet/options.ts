// The flags that several of the fleet's commands share.
import { posix } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import { repeated, seconds, wholeNumber } from '../../options.ts';

export function addKeepOption(command: Command): Command {
  return command.option(
    '--keep <count>',
    'how many versions of a host the store keeps from now on (at first 30)',
    wholeNumber(1),
  );
}

const UNIT_MS = { m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };

/** Milliseconds from a span such as `36h` or `7 days`. */
export function parseSpan(text: string): number | undefined {
  const [, count, unit] = /^(\d{1,5})\s*([mhdw])(?:in|inutes?|ours?|ays?|eeks?)?$/.exec(text.trim()) ?? [];
  return unit ? Number(count) * UNIT_MS[unit as keyof typeof UNIT_MS] : undefined;
}

export function addHealthOptions(command: Command): Command {
  return command
    .option(
      '--silent-after <span>',
      'call a host silent when its latest inventory is older than this, such as 36h or 7d (default: three of its usual intervals)',
      (text) => {
        const span = parseSpan(text);
        if (span === undefined) throw new InvalidArgumentError('Give a span such as 36h or 7d.');
        return span;
      },
    )
    .option('--disk-limit <percent>', 'a disk this full needs attention (default: 90)', percentage)
    .option('--drop-limit <percent>', 'dropping this share of packets needs attention (default: 0.1)', percentage);
}

function percentage(text: string): number {
  const value = Number(/^\s*(\d*\.?\d+)\s*%?\s*$/.exec(text)?.[1]);
  if (value <= 100) return value;
  throw new InvalidArgumentError('Give a percentage from 0 to 100.');
}

export const KEY_HELP = 'the minisign public key, or its file, that must have signed the bundle';

export function addExecutableOptions(command: Command): Command {
  return command
    .option('--from <bundle>', 'take the executables from this bundle')
    .option('--key <key>', KEY_HELP)
    .option('--cache <dir>', 'where executables for other targets are kept (default: ~/.cache/brig)')
    .option('--offline', 'never download the runtime of another target');
}

export interface GatherFlags {
  configText?: boolean;
  configFile?: string[];
  events?: string;
}

export function addGatherOptions(command: Command): Command {
  return command
    .option('--config-text', 'keep the text of configuration files, with secrets masked, as `gather` does')
    .option(
      '--config-file <remote-path>',
      'also record this configuration file on each host (may be repeated)',
      repeated,
    )
    .option('--events <remote-path>', 'include the events that `gather --watch` writes to this file on each host');
}

/** The flags that `gather` gets on each host. */
export function gatherFlagsOf({ configText, configFile = [], events }: GatherFlags): string[] {
  return [
    ...(configText ? ['--config-text'] : []),
    ...(events === undefined ? [] : [`--events=${events}`]),
    ...configFile.map((path) => `--config-file=${path}`),
  ];
}

export function prefixOnHosts(text: string): string {
  const path = posix.normalize(text.replace(/^~\/+/, '')).replace(/(?<=.)\/$/, '');
  if (text !== '' && !/^(?:\.\.?(?:\/|$)|~$|~[^/])/.test(path) && !/\p{Cc}/u.test(path)) return path;
  throw new InvalidArgumentError("Give a full path, or one in the user's home on each host, such as lab.");
}

export function addRemoteOptions(command: Command, defaultTimeout: number): Command {
  return addExecutableOptions(addSshOptions(command, defaultTimeout));
}

export function addSshOptions(command: Command, defaultTimeout: number): Command {
  return command
    .option('-l, --user <name>', 'log in as this user, where a line names none')
    .option('-p, --port <number>', 'the SSH port, where a line names none', wholeNumber(1))
    .option('--sudo', 'run as root, through sudo with no password')
    .option('-j, --jobs <count>', 'how many hosts at once', wholeNumber(1), 10)
    .option(
      '--timeout <seconds>',
      'give up on a host after this long; a copy that is moving is not cut off',
      seconds,
      defaultTimeout,
    )
    .option('-i, --identity <file>', 'the private key to log in with')
    .option('-F, --ssh-config <file>', 'use this in place of ~/.ssh/config')
    .option('--ssh-option <name=value>', 'an option for ssh, as for its -o (may be repeated)', repeated)
    .option(
      '--remote-dir <dir>',
      'where the hosts keep the executable (default: ~/.cache/brig/collect, else in /var/tmp)',
    );
}
