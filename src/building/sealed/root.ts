// Makes the root folder of a sealed build from copies of this machine's files, and keeps it in the cache.
import {
  chmodSync,
  constants,
  copyFileSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { entryOf } from '../../prefix/tree.ts';
import { errorCode } from '../../system/errors.ts';
import { removeTree, statOf, writeFileAtomic } from '../../system/files.ts';
import { sha256 } from '../../system/hash.ts';
import { VERSION } from '../../system/version.ts';
import { BUILDER } from '../sandbox/namespaces.ts';
import { identityOfTools } from '../toolchain/host.ts';
import type { FileSet } from './file-set.ts';
import type { PackageDatabase } from './system-packages.ts';
import { type Allowance, chooseVisible } from './visible.ts';

export interface SealedRoot {
  folder: string;
  /** This machine's folders that are to be mounted in the root, each at its own path. */
  mounted: string[];
  /** The names of the shared libraries that come with the host packages. */
  hostLibraries: string[];
}

const ACCOUNTS = {
  passwd: `root:x:0:0::/tmp:/bin/sh\n${BUILDER.name}:x:${BUILDER.id}:${BUILDER.id}::/tmp:/bin/sh\n`,
  group: `root:x:0:\n${BUILDER.name}:x:${BUILDER.id}:\n`,
  hosts: `127.0.0.1 localhost ${BUILDER.name}\n::1 localhost\n`,
};

/** The sealed roots in one folder of the cache. The caller holds that folder's lock. */
export class SealedRoots {
  private readonly folder: string;
  private readonly database: PackageDatabase;
  private readonly made = new Map<string, Promise<SealedRoot>>();

  /** Removes the roots that were made before the system's packages last changed. */
  constructor(parent: string, database: PackageDatabase) {
    const name = `${VERSION}-${database.stamp}`;
    this.folder = join(parent, name);
    this.database = database;
    for (const old of statOf(parent) ? readdirSync(parent) : []) if (old !== name) removeTree(join(parent, old));
  }

  /** Removes every root, so that each is made again. */
  clear(): void {
    removeTree(this.folder);
    this.made.clear();
  }

  rootFor(allowance: Allowance): Promise<SealedRoot> {
    const id = sha256(JSON.stringify([allowance, identityOfTools(allowance.tools, allowance.path)])).slice(0, 16);
    const root = this.made.get(id) ?? this.make(join(this.folder, id), allowance);
    this.made.set(id, root);
    return root;
  }

  /** The record is written last, so a root that has a record is complete. */
  private async make(folder: string, allowance: Allowance): Promise<SealedRoot> {
    const record = `${folder}.json`;
    // A host package may have changed in files that no package database knows.
    if (statOf(record)?.size && allowance.hostPackages.length === 0)
      return { ...JSON.parse(readFileSync(record, 'utf8')), folder };
    const { set, hostLibraries } = await chooseVisible(allowance, await this.database.read());
    removeTree(record);
    removeTree(folder);
    this.fill(folder, set);
    const root = { mounted: [...set.folders].sort(), hostLibraries };
    await writeFileAtomic(record, JSON.stringify(root));
    return { ...root, folder };
  }

  private fill(root: string, { files, links, folders, scripts }: FileSet): void {
    const parents = new Set([...files.keys(), ...links.keys(), ...scripts.keys()].map((path) => dirname(path)));
    for (const path of [...parents, ...folders, '/etc']) mkdirSync(join(root, path), { recursive: true });
    mkdirSync(join(this.folder, 'files'), { recursive: true });
    for (const [name, text] of Object.entries(ACCOUNTS)) writeFileSync(join(root, 'etc', name), text);
    for (const [path, text] of scripts) writeFileSync(join(root, path), text, { mode: 0o755 });
    for (const [path, real] of files) {
      const copy = !entryOf(join(root, path)) && this.copyOf(real);
      if (copy) linkSync(copy, join(root, path));
    }
    for (const [path, target] of links) if (!entryOf(join(root, path))) symlinkSync(target, join(root, path));
  }

  /** All roots share one copy of each file. An ordinary user may not hard-link the original file. */
  private copyOf(real: string): string | undefined {
    const { dev, ino, size, mtime, mode } = statSync(real);
    const copy = join(this.folder, 'files', `${dev}-${ino}-${size}-${mtime.getTime()}`);
    if (statOf(copy)) return copy;
    // A copy that a full disk has cut short may still have its whole length.
    const unfinished = join(this.folder, 'unfinished');
    removeTree(unfinished);
    try {
      copyFileSync(real, unfinished, constants.COPYFILE_FICLONE);
    } catch (error) {
      if (errorCode(error) === 'EACCES') return undefined;
      throw error;
    }
    chmodSync(unfinished, (mode & 0o755) | 0o600);
    utimesSync(unfinished, mtime, mtime);
    renameSync(unfinished, copy);
    return copy;
  }
}
