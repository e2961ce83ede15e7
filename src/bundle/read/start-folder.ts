import { basename, dirname } from 'node:path';
import { onExit } from '../../system/cleanup.ts';
import { removeTree } from '../../system/files.ts';

/**
 * The start script hands its process over to the executable, so that signals reach it directly, and so can't clear
 * up afterwards. Its temporary folder is named for that process.
 */
export function removeStartFolderAtExit(): void {
  const folder = dirname(process.execPath);
  if (basename(folder).startsWith(`.brig-${process.pid}-`)) onExit(() => removeTree(folder));
}
