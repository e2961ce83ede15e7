// The flags that the commands which read bundles share.
import { type Command, InvalidArgumentError } from 'commander';
import type { Limits } from '../archive/limits.ts';
import { byteSize, wholeNumber } from './options.ts';

export interface LimitFlags {
  maxEntries?: number;
  maxSize?: number;
}

export function addLimitOptions(command: Command): Command {
  return command
    .option('--max-entries <n>', 'the most entries that an archive may hold (default: 1000000)', wholeNumber(1))
    .option('--max-size <size>', 'the most that an archive may unpack to (default: 64GB)', byteSize);
}

export function limitsOf({ maxEntries, maxSize }: LimitFlags): Partial<Limits> {
  return { ...(maxEntries && { entries: maxEntries }), ...(maxSize && { bytes: maxSize }) };
}

/** An empty value is most often a shell variable that was never set, so it is refused and not taken as "none". */
export function nonEmpty(text: string): string {
  if (text === '') throw new InvalidArgumentError('It is empty.');
  return text;
}
