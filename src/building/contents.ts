// The packages that builds are to see at the prefix's path. No file is placed until a step is about to run.
import { keptFiles } from '../prefix/kept-builds.ts';
import { checkOverlaps } from '../prefix/overlaps.ts';
import type { BuiltPackage, BundleIdentity, Receipt } from '../prefix/receipts.ts';

export function receiptFor(build: BuiltPackage, bundle: BundleIdentity | undefined, requested: boolean): Receipt {
  const { files, ...rest } = build;
  return { ...rest, requested, installed_at: new Date().toISOString(), bundle: bundle ?? null, files };
}

export class PrefixContents {
  /** This folder holds the packages that are there at the start. */
  readonly folder: string;
  readonly keptBuilds: string;
  /** As in a `Placement`. */
  readonly staged: Map<string, string> = new Map();
  readonly installed: readonly Receipt[];
  private current: readonly Receipt[];

  constructor(folder: string, keptBuilds: string, installed: readonly Receipt[] = []) {
    this.folder = folder;
    this.keptBuilds = keptBuilds;
    this.installed = installed;
    this.current = installed;
  }

  get receipts(): readonly Receipt[] {
    return this.current;
  }

  /** The folders that hold the files of the packages that were added. */
  get layers(): string[] {
    const added = this.current.filter((receipt) => !this.installed.includes(receipt));
    return [...new Set(added.map((each) => this.staged.get(each.name) ?? keptFiles(this.keptBuilds, each)))];
  }

  /**
   * Adds builds, each in place of any package of its name, and removes the packages in `remove`. The added builds'
   * files are in the folder `staged`, or else among the kept builds.
   */
  change(add: readonly BuiltPackage[], remove: readonly string[] = [], staged?: string): void {
    const leaving = [...remove, ...add.map(({ name }) => name)];
    const staying = this.current.filter(({ name }) => !leaving.includes(name));
    checkOverlaps(add, staying, this.folder);
    if (staged) for (const { name } of add) this.staged.set(name, staged);
    if (leaving.length > 0) this.current = [...staying, ...add.map((build) => receiptFor(build, undefined, false))];
  }
}
