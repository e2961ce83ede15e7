// Runs a command of Brig's on a host, and first copies the executable if the host lacks it. The host runs remote.sh.
import { createReadStream } from 'node:fs';
import { type Target, targetRequirement } from '../../executable/targets.ts';
import type { ExecutableProvider } from './executables.ts';
import script from './remote.sh?raw';
import type { Dialogue } from './session.ts';

export interface Answer {
  output: string;
  copied: boolean;
  endpoint: string;
}

/** `seed` is a file on the host that may be the same executable, in which case no copy is sent. */
export function commandDialogue(
  args: readonly string[],
  provider: ExecutableProvider,
  seed: string = '',
): Dialogue<Answer> {
  return {
    ...{ script, args, variables: { seed } },
    async talk({ target, endpoint, next, write, endInput, meanwhile }) {
      const { name, size, sha256, path } = await meanwhile(provider(target));
      await write(`${name} ${size} ${sha256}\n`);
      for (let copied = false; ; ) {
        const { kind, words, before } = await next();
        if (kind === 'ended') {
          return words[0] === '0' ? { output: before, copied, endpoint } : describeExit(Number(words[0]), target);
        }
        if (kind !== 'send') continue;
        for await (const block of createReadStream(await meanwhile(path()), { highWaterMark: 2 ** 18 }))
          await write(block);
        endInput();
        copied = true;
      }
    },
  };
}

function describeExit(status: number, target: Target): string {
  // The shell's codes for a program that can't be started, or that a signal ended.
  const neverRan = status >= 126;
  return `brig exited with ${status} there${neverRan ? ` (it needs ${targetRequirement(target)})` : ''}`;
}
