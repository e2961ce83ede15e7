import { readFileSync } from 'node:fs';
import type { Inventory } from '../../inventory/model.ts';
import { statOf, writeFileAtomic } from '../../system/files.ts';
import { sha256 } from '../../system/hash.ts';
import { HostHistory, unlessDamaged } from './changes.ts';
import { checkAgainstUptime, clockWarning, dateInventory, placeOf } from './clock.ts';
import { commitHost, removeUnlisted, whileWriting } from './commit.ts';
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
import { type Host, type HostVersion, latestVersion, STORE_FORMAT, type Store, type Version } from './model.ts';
import { hostIds, readHost } from './read.ts';

export interface Incoming {
  inventory: Inventory;
  /** The `[user@]host[:port]` from which the inventory has just been collected. */
  source?: string;
  endpoint?: string;
  /** Date the inventory by its arrival, whatever the host's clock says. */
  ignoreClock?: boolean;
  /** The host's role from now on. Empty for none. */
  role?: string | undefined;
}

export interface Addition {
  id: string;
  name: string;
  /** Null for an inventory that is older than all the versions that the store keeps. */
  version: number | null;
  /** `incomplete` means that no change was found, but that the inventory lacks a part that earlier versions had. */
  outcome: 'new' | 'changed' | 'unchanged' | 'incomplete' | 'duplicate' | 'expired';
  /** The sections that the inventory shows only in part, or not at all. */
  not_seen?: string[];
  /** What is wrong or doubtful about the inventory's time. */
  clock_warning?: string;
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
  /** The hosts that have been read, by their uuid. */
  hosts: Map<string, Host[]>;
  /** The hosts whose host.json must be written. That is done once, at the end, since it lists every version. */
  modified: Set<Host>;
  /** The history of the host that was last added to. */
  history?: HostHistory;
}

export type Add = (incoming: Incoming) => Promise<Addition>;

/** Takes the store's lock, and calls `use` with a function that adds one inventory. */
export function withAdder<T>(store: Store, use: (add: Add) => Promise<T>, run: Run = newRun()): Promise<T> {
  return whileWriting(store.folder, async () => {
    const writer: Writer = { store, run, idsByKey: new Map(), hosts: new Map(), modified: new Set() };
    for (const id of hostIds(store)) register(writer, id);
    try {
      return await use((incoming) => add(writer, incoming));
    } finally {
      for (const host of [...writer.hosts.values()].flat()) {
        if (writer.modified.has(host)) await commitHost(store, host);
        else removeUnlisted(store, host);
      }
    }
  });
}

function register({ idsByKey }: Writer, id: string): void {
  const ids = idsByKey.get(keyOfId(id)) ?? [];
  if (!ids.includes(id)) idsByKey.set(keyOfId(id), [...ids, id]);
}

function hostsWithUuid(writer: Writer, uuid: string): Host[] {
  const ids = writer.idsByKey.get(uuidKey(uuid)) ?? [];
  const hosts =
    writer.hosts.get(uuid) ??
    ids.flatMap((id) => readHost(writer.store, id) ?? []).filter((host) => host.uuid === uuid);
  writer.hosts.set(uuid, hosts);
  return hosts;
}

/** The longest name that DNS allows. */
const NAME_LIMIT = 253;

async function add(writer: Writer, incoming: Incoming): Promise<Addition> {
  const { inventory, source, endpoint, ignoreClock, role } = incoming;
  const received = new Date();
  const name = (inventory.system?.hostname ?? '').trim().slice(0, NAME_LIMIT);
  const text = `${JSON.stringify(inventory, null, 2)}\n`;
  const hash = sha256(text);
  const isForced = source !== undefined || ignoreClock === true;
  // An inventory that has a time is the same inventory whenever it arrives again.
  const copy = !isForced && inventory.gathered_at ? findCopy(writer, inventory.uuid, hash) : undefined;
  const dating = dateInventory(inventory.gathered_at, received, isForced);
  const identifiers = { name, ...identifiersOf(inventory), source };
  const now: RunObservation = { time: dating.time, wrong_clock: dating.wrong_clock, ...identifiers, endpoint };
  if (copy) {
    writer.run.seen.set(copy.host.id, now);
    if (role !== undefined) writer.modified.add(Object.assign(copy.host, { role: role || undefined }));
    return { id: copy.host.id, name: copy.version.name, version: copy.version.number, outcome: 'duplicate' };
  }
  const host = await identify(writer, inventory, now);
  const isSecondAddress = source !== undefined && writer.run.seen.has(host.id);
  writer.run.seen.set(host.id, now);
  if (role !== undefined) host.role = role || undefined;
  if (source) host.sources = [...host.sources.filter((other) => !sameSource(other, source)), source];
  if (isSecondAddress) {
    writer.modified.add(host);
    return { id: host.id, name: latestVersion(host).name, version: latestVersion(host).number, outcome: 'duplicate' };
  }
  const { isByArrival, ...times } = checkAgainstUptime(dating, now, host.versions.at(-1), received);
  const version: Version = {
    number: host.last_number + 1,
    ...{ ...times, ...identifiers, name: name || (host.versions.at(-1)?.name ?? host.name) },
    ...{ received: received.toISOString(), sha256: hash, changed: false },
  };
  const place = placeOf(host.versions, version, isByArrival);
  const clock_warning = clockWarning(host.versions, version, place, writer.store.keep);
  const result = await insert(writer, host, version, place, { inventory, text });
  return { id: host.id, name: version.name, ...result, ...(result.outcome !== 'duplicate' && { clock_warning }) };
}

function findCopy(writer: Writer, uuid: string, hash: string): HostVersion | undefined {
  for (const host of hostsWithUuid(writer, uuid)) {
    const version = host.versions.findLast((other) => other.sha256 === hash);
    if (version) return { host, version };
  }
  return undefined;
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
  const isUncommitted = (id: string): boolean => [...writer.modified].some((host) => host.id === id);
  const id = newId(name, uuid, (other) => statOf(hostPath(writer.store, other)) !== undefined || isUncommitted(other));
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
    const history = new HostHistory(store, clone);
    for (const version of versions) {
      const bytes = readFileSync(versionPath(store, host, version));
      await writeFileAtomic(versionPath(store, clone, version), bytes, { durable: true });
      history.assess(clone.versions.push({ ...version, changed: false, no_longer_seen: undefined }) - 1);
    }
    history.noteCaptures(clone.versions);
    clone.sources = host.sources.filter((source) => versions.some((version) => sameSource(version.source, source)));
    host.sources = host.sources.filter((source) => !clone.sources.includes(source));
    await commitHost(store, Object.assign(clone, { last_number: host.last_number }));
  }
  host.versions = host.versions.filter((version) => !clones.flat().includes(version));
  host.captures = undefined;
  new HostHistory(store, host).noteCaptures(host.versions);
  await commitHost(store, Object.assign(host, { changed: null }));
}

async function insert(
  writer: Writer,
  host: Host,
  version: Version,
  place: number,
  { inventory, text }: { inventory: Inventory; text: string },
): Promise<Pick<Addition, 'version' | 'outcome' | 'not_seen'>> {
  const { store, modified } = writer;
  const { versions } = host;
  const [before, after] = [versions[place - 1], versions[place]];
  if (before?.sha256 === version.sha256) {
    if (version.source) modified.add(Object.assign(host, { stale: null }));
    return { version: before.number, outcome: 'duplicate' };
  }
  if (versions.length - place >= store.keep) return { version: null, outcome: 'expired' };
  await writeFileAtomic(versionPath(store, host, version), text, { durable: true });
  if (writer.history?.host !== host) writer.history = new HostHistory(store, host).upgrade();
  const { history } = writer;
  history.remember(version, inventory);
  versions.splice(place, 0, version);
  modified.add(Object.assign(host, { last_number: version.number }, !after && { stale: null }));
  history.assess(place);
  // The next version now has a different predecessor, and so may the first version after a gap.
  for (let later = place + 1; later < versions.length; later++) {
    history.assess(later);
    if (!versions[later]?.no_longer_seen) break;
  }
  history.noteCaptures([version]);
  unlessDamaged(() => history.readings());
  const { changed, not_seen = [], no_longer_seen = [] } = version;
  const unchanged = no_longer_seen.length > 0 ? 'incomplete' : 'unchanged';
  return {
    version: version.number,
    outcome: versions.length === 1 ? 'new' : changed ? 'changed' : unchanged,
    not_seen: [...new Set([...no_longer_seen, ...not_seen])],
  };
}
