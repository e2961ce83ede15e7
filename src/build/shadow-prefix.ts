// Where builds happen. Where the system allows it, that is a shadow prefix of the prefix, mounted at the prefix's path for
// the builds alone, so that the real prefix changes only once, at the end. Elsewhere it is the prefix itself.
import { linkSync, mkdirSync, readdirSync, readlinkSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { WORK } from '../prefix/lock.ts';
import { onExit } from '../system/cleanup.ts';
import { BrigError, Exit } from '../system/errors.ts';
import { removeTree, withScratchFolder } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { notice } from '../system/progress.ts';
import { mountingSandbox, offlineSandbox, type Sandbox } from './sandbox.ts';

/** A prefix with more entries than this, such as a home folder, is not worth a shadow prefix. */
const MOST_ENTRIES = 50_000;

export interface Site {
  /** The path that packages are built for. */
  prefix: string;
  /** The folder that builds see at that path. */
  root: string;
  sandbox: Sandbox;
}

/** A site that starts with what the prefix holds. */
export async function withSite<T>(prefix: string, use: (site: Site) => Promise<T>): Promise<T> {
  return withScratchFolder(join(prefix, PREFIX_STATE), async (scratch) => {
    const root = join(scratch, 'root');
    mkdirSync(root);
    const mounting = await mountingSandbox(scratch, root, prefix);
    if (mounting && cloneTree(prefix, root)) return occupy({ prefix, root, sandbox: mounting }, use);
    const sandbox = await offlineSandbox(scratch);
    if (!sandbox) notice('This system gives Brig no way to cut builds off from the network, so they can reach it.');
    return occupy({ prefix, root: prefix, sandbox: sandbox ?? [] }, use);
  });
}

/** An empty site, kept under `parent`, for a prefix on another machine. */
export async function withFarSite<T>(prefix: string, parent: string, use: (site: Site) => Promise<T>): Promise<T> {
  return withScratchFolder(parent, async (scratch) => {
    const root = join(scratch, 'root');
    mkdirSync(root);
    const sandbox = await mountingSandbox(scratch, root, prefix);
    if (sandbox) return occupy({ prefix, root, sandbox }, use);
    throw new BrigError(
      Exit.missing,
      `--prebuilt: building for ${prefix} without touching it takes Linux mount namespaces, and this system allows none`,
      'Run it where `unshare -rm true` succeeds, or leave out --prebuilt.',
    );
  });
}

async function occupy<T>(site: Site, use: (site: Site) => Promise<T>): Promise<T> {
  const clear = (): void => removeTree(join(site.root, WORK));
  const forget = onExit(clear);
  try {
    mkdirSync(join(site.root, WORK), { recursive: true });
    return await use(site);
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
