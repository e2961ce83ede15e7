import { COMMAND_NAMES } from '../executable/names.ts';
import { adviceFor } from '../system/error-codes.ts';
import { BrigError, Exit, errorMessage, explainFileError } from '../system/errors.ts';
import { printable, writeAll } from '../system/output.ts';
import { compileHotCode } from '../system/runtime.ts';

/** Runs the command that `invokedAs` starts with, else the one that the first argument names. */
export async function main(invokedAs: string, args: string[]): Promise<void> {
  process.on('uncaughtException', (error) => process.exit(reportFailure(error)));
  try {
    const alone = COMMAND_NAMES.find((name) => invokedAs.startsWith(name));
    const [name, ...words] = alone ? [alone, ...args] : args;
    if (name !== 'gather') compileHotCode();
    // Fleets run `gather` and `gather --full` most often. Not loading the parser saves a fifth of their time.
    if (name === 'gather' && words.every((word) => word === '--full'))
      await (await import('./gather-action.ts')).printInventory({ full: words.length > 0 });
    else await (await import('./program.ts')).parseAndRun(alone, args);
  } catch (error) {
    process.exit(reportFailure(error));
  }
}

function reportFailure(thrown: unknown): number {
  const error = explainFileError(thrown);
  const stack = process.env.BRIG_DEBUG && thrown instanceof Error ? thrown.stack : undefined;
  writeAll(2, printable(`${[`error: ${errorMessage(error)}`, adviceFor(error), stack].filter(Boolean).join('\n')}\n`));
  return error instanceof BrigError ? error.exitCode : Exit.failed;
}
