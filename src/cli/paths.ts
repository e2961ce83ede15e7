// Every path on the command line passes through here before a command's action runs.
import type { Command } from 'commander';
import { expandHome } from '../system/locations.ts';

/** Values that are not paths on this machine, by command and name. `*` is any command. */
const NOT_LOCAL = ['* remoteDir', '* command', 'dirs path', 'query xpath'];

/**
 * Expands a leading `~` in every flag and argument. A shell does that for `--prefix ~/lab`, but not for
 * `--prefix=~/lab` or a quoted value. Only the exceptions are listed, so a new path flag needs no change here.
 */
export function expandPaths(command: Command): void {
  const isLocal = (name: string): boolean =>
    command.getOptionValue('here') === true ||
    !(NOT_LOCAL.includes(`* ${name}`) || NOT_LOCAL.includes(`${command.name()} ${name}`));
  for (const [name, value] of Object.entries(command.opts())) {
    const source = command.getOptionValueSource(name);
    if (source && isLocal(name)) command.setOptionValueWithSource(name, expand(value), source);
  }
  for (const [index, argument] of command.registeredArguments.entries()) {
    if (isLocal(argument.name())) command.processedArgs[index] = expand(command.processedArgs[index]);
  }
}

function expand(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(expand);
  return typeof value === 'string' ? expandHome(value) : value;
}
