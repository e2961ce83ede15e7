import type { Recipe } from '../../recipes/model.ts';
import { shellQuote } from '../../system/process.ts';

export interface BuildSystem {
  /** Any of these files at the top of a tree shows that the tree uses this system. */
  markers: readonly string[];
  /** The shell commands that build the source and install it under `$DESTDIR$PREFIX`. They run in `folder`. */
  commands(recipe: Recipe, folder: string): string[];
}

/** Many Makefiles that build in parallel are not safe to install in parallel. */
export const SERIAL_MAKE = 'MAKEFLAGS= make';

/** A command with a recipe's arguments, in which the shell expands $PREFIX, $DESTDIR, $JOBS and $PWD, and nothing else. */
export function withArguments(command: string, args: readonly string[]): string {
  const quote = (arg: string): string =>
    arg
      .split(/(\$(?:PREFIX|DESTDIR|JOBS|PWD)\b|\$\{(?:PREFIX|DESTDIR|JOBS|PWD)\})/)
      .map((part, index) => (index % 2 === 1 ? `"${part}"` : part && shellQuote(part)))
      .join('');
  return [command, ...args.map(quote)].join(' ');
}
