// Reads what a prefix holds. This file loads no library, so that reading is quick for any command.

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Package } from '../plan/package.ts';
import type { CondaContents } from '../sources/conda.ts';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { readJson } from '../system/text.ts';

export const RECORD_FORMAT = 1;
export const PREFIX_RECORD: string = `${PREFIX_STATE}/prefix.json`;
const RECEIPTS = `${PREFIX_STATE}/receipts`;
const RECORD_LIMIT = 500 * 2 ** 20;

/** Parsed records, by path. A run asks for the same records several times, and a large record takes long to parse. */
const parsed = new Map<string, { stamp: string; record: unknown }>();

export interface BundleIdentity {
  /** The SHA-256 of the bundle's manifest, which stays the same if the bundle is split or compressed. */
  id: string;
  /** The bundle's file name. */
  name: string;
  /** The name of the project that the bundle was written from. */
  project?: string | undefined;
  /** The date of that project's lock. */
  created_at?: string | undefined;
  /** The key that signed the bundle. */
  key_id?: string | undefined;
}

/**
 * Paths are relative to the prefix. Folders are listed only when they are empty.
 * A `volatile` file is one that its program rewrites, such as Python's bytecode, so it is never compared.
 */
export type InstalledFile =
  | { path: string; type: 'file'; sha256: string; size: number; mode: number; mtime: number; volatile?: true }
  | { path: string; type: 'link'; target: string }
  | { path: string; type: 'folder' };

/** One build of a package. Releases up to 0.2.0 recorded only the keys of a package that are listed here. */
export interface BuiltPackage extends Partial<Package> {
  format: number;
  name: string;
  version: string;
  license: string | null;
  /** Names the folder in which the build is kept. */
  key: string;
  /** A hash of each thing that went into the build. */
  fingerprint?: Record<string, string | undefined>;
  depends: string[];
  prebuilt: boolean;
  /** What built the package, such as "gcc 12.2.0". */
  compiler?: string | undefined;
  /** The placeholder prefix that the package was prebuilt at, if it was relocated from a placeholder. */
  placeholder?: string | undefined;
  /** False if the recipe says that the package works only at the path that it was built for. */
  relocatable?: boolean | undefined;
  /** What the package was unpacked from, if it is ready-made. */
  conda?: CondaContents | undefined;
  files: InstalledFile[];
}

export interface Receipt extends BuiltPackage {
  /** The package was asked for by name, and not only as a dependency. */
  requested: boolean;
  /** The projects that list the package, if any do, and then whether the user asked for it as well. */
  projects?: string[];
  requested_by_user?: boolean;
  installed_at: string;
  bundle: BundleIdentity | null;
}

export interface PrefixRecord {
  format: number;
  /** The path that everything in the prefix was built for. */
  prefix: string;
  /** The bundle of the last install, or null if that install was straight from the sources. */
  bundle: BundleIdentity | null;
  /** Brig's own files. */
  executable: { id: string; files: InstalledFile[] } | null;
}

export function receiptPath(name: string): string {
  return `${RECEIPTS}/${name}.json`;
}

/** Undefined for a folder in which Brig has installed nothing. */
export function readPrefixRecord(prefix: string): PrefixRecord | undefined {
  return readRecord<PrefixRecord>(join(prefix, PREFIX_RECORD), (record) => typeof record.prefix === 'string');
}

/** The installed packages, by name. */
export function readReceipts(prefix: string): Receipt[] {
  const folder = join(prefix, RECEIPTS);
  const names = statOf(folder) ? readdirSync(folder).filter((name) => name.endsWith('.json')) : [];
  return names.sort().flatMap((name) => readPackageRecord<Receipt>(join(folder, name)) ?? []);
}

export function readPackageRecord<T extends BuiltPackage>(path: string): T | undefined {
  return readRecord<T>(path, ({ name, files, depends }) => !!name && Array.isArray(files) && Array.isArray(depends));
}

export function readRecord<T extends { format: number }>(path: string, isValid: (record: T) => boolean): T | undefined {
  const status = statOf(path);
  if (!status) return undefined;
  const stamp = `${status.ino} ${status.size} ${status.mtimeMs} ${status.ctimeMs}`;
  if (parsed.get(path)?.stamp !== stamp) parsed.set(path, { stamp, record: readJson(path, RECORD_LIMIT) });
  const record = parsed.get(path)?.record as T | null;
  if (record && record.format > RECORD_FORMAT) {
    const hint = "Use the Brig in that prefix's bin folder, or a newer one.";
    throw new BrigError('NEWER_FORMAT', `${path}: written by a newer Brig (format ${record.format})`, hint);
  }
  if (record?.format === RECORD_FORMAT && isValid(record)) return record;
  throw new BrigError('DAMAGED_RECORD', `${path}: this record is damaged`, 'Delete it, and run configure again.');
}

/**
 * The path that the prefix's packages were built for, if that path leads to the same folder, as a symbolic link may.
 */
export function recordedPath(prefix: string): string {
  const builtFor = readPrefixRecord(prefix)?.prefix;
  return builtFor && isSameFolder(builtFor, prefix) ? builtFor : prefix;
}

function isSameFolder(a: string, b: string): boolean {
  const [first, second] = [statOf(a), statOf(b)];
  return !!first && first.dev === second?.dev && first.ino === second.ino;
}

/** Fails if the prefix is not at the path that it was built for, since its programs would not find their libraries. */
export function checkNotMoved(prefix: string): void {
  const builtFor = readPrefixRecord(prefix)?.prefix;
  if (!builtFor || isSameFolder(builtFor, prefix)) return;
  throw new BrigError(
    'PREFIX_MOVED',
    `${prefix}: this prefix was built at ${builtFor} and has been moved or copied; its programs work only there`,
    `Move it back to ${builtFor} and use \`brig prefix move\`, or run configure again with an empty folder as --prefix.`,
  );
}
