// Where builds happen. Where the system allows it, that is a shadow prefix of the prefix, mounted at the prefix's path for
// the builds alone, so that the real prefix changes only once, at the end. Elsewhere it is the prefix itself.
import { linkSync, mkdirSync, readdirSync, readlinkSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { WORK } from '../prefix/lock.ts';
import { onExit } from '../system/cleanup.ts';
import { removeTree, withScratchFolder } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { notice } from '../system/progress.ts';
import { type Mount, mountingSandbox, offlineSandbox, type Sandbox } from './sandbox/namespaces.ts';

/** Above this many entries, as in a home folder, making a shadow prefix takes too long, so builds use the prefix. */
const MOST_ENTRIES = 50_000;

/** The folder that builds see at the prefix's path, and the sandbox that shows it there. */
export interface BuildRoot {
  folder: string;
  sandbox: Sandbox;
}

/** Gives `use` a shadow prefix that starts with what the prefix holds, or else the prefix. `shared` are seen in both. */
export async function withBuildRoot<T>(
  prefix: string,
  shared: readonly Mount[],
  use: (root: BuildRoot) => Promise<T>,
): Promise<T> {
  return withScratchFolder(join(prefix, PREFIX_STATE), async (scratch) => {
    const folder = join(scratch, 'root');
    mkdirSync(folder);
    const mounting = await mountingSandbox(scratch, folder, prefix, shared);
    if (mounting && cloneTree(prefix, folder)) return withWorkFolder({ folder, sandbox: mounting }, use);
    const sandbox = await offlineSandbox(scratch);
    if (!sandbox) notice('This system gives Brig no way to cut builds off from the network, so they can reach it.');
    return withWorkFolder({ folder: prefix, sandbox: sandbox ?? [] }, use);
  });
}

async function withWorkFolder<T>(root: BuildRoot, use: (root: BuildRoot) => Promise<T>): Promise<T> {
  const clear = (): void => removeTree(join(root.folder, WORK));
  const forget = onExit(clear);
  try {
    mkdirSync(join(root.folder, WORK), { recursive: true });
    return await use(root);
  } finally {
    clear();
    forget();
  }
}

/** Fills `to` with hard links to the files of `from`. Returns false if they are too many, or can't be linked. */
function cloneTree(from: string, to: string): boolean {
  const folders = [''];
  let count = 0;
  try {
    for (const folder of folders) {
      for (const entry of readdirSync(join(from, folder), { withFileTypes: true })) {
        const path = join(folder, entry.name);
        if (path === PREFIX_STATE || path === 'lost+found') continue;
        if (++count > MOST_ENTRIES) return false;
        if (entry.isDirectory()) {
          mkdirSync(join(to, path));
          folders.push(path);
        } else if (entry.isSymbolicLink()) symlinkSync(readlinkSync(join(from, path)), join(to, path));
        else linkSync(join(from, path), join(to, path));
      }
    }
    return true;
  } catch {
    return false;
  }
}
