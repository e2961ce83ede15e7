// Readers need no lock: each file is replaced atomically, and a version is written before host.json lists it.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import type { Inventory } from '../../inventory/model.ts';
import { BrigError, Exit, errorCode, explainFileError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { noteInput, noteInputFolder } from '../../system/inputs.ts';
import { warn } from '../../system/progress.ts';
import { readJson } from '../../system/text.ts';
import { hostPath, hostsFolder, settingsPath, versionPath } from './layout.ts';
import { DEFAULT_KEEP, type Host, latestVersion, STORE_FORMAT, type Store, type Version } from './model.ts';

/** A smaller file can't exhaust the memory, so it is parsed without first counting its values. */
const UNCOUNTED_BYTES = 2 ** 20;

/** Twice the limit on an incoming inventory, since the stored copy is indented. */
const STORED_LIMIT = 128 * 2 ** 20;
const FILL_HINT = 'Name the store with --store, or fill one with `brig fleet collect` or `brig fleet add`.';

/** Opens a store that exists. */
export function openStore(folder: string): Store {
  const path = settingsPath(folder);
  try {
    readdirSync(folder);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw explainFileError(error, folder);
  }
  if (!statOf(path)) throw new BrigError('NO_HOST', `${folder}: there is no store here`, FILL_HINT);
  const { format, keep = DEFAULT_KEEP } = (readJson(path) ?? {}) as Partial<Store> & { format?: unknown };
  refuseNewer(format, folder);
  if (format !== STORE_FORMAT || !Number.isInteger(keep) || keep < 1) {
    const hint = `It should read {"format": ${STORE_FORMAT}, "keep": ${DEFAULT_KEEP}}.`;
    throw new BrigError('USAGE', `${path}: not the settings of a store`, hint);
  }
  const store = { folder, keep };
  noteInputFolder(hostsFolder(store));
  return store;
}

function refuseNewer(format: unknown, subject: string): void {
  if (typeof format !== 'number' || format <= STORE_FORMAT) return;
  throw new BrigError(
    'NEWER_FORMAT',
    `${subject}: written by a newer Brig (format ${format})`,
    'Upgrade Brig to read it.',
  );
}

export function hostIds(store: Store): string[] {
  const folder = hostsFolder(store);
  return statOf(folder) ? readdirSync(folder).filter((name) => !name.startsWith('.')) : [];
}

/** Undefined for a folder in which no host was ever committed. */
export function readHost(store: Store, id: string): Host | undefined {
  const path = hostPath(store, id);
  if (!statOf(path)) return undefined;
  const host = readStored(path) as Host | null;
  refuseNewer(host?.format, path);
  const isWhole =
    typeof host?.name === 'string' &&
    Array.isArray(host.sources) &&
    Array.isArray(host.versions) &&
    host.versions.length > 0 &&
    host.versions.every((version) => Number.isInteger(version?.number));
  if (!isWhole) throw damaged(path);
  return { ...host, id };
}

/** Whether the error is in one host's files. A disk or permission error is not, since it would affect every host. */
export function isDamage(error: unknown): error is BrigError {
  return error instanceof BrigError && error.exitCode === Exit.usage;
}

const byName = new Intl.Collator('en', { numeric: true });

/** Every host, sorted by name. No inventory is opened. A damaged host is skipped with a warning, and its id is added to `damagedIds`. */
export function listHosts(store: Store, damagedIds: string[] = []): Host[] {
  const hosts = hostIds(store).flatMap((id) => {
    try {
      return readHost(store, id) ?? [];
    } catch (error) {
      if (!isDamage(error)) throw error;
      warn(`${error.message}. ${error.hint}`);
      damagedIds.push(id);
      return [];
    }
  });
  return hosts.sort((a, b) => byName.compare(a.name, b.name) || byName.compare(a.id, b.id));
}

/** A version of the host, by default its latest. Each version was validated when it arrived. */
export function readVersion(store: Store, host: Host, version: Version = latestVersion(host)): Inventory {
  return readStored(versionPath(store, host, version)) as Inventory;
}

function readStored(path: string): unknown {
  try {
    if (statSync(path).size > UNCOUNTED_BYTES) return readJson(path, STORED_LIMIT);
    noteInput(path);
    return JSON.parse(readFileSync(path, 'utf8'));
  } catch (error) {
    throw error instanceof SyntaxError || isDamage(error) ? damaged(path) : explainFileError(error, path);
  }
}

function damaged(path: string): BrigError {
  const hint =
    "Restore it from a backup, or move its folder out of the store and `brig fleet add` the folder's versions.";
  return new BrigError('DAMAGED_RECORD', `${path}: damaged`, hint);
}
