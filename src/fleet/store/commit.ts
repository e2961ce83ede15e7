// The operations that write to a store. If the process is killed between two of them, the store is still valid.
import { mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { explainFileError } from '../../system/errors.ts';
import { removeLeftovers, removeTree, statOf, writeFileAtomic } from '../../system/files.ts';
import { withLock } from '../../system/lock.ts';
import { hostFolder, hostPath, lockFolder, settingsPath } from './layout.ts';
import { DEFAULT_KEEP, type Host, latestVersion, STORE_FORMAT, type Store } from './model.ts';
import { openStore } from './read.ts';

/** Opens the store in `folder`, making it if need be. A `keep` becomes its setting from now on. */
export async function createStore(folder: string, keep?: number): Promise<Store> {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw explainFileError(error, folder);
  }
  return whileWriting(folder, async () => {
    const existing = statOf(settingsPath(folder)) && openStore(folder);
    if (existing && (keep === undefined || keep === existing.keep)) return existing;
    await writeRecord(settingsPath(folder), { format: STORE_FORMAT, keep: keep ?? DEFAULT_KEEP });
    return openStore(folder);
  });
}

/** Queues the writers of this process. The file lock would order them too, but they would have to poll for it. */
let lastWriter: Promise<unknown> = Promise.resolve();

/** Runs `work` under the store's lock. New files are private, except to a group that has access to the folder. */
export function whileWriting<T>(folder: string, work: () => Promise<T>): Promise<T> {
  const queued = lastWriter.then(async () => {
    const { mode } = statSync(folder);
    const isShared = (mode & 0o2000) !== 0 || (mode & 0o007) === 0;
    const umask = process.umask(isShared ? 0o077 & ~(mode & 0o070) : 0o077);
    try {
      return await withLock(lockFolder(folder), `the store ${folder}`, work);
    } finally {
      process.umask(umask);
    }
  });
  lastWriter = queued.catch(() => undefined);
  return queued;
}

function writeRecord(path: string, record: object): Promise<void> {
  return writeFileAtomic(path, `${JSON.stringify(record, null, 2)}\n`, { durable: true });
}

/**
 * Writes host.json, without the oldest versions beyond the store's limit, then deletes the files that it no longer
 * lists.
 */
export async function commitHost(store: Store, host: Host): Promise<void> {
  const changed = host.versions.findLast((version) => version.changed)?.time ?? host.changed;
  trimVersions(host, store.keep);
  const { name, time } = latestVersion(host);
  await writeRecord(hostPath(store, host.id), Object.assign(host, { name, last_seen: time, changed }));
  removeUnlisted(store, host);
}

/** Deletes the files of versions that the host no longer lists, and what a killed writer left. */
export function removeUnlisted(store: Store, host: Host): void {
  const folder = hostFolder(store, host.id);
  if (!statOf(folder)) return;
  const listed = new Set([...host.versions, ...(host.last_to_see ?? [])].map(({ number }) => `${number}.json`));
  for (const file of readdirSync(folder)) {
    const isDropped = /^\d+\.json$/.test(file) && !listed.has(file) && Number.parseInt(file, 10) <= host.last_number;
    if (isDropped) rmSync(join(folder, file));
  }
  removeLeftovers(folder);
}

/** If the oldest version that is kept no longer sees a section, the last one that did is needed for later comparisons. */
function trimVersions(host: Host, keep: number): void {
  const expired = [...(host.last_to_see ?? []), ...host.versions.slice(0, -keep)];
  host.versions = host.versions.slice(-keep);
  const needed = (host.versions[0]?.no_longer_seen ?? []).map((section) =>
    expired.findLast(({ no_longer_seen }) => !no_longer_seen?.includes(section)),
  );
  const kept = expired.filter((version) => needed.includes(version));
  host.last_to_see = kept.length > 0 ? kept : undefined;
}

/** Removes a host with all its versions. The owner's notes on it stay. */
export function removeHost(store: Store, host: Host): Promise<void> {
  return whileWriting(store.folder, async () => {
    rmSync(hostPath(store, host.id), { force: true });
    removeTree(hostFolder(store, host.id));
  });
}
