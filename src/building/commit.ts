// Ends a run, by switching the prefix to the packages that were decided on.
import { keptBuildsOf } from '../prefix/kept-builds.ts';
import { checkOverlaps } from '../prefix/overlaps.ts';
import { place } from '../prefix/placement.ts';
import { type Receipt, readPrefixRecord } from '../prefix/receipts.ts';
import type { Changes } from '../prefix/switch.ts';
import type { Decision } from './decide.ts';
import { asUnfinished, checkNothingIsLost, finishInstalled, withLaunchers } from './ready-made/installed.ts';
import type { Staged } from './ready-made/unpack.ts';
import { afterFailure, afterSuccess, type Installation } from './selection.ts';

/**
 * Returns whether the prefix changed. The packages in `unchecked` may have damaged files, and `ownFiles` gives the
 * changes to Brig's own files.
 */
export async function commit(
  run: Installation & { unchecked: readonly Decision[] },
  { folder, builds }: Staged,
  ownFiles: () => Changes,
  succeeded: boolean,
): Promise<boolean> {
  const { unchecked, installed, options } = run;
  const { prefix } = options;
  const chosen = succeeded ? afterSuccess(run) : afterFailure(run);
  const isUnpacked = (receipt: Receipt): boolean => builds.has(receipt.name) && !installed.includes(receipt);
  const unpacked = chosen.filter(isUnpacked);
  const stagedNames = new Set(unpacked.map(({ name }) => name));
  const marked = chosen.map((receipt) => (isUnpacked(receipt) ? asUnfinished(receipt) : receipt));
  const after = withLaunchers(marked, prefix, folder, stagedNames);
  checkNothingIsLost(prefix, installed, after);
  const staying = after.filter((receipt) => installed.includes(receipt));
  checkOverlaps(
    after.filter((receipt) => !staying.includes(receipt)),
    staying,
    prefix,
  );
  const changed = place({
    ...{ root: prefix, builds: keptBuildsOf(prefix), before: installed, after },
    staged: new Map([...stagedNames].map((name) => [name, folder])),
    // A failed run leaves every file as it was, even one that differs from its receipt.
    fix: new Set(succeeded ? unchecked.map(({ recipe }) => recipe.name) : []),
    extras: succeeded || !readPrefixRecord(prefix) ? ownFiles() : new Map(),
  });
  await finishInstalled(prefix, after, unpacked);
  return changed;
}
