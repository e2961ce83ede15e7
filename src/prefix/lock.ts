import { join } from 'node:path';
import { explainFileError } from '../system/errors.ts';
import { removeTree, sweepDebris } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { withLock } from '../system/lock.ts';
import { finishSwitch } from './switch.ts';

/** Holds each package's scratch folder. The path is the same in every run, since compilers record it. */
export const WORK: string = `${PREFIX_STATE}/work`;

/** Runs `work` as the only run on this prefix, after cleaning up what a killed run left. Creates the prefix. */
export async function withPrefixLock<T>(prefix: string, work: () => Promise<T>): Promise<T> {
  const state = join(prefix, PREFIX_STATE);
  try {
    return await withLock(join(state, 'lock'), prefix, () => {
      finishSwitch(prefix);
      sweepDebris(state);
      removeTree(join(prefix, WORK));
      return work();
    });
  } catch (error) {
    const path = (error as { path?: string }).path;
    throw explainFileError(error, !path || path.startsWith(state) ? prefix : undefined);
  }
}
