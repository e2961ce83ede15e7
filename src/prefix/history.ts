// The installs that a prefix still needs: for each package, the last two installs that had it. The next update may be
// written against the last install, and a rollback goes to the install before.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { statOf, writeFileAtomic } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { formatRecord } from './kept-builds.ts';
import { STORE } from './layout.ts';
import { type BundleIdentity, RECORD_FORMAT, type Receipt, readPrefixRecord, readRecord } from './receipts.ts';

const HISTORY = `${PREFIX_STATE}/history.json`;

export interface Install {
  /** An increasing number. Repeating an install, as a rollback does, keeps its number. */
  number: number;
  /** Null for an install straight from the sources. */
  bundle: BundleIdentity | null;
  /** The hashes of the bundle's entries, including the entries that it takes from its base. */
  entries: string[];
  packages: { name: string; key: string }[];
  tools: { name: string; key: string }[];
}

/**
 * The latest first. Releases up to 0.2.0 kept no history, so what such a release installed counts as one install that
 * needs the whole store.
 */
export function readHistory(prefix: string, receipts: readonly Receipt[]): Install[] {
  type Stored = { format: number; installs: Install[] };
  const installs = readRecord<Stored>(join(prefix, HISTORY), (each) => Array.isArray(each.installs))?.installs ?? [];
  const record = readPrefixRecord(prefix);
  if (!record || (installs[0] && installs[0].bundle?.id === record.bundle?.id)) return installs;
  const entries = statOf(join(prefix, STORE)) ? readdirSync(join(prefix, STORE)).sort() : [];
  const packages = receipts.map(({ name, key }) => ({ name, key }));
  return [{ number: nextNumber(installs), bundle: record.bundle, entries, packages, tools: [] }, ...installs];
}

function nextNumber(installs: readonly Install[]): number {
  return Math.max(0, ...installs.map(({ number }) => number)) + 1;
}

/** The members of `installs` that are among the last two of the prefix, or of one of its packages. */
export function stillNeeded(installs: readonly Install[], receipts: readonly Receipt[]): Install[] {
  const lastTwoWith = ({ name }: Receipt): Install[] =>
    installs.filter(({ packages }) => packages.some((each) => each.name === name)).slice(0, 2);
  const needed = new Set([...installs.slice(0, 2), ...receipts.flatMap(lastTwoWith)]);
  return installs.filter((install) => needed.has(install));
}

/** `earlier` is the history from before the install, and `receipts` are what the prefix holds after it. */
export async function addToHistory(
  prefix: string,
  install: Omit<Install, 'number'>,
  earlier: readonly Install[],
  receipts: readonly Receipt[],
): Promise<void> {
  const identityOf = ({ bundle, packages }: typeof install): string => JSON.stringify([bundle?.id, packages]);
  const same = earlier.find((each) => identityOf(each) === identityOf(install));
  const hasSameSigner = install.bundle?.key_id === same?.bundle?.key_id;
  if (same && same === earlier[0] && hasSameSigner && statOf(join(prefix, HISTORY))) return;
  // A run that builds nothing uses no tool.
  const tools = install.tools.length > 0 ? install.tools : (same?.tools ?? []);
  const latest = { number: same?.number ?? nextNumber(earlier), ...install, tools };
  const installs = stillNeeded([latest, ...earlier.filter((each) => each !== same)], receipts);
  await writeFileAtomic(join(prefix, HISTORY), formatRecord({ format: RECORD_FORMAT, installs }));
}
