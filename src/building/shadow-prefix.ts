// Keeps builds from changing the real prefix. Where the system allows it, they see a copy, the shadow prefix, mounted
// at the prefix's path. Elsewhere they run in the prefix itself, which is backed up first and restored afterwards.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { clonePrefix } from '../prefix/isolation/clone.ts';
import { Snapshot } from '../prefix/isolation/snapshot.ts';
import { uncopiedMounts } from '../prefix/isolation/uncopied.ts';
import { PrefixBackup } from '../prefix/isolation/undo.ts';
import { walkPrefix } from '../prefix/isolation/walk.ts';
import { WORK } from '../prefix/lock.ts';
import { onExit } from '../system/cleanup.ts';
import { removeTree, withScratchFolder } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { type Mount, mountingSandbox, offlineSandbox, type Sandbox } from './sandbox/namespaces.ts';

/** The folder that builds see at the prefix's path, and the sandbox that shows it there. */
export interface BuildRoot {
  folder: string;
  sandbox: Sandbox;
  /** What the folder holds before the first build. */
  snapshot: Snapshot;
  /** Present if the folder is the real prefix. */
  backup?: PrefixBackup;
}

/**
 * When this returns or fails, the prefix is as it was. `shared` are folders of its state that builds see too, and
 * `rebuilt` are the kept builds that are to be replaced.
 */
export async function withBuildRoot(
  prefix: string,
  { shared, rebuilt }: { shared: readonly Mount[]; rebuilt: readonly string[] },
  use: (root: BuildRoot) => Promise<void>,
): Promise<void> {
  return withScratchFolder(join(prefix, PREFIX_STATE), async (scratch) => {
    const folder = join(scratch, 'root');
    mkdirSync(folder);
    const found = walkPrefix(prefix);
    const uncopied = uncopiedMounts(prefix, found).map((mount) => ({ ...mount, readOnly: true }));
    const mounting = await mountingSandbox(scratch, folder, prefix, [...uncopied, ...shared]);
    if (!mounting) {
      const sandbox = await offlineSandbox(scratch);
      return inPlace(prefix, new PrefixBackup(prefix, found, rebuilt), sandbox, use);
    }
    const snapshot = clonePrefix(prefix, found, folder);
    mkdirSync(join(folder, WORK), { recursive: true });
    return use({ folder, sandbox: mounting, snapshot });
  });
}

async function inPlace(
  prefix: string,
  backup: PrefixBackup,
  sandbox: Sandbox | undefined,
  use: (root: BuildRoot) => Promise<void>,
): Promise<void> {
  let succeeded = false;
  const restore = (): void => {
    // This goes first, to make room on a disk that a build has filled.
    removeTree(join(prefix, WORK));
    backup.restore(succeeded);
  };
  const forget = onExit(restore);
  try {
    mkdirSync(join(prefix, WORK), { recursive: true });
    const snapshot = new Snapshot(prefix, backup.snapshot.entries);
    await use({ folder: prefix, sandbox: sandbox ?? [], snapshot, backup });
    succeeded = true;
  } finally {
    forget();
    restore();
  }
}
