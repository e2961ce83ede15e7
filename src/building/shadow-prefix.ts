// Keeps builds from changing the real prefix. Where the system allows it, builds see the prefix through an overlay, the
// shadow prefix. Elsewhere they run in the prefix itself, which is backed up first and restored afterwards. Neither the
// overlay nor the backup is set up until a step is about to run.
import { chmodSync, chownSync, mkdirSync, mkdtempSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { removeBackupFolder } from '../prefix/isolation/backup-folder.ts';
import { Layer } from '../prefix/isolation/layer.ts';
import { PrefixBackup } from '../prefix/isolation/undo.ts';
import { type Found, readable, walkPrefix } from '../prefix/isolation/walk.ts';
import { WORK } from '../prefix/lock.ts';
import { fileChanges } from '../prefix/placement.ts';
import { entryOf } from '../prefix/tree.ts';
import { onExit } from '../system/cleanup.ts';
import { BrigError } from '../system/errors.ts';
import { removeTree, withScratchFolder } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { notice } from '../system/progress.ts';
import type { PrefixContents } from './contents.ts';
import { BY_PRODUCT, filledPrefix } from './filled-prefix.ts';
import { type Mount, mountLines, offlineSandbox, type Sandbox, sandboxWith } from './sandbox/namespaces.ts';
import { discardWrites, overlaySandbox } from './sandbox/overlay.ts';
import type { View } from './workspace.ts';

/** Each step makes the mounts again, in about 4 ms each. */
const MOST_MOUNTS = 200;

type Steps = Pick<View, 'enter' | 'undoSteps'>;

export interface BuildRootOptions {
  /** Folders of the prefix's state that builds see, besides their scratch folders. */
  shared: readonly Mount[];
  /** The packages whose missing and changed files are restored in the view that builds get. */
  fix: ReadonlySet<string>;
  /** The folders of the kept builds that are to be replaced. */
  rebuilt: readonly string[];
  /** False if the only steps are smoke tests. */
  isBuilding: boolean;
}

/**
 * `contents` describes the real prefix, which is unchanged when this function returns or fails. `view` serves one
 * build.
 */
export function withBuildRoot(
  contents: PrefixContents,
  options: BuildRootOptions,
  use: (view: () => Omit<View, 'hostPath'>) => Promise<void>,
): Promise<void> {
  const prefix = contents.folder;
  return withScratchFolder(join(prefix, PREFIX_STATE), async (scratch) => {
    let backup: PrefixBackup | undefined;
    let succeeded = false;
    let chosen: Promise<() => Promise<Steps>> | undefined;
    const choose = async (): Promise<() => Promise<Steps>> => {
      const found = walkPrefix(prefix, contents.installed);
      const shadow = process.platform === 'linux' && (await shadowPrefix(contents, found, scratch, options));
      if (shadow) return shadow;
      backup = new PrefixBackup(prefix, found, options.rebuilt);
      const sandbox = await inPlaceSandbox(scratch, backup.unprotected);
      if (sandbox.length === 0 && options.isBuilding)
        notice('This system gives Brig no way to cut builds off from the network, so they can reach it.');
      const steps = filledPrefix(contents, sandbox, { backup, fix: options.fix });
      return async () => steps;
    };
    const view = (): Omit<View, 'hostPath'> => {
      let steps: Steps | undefined;
      const enter = async (): Promise<Sandbox> => {
        chosen ??= choose();
        steps ??= await (await chosen)();
        return steps.enter();
      };
      return { contents, enter, undoSteps: () => steps?.undoSteps() ?? { changed: [] } };
    };
    const restore = (): void => {
      // Remove the work folder first, to make room on a disk that a build has filled.
      removeTree(join(prefix, WORK));
      if (backup) backup.restore(succeeded);
      else removeBackupFolder(realpathSync(prefix));
    };
    const forget = onExit(restore);
    try {
      mkdirSync(join(prefix, WORK), { recursive: true });
      await use(view);
      succeeded = true;
    } finally {
      forget();
      restore();
    }
  });
}

/** A function that gives a build its own overlay, or undefined if the system allows none. */
async function shadowPrefix(
  contents: PrefixContents,
  found: readonly Found[],
  scratch: string,
  { shared, fix }: BuildRootOptions,
): Promise<(() => Promise<Steps>) | undefined> {
  const { folder: root, keptBuilds: builds, staged } = contents;
  // A user namespace knows only the user's own group, and not a group that the folder has inherited.
  readable(() => chownSync(scratch, process.getuid?.() ?? 0, process.getgid?.() ?? 0));
  readable(() => chmodSync(scratch, 0o700));
  const layer = new Layer(found, join(scratch, 'layer'));
  let [shown, filling] = [contents.installed, Promise.resolve()];
  let unfixed: typeof fix | undefined = fix;
  const fill = async (): Promise<void> => {
    if (shown === contents.receipts && !unfixed) return;
    const difference = fileChanges({ root, builds, before: shown, after: contents.receipts, staged, fix: unfixed });
    [shown, unfixed] = [contents.receipts, undefined];
    await layer.change(difference);
  };
  const open = async (): Promise<Steps | undefined> => {
    const folder = mkdtempSync(join(scratch, 'view-'));
    const work = { folder: join(root, WORK), path: join(root, WORK) };
    const sandbox = await overlaySandbox(folder, root, layer, [work, ...shared]);
    return (
      sandbox && {
        enter: async () => {
          filling = filling.then(fill);
          await filling;
          return sandbox;
        },
        undoSteps: () => ({ changed: discardWrites(folder, layer, 'var').filter((path) => !BY_PRODUCT.test(path)) }),
      }
    );
  };
  const ready = [await open()];
  if (!ready[0]) return undefined;
  return async () => {
    const steps = ready.pop() ?? (await open());
    if (steps) return steps;
    const hint = 'Check that the disk has room, and run the command again.';
    throw new BrigError('NO_NAMESPACES', `${root}: the shadow prefix could not be mounted for a build`, hint);
  };
}

/** Where namespaces are available, the paths that were not backed up are mounted read-only. */
async function inPlaceSandbox(scratch: string, unprotected: readonly string[]): Promise<Sandbox> {
  const mountable = unprotected.filter((path) => entryOf(path)?.isSymbolicLink() === false).slice(0, MOST_MOUNTS);
  const lines = mountable.flatMap((path) => mountLines({ folder: path, path, readOnly: true }, path));
  const sandbox = (lines.length > 0 && (await sandboxWith(scratch, lines))) || (await offlineSandbox(scratch));
  return sandbox ?? [];
}
