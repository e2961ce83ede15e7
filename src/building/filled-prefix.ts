// A plain folder that builds see at the prefix's path. Packages are copied in, and what steps write there is undone.
import { Snapshot } from '../prefix/isolation/snapshot.ts';
import { type PrefixBackup, restoreInPlace } from '../prefix/isolation/undo.ts';
import { changeFolders, fileChanges, makers } from '../prefix/placement.ts';
import type { Receipt } from '../prefix/receipts.ts';
import { someOf } from '../prefix/saved.ts';
import { changeFiles, switchFiles } from '../prefix/switch.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { warn } from '../system/progress.ts';
import type { PrefixContents } from './contents.ts';
import type { Sandbox } from './sandbox/namespaces.ts';
import type { Undone, View } from './workspace.ts';

/** What a program of the prefix may write just by running. */
export const BY_PRODUCT: RegExp = /^var\/|(^|\/)__pycache__\//;

/** `contents.folder` is either empty or the user's real prefix. In the second case, `real` is given. */
export function filledPrefix(
  contents: PrefixContents,
  sandbox: Sandbox,
  real?: { backup: PrefixBackup; fix: ReadonlySet<string> },
): Pick<View, 'contents' | 'enter' | 'undoSteps'> {
  const { folder: root, keptBuilds: builds, installed, staged } = contents;
  const expected = new Snapshot(root, real?.backup.snapshot.entries);
  if (!real) expected.record('', { names: [PREFIX_STATE] });
  const written: string[] = [];
  let shown = installed;
  let filledFor: readonly Receipt[] | undefined;

  const undoSteps = (): Undone => {
    const skip = (path: string): boolean => BY_PRODUCT.test(path);
    const inPlace = real && restoreInPlace(expected, skip);
    const { changed } = inPlace ?? expected.restore({ skip });
    written.push(...changed);
    return { changed, ofAllBuilds: written, saved: inPlace?.saved.paths.length ? inPlace.saved.folder : undefined };
  };

  const fill = (): void => {
    // A step may have replaced a folder by a link, which would lead these files elsewhere.
    const { changed = [], saved } = filledFor ? undoSteps() : {};
    if (saved) warn(`undid the changes made to ${someOf(changed)} during the build; copies are in ${saved}`);
    // Programs may be using the real prefix, so an old version stays there until the new one is ready.
    const isWaiting = ({ name }: Receipt): boolean => !contents.receipts.some((each) => each.name === name);
    const after = [...installed.filter(isWaiting), ...contents.receipts];
    const difference = fileChanges({
      root,
      builds,
      before: shown,
      after,
      staged,
      fix: filledFor ? undefined : real?.fix,
    });
    const { files, folders } = difference;
    const sources = new Map<string, string | undefined>(
      [...folders.old, ...folders.wanted].map((path) => [path, undefined]),
    );
    for (const [path, arrival] of files) sources.set(path, arrival?.source);
    real?.backup.cover(new Map([...sources.keys()].map((path) => [path, files.get(path)?.file])));
    if (files.size > 0) (real ? switchFiles : changeFiles)(root, makers(root, files));
    changeFolders(root, difference);
    expected.update(sources);
    [shown, filledFor] = [after, contents.receipts];
  };

  const enter = async (): Promise<Sandbox> => {
    if (filledFor !== contents.receipts) fill();
    return sandbox;
  };
  return { contents, enter, undoSteps };
}
