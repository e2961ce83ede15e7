// Tracks which packages are in the folder that builds see at the prefix's path.
import { checkOverlaps, place } from '../prefix/placement.ts';
import type { BuiltPackage, BundleIdentity, Receipt } from '../prefix/receipts.ts';

export interface ContentsOptions {
  folder: string;
  keptBuilds: string;
  /** False if the folder is the user's real prefix. */
  isShadow: boolean;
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
  private readonly options: ContentsOptions;
  private current: readonly Receipt[];

  constructor(options: ContentsOptions) {
    this.folder = options.folder;
    this.isShadow = options.isShadow;
    this.options = options;
    this.current = options.receipts ?? [];
  }

  /** What the folder holds now, also after a failure. */
  get receipts(): readonly Receipt[] {
    return this.current;
  }

  /** Puts in kept builds, each in place of any package of its name, and takes out the packages in `remove`. */
  change(add: readonly BuiltPackage[], remove: readonly string[] = []): void {
    const { folder: root, keptBuilds: builds, isShadow: disposable, fix, bundle } = this.options;
    const going = [...remove, ...add.map(({ name }) => name)];
    const wasRequested = (name: string): boolean => this.current.some((old) => old.name === name && old.requested);
    const after = [
      ...this.current.filter(({ name }) => !going.includes(name)),
      ...add.map((build) => receiptFor(build, bundle, wasRequested(build.name))),
    ];
    if (add.length > 0) checkOverlaps(after);
    place({ root, builds, before: this.current, after, fix, disposable });
    this.current = after;
  }
}
