import { basename, dirname } from 'node:path';
import { onExit } from '../../system/cleanup.ts';
import { removeTree } from '../../system/files.ts';

/**
 * The start script uses `exec`, so that signals reach the executable directly. It therefore can't remove its temporary
 * folder, and the executable does that. The folder's name contains the process id.
 */
export function removeStartFolderAtExit(): void {
  const folder = dirname(process.execPath);
  if (basename(folder).startsWith(`.brig-${process.pid}-`)) onExit(() => removeTree(folder));
}
