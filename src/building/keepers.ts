// Where finished builds are kept. A build tool has a folder of its own, so that a build sees only the tools that it lists.
import { mkdirSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { approve, deposit, discard, formatRecord, keptFiles, listKept, readKept } from '../prefix/kept-builds.ts';
import { type BuiltPackage, readPackageRecord } from '../prefix/receipts.ts';
import { removeTree, statOf, writeFileAtomic } from '../system/files.ts';
import type { AuditedBuild } from './model.ts';

type Named = Pick<BuiltPackage, 'name' | 'key'>;

export interface Keeper {
  /** The key prefixes of a package's builds. */
  keysOf(name: string): string[];
  /** Undefined unless the build was finished and passed its test. */
  read(build: Named): AuditedBuild | undefined;
  /** The folder that holds a build's files, laid out as in its prefix. */
  filesOf(build: Named): string;
  /** Moves a staged tree in. `read` finds it only after `approve`. */
  deposit(build: Named, staged: string): void;
  approve(build: BuiltPackage): Promise<void>;
  discard(build: Named): void;
}

/** The folders of the kept packages and of the build tools. */
export interface KeptFolders {
  keptBuilds: string;
  tools: { folder: string };
}

export function keeperOf({ isTool }: { isTool: boolean }, { keptBuilds, tools }: KeptFolders): Keeper {
  return isTool ? toolKeeper(tools.folder) : packageKeeper(keptBuilds);
}

/** The tool's prefix, under the folder of all tools. */
export function toolPrefix(tools: string, { name, key }: Named): string {
  return join(tools, `${folderNameOf(name)}-${key.slice(0, 12)}`);
}

/** A colon would split PATH. */
function folderNameOf(name: string): string {
  return name.replace(':', '+');
}

function packageKeeper(folder: string): Keeper {
  return {
    keysOf: (name) => listKept(folder).flatMap((build) => (build.name === name ? build.key : [])),
    read: (build) => readKept(folder, build),
    filesOf: (build) => keptFiles(folder, build),
    deposit: (build, staged) => deposit(folder, build, staged),
    approve: (build) => approve(folder, build),
    discard: (build) => discard(folder, build),
  };
}

function toolKeeper(folder: string): Keeper {
  const filesOf = (tool: Named): string => toolPrefix(folder, tool);
  const keeper: Keeper = {
    filesOf,
    keysOf: (name) =>
      (statOf(folder) ? readdirSync(folder) : []).flatMap((entry) => {
        const [, owner, key = ''] = /^(.*)-([\da-f]{12})$/.exec(entry) ?? [];
        return owner === folderNameOf(name) ? key : [];
      }),
    read: (tool) => statOf(filesOf(tool)) && readPackageRecord(`${filesOf(tool)}.json`),
    deposit(tool, staged) {
      keeper.discard(tool);
      mkdirSync(folder, { recursive: true });
      renameSync(staged, filesOf(tool));
    },
    approve: (tool) => writeFileAtomic(`${filesOf(tool)}.json`, formatRecord(tool)),
    discard(tool) {
      removeTree(`${filesOf(tool)}.json`);
      removeTree(filesOf(tool));
    },
  };
  return keeper;
}
