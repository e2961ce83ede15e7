// Finds an earlier build that can be reused, in a prefix or in the cache, and checks that its files are whole.
import { join } from 'node:path';
import { formerKeysOf } from '../plan/former-keys.ts';
import type { Plan } from '../plan/model.ts';
import { keptArchive } from '../prefix/kept-builds.ts';
import { EDITABLE } from '../prefix/placement.ts';
import { isLinkToLostPython } from '../prefix/python-environments.ts';
import type { BuiltPackage, BundleIdentity, InstalledFile, Receipt } from '../prefix/receipts.ts';
import { differenceOf, entryOf, hashOf } from '../prefix/tree.ts';
import { statOf } from '../system/files.ts';
import { sha256File } from '../system/hash.ts';
import type { Decision } from './decide.ts';
import { differences } from './fingerprint.ts';
import { type KeptFolders, keeperOf } from './keepers.ts';

export interface Installed {
  prefix: string;
  receipts: readonly Receipt[];
  /** The bundle that is being installed. */
  bundle?: BundleIdentity | undefined;
}

export class EarlierBuilds {
  /** The packages whose installed files were all found to be as their receipts list them. */
  readonly whole: Set<Decision> = new Set();
  private readonly folders: KeptFolders;
  private readonly installed: Installed | undefined;
  private readonly formerKeys: ReturnType<typeof formerKeysOf>;

  /** With no `installed`, the builds are those of the cache. */
  constructor(plan: Plan, folders: KeptFolders, installed?: Installed) {
    this.folders = folders;
    this.installed = installed;
    this.formerKeys = formerKeysOf(plan);
  }

  receiptOf({ recipe, isTool }: Decision): Receipt | undefined {
    return isTool ? undefined : this.installed?.receipts.find(({ name }) => name === recipe.name);
  }

  /**
   * Prefers the installed build. For builds in the cache every part of the fingerprint is known, so matching the key is
   * enough.
   */
  async find(decision: Decision): Promise<BuiltPackage | undefined> {
    const [keeper, { name }] = [keeperOf(decision, this.folders), decision.recipe];
    // A ready-made package has no kept build. It is unpacked again from its archive.
    const receipt = this.receiptOf(decision);
    if (decision.recipe.conda && !decision.isTool)
      return receipt && (await this.isSame(decision, receipt)) ? receipt : undefined;
    // Prefer the receipt, which is already in memory: the kept build's record would take as long to read again.
    if (receipt?.fingerprint && statOf(keeper.filesOf(receipt)) && (await this.isSame(decision, receipt)))
      return receipt;
    const keys = [receipt?.key ?? [], decision.key, this.installed ? keeper.keysOf(name) : []].flat();
    for (const key of keys) {
      const build = keeper.read({ name, key });
      if (build && (await this.isSame(decision, build))) return build;
    }
    return undefined;
  }

  private async isSame(decision: Decision, build: BuiltPackage): Promise<boolean> {
    if (build.fingerprint) return differences(decision.fingerprint, build.fingerprint).length === 0;
    if (decision.action !== 'prebuilt') {
      const isUnchanged = decision.depends.every(({ earlier, action }) => earlier || action === 'host');
      return isUnchanged && build.key === this.formerKeys.get(decision.recipe);
    }
    const archive = keptArchive(this.folders.keptBuilds, build);
    if (statOf(archive)) return (await sha256File(archive)) === decision.prebuilt?.sha256;
    const receipt = this.receiptOf(decision);
    return build.prebuilt && receipt?.key === build.key && receipt.bundle?.id === this.installed?.bundle?.id;
  }

  /** How the build can be used, or undefined if it is damaged. Files that are to be copied out are checked by hash. */
  async actionFor(decision: Decision, build: BuiltPackage): Promise<'keep' | 'restore' | undefined> {
    const { installed } = this;
    if (installed && build.files.some((file) => isLinkToLostPython(file, installed.prefix))) return undefined;
    const kept = keeperOf(decision, this.folders).filesOf(build);
    const isInPlace = decision.isTool || this.receiptOf(decision)?.key === build.key;
    const place = decision.isTool ? kept : installed?.prefix;
    if (installed && place && isInPlace && build.files.every((file) => !differenceOf(place, file))) {
      this.whole.add(decision);
      return 'keep';
    }
    if (build.conda && place && !decision.isTool) {
      const isEdited = (file: InstalledFile): boolean => EDITABLE.test(file.path) && !!entryOf(join(place, file.path));
      return build.files.every((file) => !differenceOf(place, file) || isEdited(file)) ? 'keep' : undefined;
    }
    for (const file of build.files) if (!(await isIntact(kept, file))) return undefined;
    return isInPlace ? 'keep' : 'restore';
  }

  /**
   * Gives each reused build of an earlier release its fingerprint, so that the fingerprint decides its reuse from now
   * on.
   */
  async adopt(decisions: readonly Decision[]): Promise<void> {
    for (const decision of decisions) {
      const { earlier, fingerprint, prebuilt } = decision;
      if (earlier && !earlier.fingerprint && earlier.prebuilt === !!prebuilt)
        await keeperOf(decision, this.folders).approve({ ...earlier, fingerprint });
    }
  }
}

async function isIntact(root: string, file: InstalledFile): Promise<boolean> {
  if (differenceOf(root, file)) return false;
  return file.type !== 'file' || !!file.volatile || (await hashOf(join(root, file.path), file.size)) === file.sha256;
}
