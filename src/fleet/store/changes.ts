// What changed in a stored version of a host.
import type { Inventory } from '../../inventory/model.ts';
import { BrigError } from '../../system/errors.ts';
import { diffWithHistory, type Earlier, type HistoryDifference, sectionsNoLongerSeen } from '../compare/history.ts';
import { isUnasked, sectionsNotSeen } from '../compare/visibility.ts';
import { capturesIn, mergeCaptures } from '../health/captures.ts';
import { READINGS_FORMAT, type Readings, takeReadings } from '../health/readings.ts';
import { type Host, latestVersion, type Store, type Version } from './model.ts';
import { readVersion } from './read.ts';

/** A version is compared with the one before it and then with the one after it, so a few are kept in memory. */
const MOST_CACHED = 4;

/** Reads and compares the versions of one host. */
export class HostHistory {
  readonly #cache = new Map<number, Inventory>();

  constructor(
    private readonly store: Store,
    readonly host: Host,
  ) {}

  read(version: Version): Inventory {
    return this.remember(version, this.#cache.get(version.number) ?? readVersion(this.store, this.host, version));
  }

  remember({ number }: Version, inventory: Inventory): Inventory {
    this.#cache.delete(number);
    this.#cache.set(number, inventory);
    if (this.#cache.size > MOST_CACHED) this.#cache.delete(this.#cache.keys().next().value as number);
    return inventory;
  }

  /** The changes in the version at `place`, in the `sections` or in all sections. Undefined for the oldest version. */
  difference(place: number, sections?: readonly string[]): HistoryDifference | undefined {
    const [previous, version] = [this.host.versions[place - 1], this.host.versions[place]];
    if (!previous || !version) return undefined;
    const older = new Map<Version, Inventory | undefined>();
    return diffWithHistory(this.read(version), this.read(previous), () => this.#before(place - 1, older), sections);
  }

  /** The versions before `place`, newest first. Several sections may need the same version, so `cache` keeps it. */
  *#before(place: number, cache: Map<Version, Inventory | undefined>): Generator<Earlier> {
    const { versions, last_to_see: expired = [] } = this.host;
    for (const version of [...expired, ...versions.slice(0, place)].reverse()) {
      const read = (): Inventory | undefined => {
        const inventory = cache.has(version) ? cache.get(version) : unlessDamaged(() => this.read(version));
        if (cache.size < MOST_CACHED * 8) cache.set(version, inventory);
        return inventory;
      };
      yield { number: version.number, read };
    }
  }

  /** Sets `changed`, `not_seen` and `no_longer_seen` of the version at `place`. */
  assess(place: number): void {
    const [previous, version] = [this.host.versions[place - 1], this.host.versions[place]];
    if (!version) return;
    const inventory = unlessDamaged(() => this.read(version));
    version.not_seen = inventory ? sectionsNotSeen(inventory).filter((name) => !isUnasked(inventory, name)) : [];
    if (!previous) return;
    const before = unlessDamaged(() => this.read(previous));
    // A version that is lost or damaged must not keep newer versions out, and it can't show that nothing changed.
    version.changed = !inventory || !before || (this.difference(place)?.changes.length ?? 0) > 0;
    const lost = inventory && before ? sectionsNoLongerSeen(inventory, before, previous.no_longer_seen ?? []) : [];
    version.no_longer_seen = lost.length > 0 ? lost : undefined;
  }

  /** Adds the captures of these versions to those that the host is expected to run. */
  noteCaptures(versions: readonly Version[]): void {
    const seen = versions.flatMap((version) => unlessDamaged(() => capturesIn(this.read(version), version.time)) ?? []);
    if (seen.length > 0) this.host.captures = mergeCaptures([...(this.host.captures ?? []), ...seen]);
  }

  /** The readings in the host's record. If they are out of date, they are first taken again, in memory. */
  readings(): Readings {
    const { host } = this;
    const [latest, previous] = [latestVersion(host), host.versions.at(-2)];
    const taken_from = [READINGS_FORMAT, latest.number, previous?.number, host.captures?.length].join(' ');
    if (host.readings?.taken_from === taken_from) return host.readings;
    const before = previous && unlessDamaged(() => this.read(previous));
    host.readings = { taken_from, ...takeReadings(this.read(latest), before, host.captures ?? [], latest.time) };
    return host.readings;
  }

  /** Assesses, in memory, the versions from `first` on that an earlier Brig stored without `not_seen`. */
  upgrade(first: number = 0): this {
    const { host } = this;
    for (let place = Math.max(first, 0); place < host.versions.length; place++) {
      const version = host.versions[place] as Version;
      if (version.not_seen) continue;
      this.assess(place);
      if (version.changed && version.time > (host.changed ?? '')) host.changed = version.time;
    }
    return this;
  }
}

export function unlessDamaged<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof BrigError) return undefined;
    throw error;
  }
}
