// Every path on the command line passes through here before a command's action runs.
import type { Command } from 'commander';
import { declareOutput, noteInput } from '../system/inputs.ts';
import { expandHome } from '../system/locations.ts';

/** Values that are not paths on this machine, by command and name. `*` is any command. */
const NOT_LOCAL = ['* remoteDir', '* command', 'dirs path', 'query xpath'];

/** The flags that name what a command writes, in the same form. */
const OUTPUTS = ['* output', 'configure package', 'configure emit', 'record file'];

/** The placeholders, as in `--map <file>`, of values that may name a file. */
const FILE_PLACEHOLDER = /file|fifo|path|bundle|trace|key|inventory|input|source$|recipes|old|new|before|after/;

function isIn(list: readonly string[], command: Command, name: string): boolean {
  return list.includes(`* ${name}`) || list.includes(`${command.name()} ${name}`);
}

/**
 * Expands a leading `~` in every flag and argument. A shell does that for `--prefix ~/lab`, but not for
 * `--prefix=~/lab` or a quoted value. Only the exceptions are listed, so a new path flag needs no change here.
 */
export function expandPaths(command: Command): void {
  const isLocal = (name: string): boolean => command.getOptionValue('here') === true || !isIn(NOT_LOCAL, command, name);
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

/**
 * Refuses an output that is one of the files on the command line, or the running executable. This also covers the
 * files that only another program reads, such as a trace. Files that are found later are noted by their readers.
 */
export function protectInputs(command: Command): void {
  const texts = (value: unknown): string[] => [value].flat().filter((item) => typeof item === 'string');
  const outputs = command.options.filter((option) => isIn(OUTPUTS, command, option.attributeName()));
  const written = outputs.flatMap((option) => texts(command.getOptionValue(option.attributeName())));
  for (const option of command.options) {
    if (outputs.includes(option) || !FILE_PLACEHOLDER.test(option.flags.replace(/^[^<[]*/, ''))) continue;
    for (const path of texts(command.getOptionValue(option.attributeName()))) noteInput(path);
  }
  for (const [index, argument] of command.registeredArguments.entries()) {
    if (FILE_PLACEHOLDER.test(argument.name())) for (const path of texts(command.processedArgs[index])) noteInput(path);
  }
  // The program that --command runs, and the files that it is given.
  for (const line of texts(command.getOptionValue('command'))) {
    for (const word of line.match(/(?<=")[^"]+(?=")|(?<=')[^']+(?=')|[^\s'"=<;|&]+/g) ?? [])
      if (word !== '-') noteInput(word);
  }
  for (const path of written) declareOutput(path);
}
