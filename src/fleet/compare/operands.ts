// Reads the inventories that the arguments of `diff` name: files, hosts in the store, or versions of them.
import type { Inventory } from '../../inventory/model.ts';
import { readInventory } from '../../inventory/read.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { HostHistory } from '../store/changes.ts';
import { settingsPath } from '../store/layout.ts';
import type { HostVersion, Store } from '../store/model.ts';
import { openStore, readVersion } from '../store/read.ts';
import { resolveVersion } from '../store/resolve.ts';

import { diffInventories } from './diff.ts';
import type { HistoryDifference } from './history.ts';
import { type Selection, selectSections } from './selection.ts';
import { comparedSections } from './visibility.ts';

interface Operand {
  /** The file, or the host and its version. */
  label: string;
  inventory: Inventory;
}

export interface LabelledDifference extends HistoryDifference {
  before: string;
  after: string;
}

/** Compares two operands, or a stored version with the ones before it. */
export function diffOperands(
  first: string,
  second: string | undefined,
  storeFolder: string,
  selection: Selection,
): LabelledDifference {
  const sectionsOf = (...operands: Operand[]): string[] =>
    selectSections(comparedSections(...operands.map(({ inventory }) => inventory)), selection);
  if (first === '-' && second === '-') {
    throw new BrigError('USAGE', 'standard input can be read only once', 'Give one of the two as a file.');
  }
  if (second !== undefined) {
    const [before, after] = [readOperand(first, storeFolder), readOperand(second, storeFolder)];
    const difference = diffInventories(before.inventory, after.inventory, sectionsOf(before, after));
    return { before: before.label, after: after.label, ...difference };
  }
  if (isFile(first)) {
    throw new BrigError('USAGE', `nothing to compare ${first} with`, 'Name a second file, host or version.');
  }
  const store = storeFor(first, storeFolder);
  const later = resolveVersion(store, first);
  const place = later.host.versions.indexOf(later.version);
  const version = later.host.versions[place - 1];
  if (!version) {
    const cause = `${later.host.name} has no version before ${later.version.number}`;
    throw new BrigError('NO_HOST', cause, 'Name a second file, host or version.');
  }
  const [before, after] = [storedOperand(store, { ...later, version }), storedOperand(store, later)];
  const difference = new HostHistory(store, later.host).difference(place, sectionsOf(before, after));
  return { before: before.label, after: after.label, ...(difference as HistoryDifference) };
}

function readOperand(typed: string, storeFolder: string): Operand {
  if (/\.(bz2|zip)$/i.test(typed)) {
    throw new BrigError(
      'NOT_AN_INVENTORY',
      `${typed}: not an inventory`,
      'To compare benchmarks, use `brig report A B`.',
    );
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
    'NO_FILE',
    `${typed}: no such file, and no store in ${folder} in which to find a host of that name`,
    'Check the path, or name the store with --store.',
  );
}

function storedOperand(store: Store, { host, version }: HostVersion): Operand {
  return { label: `${host.name}@${version.number}`, inventory: readVersion(store, host, version) };
}
