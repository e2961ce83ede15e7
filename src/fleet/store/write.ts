import { readFileSync } from 'node:fs';
import type { Inventory } from '../../inventory/model.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf, writeFileAtomic } from '../../system/files.ts';
import { sha256 } from '../../system/hash.ts';
import { inventoriesDiffer } from '../compare/diff.ts';
import { commitHost, whileWriting } from './commit.ts';
import {
  areDistinctInRun,
  identifiersOf,
  isExpectedElsewhere,
  type RunObservation,
  recognise,
  sameSource,
  versionsOfClones,
} from './identity.ts';
import { keyOfId, newId, uuidKey } from './ids.ts';
import { hostPath, versionPath } from './layout.ts';
import { type Host, latestVersion, STORE_FORMAT, type Store, type Version } from './model.ts';
import { hostIds, readHost, readVersion } from './read.ts';

export interface Incoming {
  inventory: Inventory;
  /** The `[user@]host[:port]` from which it has just been collected. */
  source?: string;
  endpoint?: string;
}

export interface Addition {
  id: string;
  name: string;
  /** Null for an inventory that is older than all the versions that the store keeps. */
  version: number | null;
  outcome: 'new' | 'changed' | 'unchanged' | 'duplicate' | 'expired';
}

/** The state of one command. It is used to keep apart clones that report during the same command. */
export interface Run {
  /** The latest observation of each host in this command, by the host's id. */
  seen: Map<string, RunObservation>;
  /** Every source that the command collects from. */
  sources: readonly string[];
}

export function newRun(sources: readonly string[] = []): Run {
  return { seen: new Map(), sources };
}

/** What is cached while the store's lock is held. */
interface Writer {
  store: Store;
  run: Run;
  idsByKey: Map<string | undefined, string[]>;
  /** The hosts with the uuid that was last looked up, so that their records are read only once. */
  clones?: { uuid: string; hosts: Host[] };
}

export type Add = (incoming: Incoming) => Promise<Addition>;

/** Takes the store's lock, and calls `use` with a function that adds one inventory. */
export function withAdder<T>(store: Store, use: (add: Add) => Promise<T>, run: Run = newRun()): Promise<T> {
  return whileWriting(store.folder, () => {
    const writer: Writer = { store, run, idsByKey: new Map() };
    for (const id of hostIds(store)) register(writer, id);
    return use((incoming) => add(writer, incoming));
  });
}

function register({ idsByKey }: Writer, id: string): void {
  const ids = idsByKey.get(keyOfId(id)) ?? [];
  if (!ids.includes(id)) idsByKey.set(keyOfId(id), [...ids, id]);
}

function hostsWithUuid(writer: Writer, uuid: string): Host[] {
  if (writer.clones?.uuid !== uuid) {
    const hosts = (writer.idsByKey.get(uuidKey(uuid)) ?? []).flatMap((id) => readHost(writer.store, id) ?? []);
    writer.clones = { uuid, hosts: hosts.filter((host) => host.uuid === uuid) };
  }
  return writer.clones.hosts;
}

/** The longest name that DNS allows. */
const NAME_LIMIT = 253;

async function add(writer: Writer, { inventory, source, endpoint }: Incoming): Promise<Addition> {
  const received = new Date();
  const name = (inventory.system?.hostname ?? '').trim().slice(0, NAME_LIMIT);
  // Use the host's clock only if the inventory was not collected just now.
  const time = (source ? received : timeOf(inventory, received)).toISOString();
  const now: RunObservation = { time, name, ...identifiersOf(inventory), source, endpoint };
  const host = await identify(writer, inventory, now);
  const isSecondAddress = source !== undefined && writer.run.seen.has(host.id);
  writer.run.seen.set(host.id, now);
  if (source) host.sources = [...host.sources.filter((other) => !sameSource(other, source)), source];
  if (isSecondAddress) {
    await commitHost(writer.store, host);
    return { id: host.id, name: host.name, version: latestVersion(host).number, outcome: 'duplicate' };
  }
  const text = `${JSON.stringify(inventory, null, 2)}\n`;
  const { endpoint: _, ...observation } = now;
  const version: Version = {
    number: host.last_number + 1,
    ...{ ...observation, name: name || host.name },
    ...{ received: received.toISOString(), sha256: sha256(text), changed: false },
  };
  return { id: host.id, name: version.name, ...(await insert(writer.store, host, version, { inventory, text })) };
}

function timeOf({ gathered_at }: Inventory, received: Date): Date {
  const gathered = new Date(gathered_at ?? Number.NaN);
  return gathered.getTime() >= 0 && gathered < received ? gathered : received;
}

async function identify(writer: Writer, inventory: Inventory, now: RunObservation): Promise<Host> {
  const candidates = hostsWithUuid(writer, inventory.uuid).filter((host) => {
    const earlier = writer.run.seen.get(host.id);
    return earlier ? !areDistinctInRun(earlier, now) : !isExpectedElsewhere(host, now, writer.run.sources);
  });
  const host = recognise(candidates, now);
  if (!host) return newHost(writer, inventory.uuid, now.name || inventory.uuid.slice(0, NAME_LIMIT));
  // A Mac's uuid comes from its hardware, so it has no clones, while its name may change with each network it joins.
  if (inventory.system?.platform !== 'Darwin') await splitOff(writer, host, versionsOfClones(host, now));
  return host;
}

function newHost(writer: Writer, uuid: string, name: string): Host {
  const id = newId(name, uuid, (other) => statOf(hostPath(writer.store, other)) !== undefined);
  const unseen = { last_seen: '', changed: null, stale: null, sources: [], last_number: 0, versions: [] };
  const host: Host = { format: STORE_FORMAT, id, uuid, name, ...unseen };
  hostsWithUuid(writer, uuid).push(host);
  register(writer, id);
  return host;
}

/** Gives each clone a host of its own. They are committed first, so that a kill loses no version. */
async function splitOff(writer: Writer, host: Host, clones: Version[][]): Promise<void> {
  if (clones.length === 0) return;
  const { store } = writer;
  for (const versions of clones) {
    const first = versions[0] as Version;
    const hasFirst = (other: Host): boolean => other !== host && other.versions[0]?.sha256 === first.sha256;
    if (hostsWithUuid(writer, host.uuid).some(hasFirst)) continue;
    const clone = newHost(writer, host.uuid, first.name);
    for (const version of versions) {
      const bytes = readFileSync(versionPath(store, host, version));
      await writeFileAtomic(versionPath(store, clone, version), bytes, { durable: true });
      clone.versions.push({ ...version });
      markChange(store, clone, clone.versions.length - 1);
    }
    clone.sources = host.sources.filter((source) => versions.some((version) => sameSource(version.source, source)));
    host.sources = host.sources.filter((source) => !clone.sources.includes(source));
    await commitHost(store, Object.assign(clone, { last_number: host.last_number }));
  }
  host.versions = host.versions.filter((version) => !clones.flat().includes(version));
  await commitHost(store, Object.assign(host, { changed: null }));
}

/** Puts the version in its place by time, since an inventory that is carried by hand may arrive after later ones. */
async function insert(
  store: Store,
  host: Host,
  version: Version,
  { inventory, text }: { inventory: Inventory; text: string },
): Promise<Pick<Addition, 'version' | 'outcome'>> {
  const { versions } = host;
  const place = version.source ? versions.length : versions.findLastIndex(({ time }) => time <= version.time) + 1;
  const before = versions[place - 1];
  if (before?.sha256 === version.sha256) {
    if (version.source) await commitHost(store, Object.assign(host, { stale: null }));
    return { version: before.number, outcome: 'duplicate' };
  }
  if (versions.length - place >= store.keep) return { version: null, outcome: 'expired' };
  await writeFileAtomic(versionPath(store, host, version), text, { durable: true });
  versions.splice(place, 0, version);
  markChange(store, host, place, inventory);
  markChange(store, host, place + 1);
  if (latestVersion(host) === version) host.stale = null;
  const outcome = versions.length === 1 ? 'new' : version.changed ? 'changed' : 'unchanged';
  await commitHost(store, Object.assign(host, { last_number: version.number }));
  return { version: version.number, outcome };
}

function markChange(store: Store, host: Host, place: number, inventory?: Inventory): void {
  const [before, version] = [host.versions[place - 1], host.versions[place]];
  if (!version) return;
  try {
    const read = (which: Version): Inventory => readVersion(store, host, which);
    version.changed = before !== undefined && inventoriesDiffer(read(before), inventory ?? read(version));
  } catch (error) {
    // A version that is lost or damaged must not keep newer ones out.
    if (!(error instanceof BrigError)) throw error;
    version.changed = true;
  }
}
