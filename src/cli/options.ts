// Flag parsers and help examples, for all commands.
import { type Command, InvalidArgumentError } from 'commander';
import { parseSize } from '../system/units.ts';

/** A command line, and what it does. */
export type Example = readonly [line: string, purpose: string];

const examples = new WeakMap<Command, readonly Example[]>();

/** Ends the command's help, and its part of the manual, with examples. */
export function addExamples(command: Command, list: readonly Example[]): Command {
  examples.set(command, list);
  const text = list.map(([line, purpose]) => `  # ${purpose}\n  ${line}`).join('\n\n');
  return command.addHelpText('after', `\nExamples:\n${text}`);
}

export function examplesOf(command: Command): readonly Example[] {
  return examples.get(command) ?? [];
}

/** A flag parser for whole numbers from `least` up. */
export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,15}$/.test(text.trim()) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
  };
}

export function seconds(text: string): number {
  const value = Number(text);
  if (Number.isFinite(value) && value > 0) return value;
  throw new InvalidArgumentError('Give a number of seconds, such as 30 or 0.5.');
}

export function byteSize(text: string): number {
  const bytes = parseSize(text);
  if (bytes) return bytes;
  throw new InvalidArgumentError('Give a size, such as 700M or 4G.');
}

/** For a flag that may be repeated. */
export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** For a flag that takes `a,b`, and may be repeated. */
export function commaList(value: string, earlier: string[] = []): string[] {
  const items = value.split(',').map((item) => item.trim());
  if (!items.some(Boolean)) throw new InvalidArgumentError('Give at least one name.');
  return [...earlier, ...items.filter(Boolean)];
}
