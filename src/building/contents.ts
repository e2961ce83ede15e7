// Tracks what is in the folder that builds see at the prefix's path, and undoes what steps write there.
import { Snapshot } from '../prefix/isolation/snapshot.ts';
import { openUncopiedFolders } from '../prefix/isolation/uncopied.ts';
import { type PrefixBackup, restoreInPlace } from '../prefix/isolation/undo.ts';
import { checkOverlaps, type Placement, place } from '../prefix/placement.ts';
import type { BuiltPackage, BundleIdentity, Receipt } from '../prefix/receipts.ts';
import { someOf } from '../prefix/saved.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { warn } from '../system/progress.ts';

/** What a program of the prefix may write just by running. */
const BY_PRODUCT = /^var\/|(^|\/)__pycache__\//;

export interface ContentsOptions {
  folder: string;
  keptBuilds: string;
  /** False if the folder is the user's real prefix, which then needs a `backup`. */
  isShadow: boolean;
  backup?: PrefixBackup | undefined;
  /** What the folder holds at the start. By default it is empty. */
  snapshot?: Snapshot;
  receipts?: readonly Receipt[];
  /** The packages whose missing and changed files are to be put back. */
  fix?: ReadonlySet<string>;
  bundle?: BundleIdentity | undefined;
}

export function receiptFor(build: BuiltPackage, bundle: BundleIdentity | undefined, requested: boolean): Receipt {
  const { files, ...rest } = build;
  return { ...rest, requested, installed_at: new Date().toISOString(), bundle: bundle ?? null, files };
}

export class PrefixContents {
  readonly folder: string;
  readonly isShadow: boolean;
  /** The paths that steps have written, changed or removed so far. Builds that run at once share this list. */
  readonly written: string[] = [];
  private readonly options: ContentsOptions;
  private readonly expected: Snapshot;
  private current: readonly Receipt[];

  constructor(options: ContentsOptions) {
    this.folder = options.folder;
    this.isShadow = options.isShadow;
    this.options = options;
    this.current = options.receipts ?? [];
    this.expected = options.snapshot ?? new Snapshot(options.folder);
    if (!options.snapshot) this.expected.record('', { names: [PREFIX_STATE] });
  }

  /** What the folder holds now, also after a failure. */
  get receipts(): readonly Receipt[] {
    return this.current;
  }

  /** Puts in kept builds, each in place of any package of its name, and takes out the packages in `remove`. */
  change(add: readonly BuiltPackage[], remove: readonly string[] = []): void {
    const { folder: root, keptBuilds: builds, isShadow, backup, fix, bundle } = this.options;
    const leaving = [...remove, ...add.map(({ name }) => name)];
    const wasRequested = (name: string): boolean => this.current.some((old) => old.name === name && old.requested);
    const after = [
      ...this.current.filter(({ name }) => !leaving.includes(name)),
      ...add.map((build) => receiptFor(build, bundle, wasRequested(build.name))),
    ];
    if (add.length > 0) checkOverlaps(after);
    // A step may have replaced a folder by a link, which would lead these files into the real prefix.
    const { changed, saved } = this.undoSteps();
    if (saved) warn(`undid the changes made to ${someOf(changed)} during the build; copies are in ${saved}`);
    const paths = add.flatMap(({ files }) => files.map(({ path, type }) => (type === 'folder' ? `${path}/.` : path)));
    if (isShadow) openUncopiedFolders(this.expected, paths);
    const around: Placement['around'] = (sources, apply) => {
      backup?.cover(sources.keys());
      apply();
      this.expected.update(sources);
    };
    place({ root, builds, before: this.current, after, fix, disposable: true, unused: isShadow, around });
    this.current = after;
  }

  /**
   * Undoes what steps have done to the folder, and returns those paths. A smoke test could otherwise pass by a file
   * that is never installed. In the real prefix, `saved` is the folder with copies of the files that were replaced.
   */
  undoSteps(): { changed: string[]; saved?: string | undefined } {
    const skip = (path: string): boolean => BY_PRODUCT.test(path);
    const inPlace = this.isShadow ? undefined : restoreInPlace(this.expected, skip);
    const { changed } = inPlace ?? this.expected.restore({ skip });
    this.written.push(...changed);
    return { changed, saved: inPlace?.saved.paths.length ? inPlace.saved.folder : undefined };
  }
}
