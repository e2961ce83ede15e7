// Reads the inventories that the arguments of `diff` name: files, hosts in the store, or versions of them.
import type { Inventory } from '../../inventory/model.ts';
import { readInventory } from '../../inventory/read.ts';
import { BrigError, Exit } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { settingsPath } from '../store/layout.ts';
import { type HostVersion, type Store, versionBefore } from '../store/model.ts';
import { openStore, readVersion } from '../store/read.ts';
import { resolveVersion } from '../store/resolve.ts';

export interface Operand {
  /** The file, or the host and its version. */
  label: string;
  inventory: Inventory;
}

/** Two operands, or a version with the one before it. */
export function readOperands(first: string, second: string | undefined, storeFolder: string): [Operand, Operand] {
  if (first === '-' && second === '-') {
    throw new BrigError(Exit.usage, 'standard input can be read only once', 'Give one of the two as a file.');
  }
  if (second !== undefined) return [readOperand(first, storeFolder), readOperand(second, storeFolder)];
  if (isFile(first)) {
    throw new BrigError(Exit.usage, `nothing to compare ${first} with`, 'Name a second file, host or version.');
  }
  const store = storeFor(first, storeFolder);
  const later = resolveVersion(store, first);
  const version = versionBefore(later);
  if (!version) {
    const cause = `${later.host.name} has no version before ${later.version.number}`;
    throw new BrigError(Exit.usage, cause, 'Name a second file, host or version.');
  }
  return [storedOperand(store, { ...later, version }), storedOperand(store, later)];
}

function readOperand(typed: string, storeFolder: string): Operand {
  if (/\.(bz2|zip)$/i.test(typed)) {
    throw new BrigError(Exit.usage, `${typed}: not an inventory`, 'To compare benchmarks, use `brig report A B`.');
  }
  if (isFile(typed)) return { label: typed === '-' ? 'standard input' : typed, inventory: readInventory(typed) };
  const store = storeFor(typed, storeFolder);
  return storedOperand(store, resolveVersion(store, typed));
}

/** A folder with a host's name, such as its notes folder, does not count as a file. */
function isFile(typed: string): boolean {
  return typed === '-' || /\/|\.json$/i.test(typed) || statOf(typed)?.isDirectory() === false;
}

function storeFor(typed: string, folder: string): Store {
  if (statOf(settingsPath(folder))) return openStore(folder);
  throw new BrigError(
    Exit.usage,
    `${typed}: no such file, and no store in ${folder} in which to find a host of that name`,
    'Check the path, or name the store with --store.',
  );
}

function storedOperand(store: Store, { host, version }: HostVersion): Operand {
  return { label: `${host.name}@${version.number}`, inventory: readVersion(store, host, version) };
}
