import { readdirSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { onExit } from '../system/cleanup.ts';
import { errorCode, explainFileError, failedPath } from '../system/errors.ts';
import { removeLeftovers, removeTree } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { withLock } from '../system/lock.ts';
import { needsUndo, undoKilledRun } from './isolation/undo.ts';
import { rememberPrefix } from './known.ts';
import { isShared, makeFolders, shareFolders, withPrefixUmask } from './permissions.ts';
import { SAVED } from './saved.ts';
import { finishSwitch, isSwitching } from './switch.ts';

/** Holds each package's scratch folder. The path is the same in every run, since compilers record it. */
export const WORK: string = `${PREFIX_STATE}/work`;

/** Runs `work` as the only run on this prefix, after cleaning up what a killed run left. Creates the prefix. */
export async function withPrefixLock<T>(prefix: string, work: () => Promise<T>): Promise<T> {
  const state = join(prefix, PREFIX_STATE);
  const locked = async (): Promise<T> => {
    const share = (): void => shareState(prefix);
    const forget = onExit(share);
    try {
      recover(prefix);
      const result = await work();
      rememberPrefix(prefix);
      return result;
    } finally {
      forget();
      share();
    }
  };
  try {
    return await withPrefixUmask(prefix, () => {
      makeFolders(state);
      return withLock(join(state, 'lock'), prefix, locked);
    });
  } catch (error) {
    const path = failedPath(error);
    throw explainFileError(error, !path || path.startsWith(state) ? prefix : undefined);
  }
}

/** Whether a run is changing the prefix, or was killed while it did. */
export function isChanging(prefix: string): boolean {
  return isSwitching(prefix) || needsUndo(prefix);
}

function recover(prefix: string): void {
  const state = join(prefix, PREFIX_STATE);
  finishSwitch(prefix);
  // Another member of the group may have left folders that only they can remove. That user's next run removes them.
  if (!isAllowed(() => removeTree(join(prefix, WORK))))
    renameSync(join(prefix, WORK), join(state, `.brig-${process.pid}-killed`));
  isAllowed(() => removeLeftovers(state));
  undoKilledRun(prefix);
}

function isAllowed(action: () => void): boolean {
  try {
    action();
    return true;
  } catch (error) {
    if (errorCode(error) === 'EACCES' || errorCode(error) === 'EPERM') return false;
    throw error;
  }
}

function shareState(prefix: string): void {
  if (!isShared(prefix)) return;
  const { gid } = statSync(prefix);
  const folders = readdirSync(join(prefix, PREFIX_STATE)).map((name) => `${PREFIX_STATE}/${name}`);
  for (const folder of folders) if (folder !== SAVED) isAllowed(() => shareFolders(join(prefix, folder), gid));
}
