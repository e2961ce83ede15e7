// Dates an incoming inventory, and finds its place in the host's history, allowing for clocks that are wrong.
import type { Observation, Version } from './model.ts';

/** Clocks that differ by less than this count as equal. */
const SLACK_MS = 5 * 60_000;
/** A collected inventory may have waited in a folder, so its clock counts as behind only past this. */
const COLLECTION_SLACK_MS = 24 * 3_600_000;
/** A clock with a dead battery restarts in 1970, 1980, 2000 or 2001. */
const EARLIEST_PLAUSIBLE = Date.UTC(2005, 0);

export interface Dating extends Pick<Observation, 'time' | 'wrong_clock'> {
  /** `time` is when it arrived, so it goes after all the versions in the store. */
  isByArrival: boolean;
}

/** With `byArrival`, as for an inventory that was just collected, the host's clock is checked but not used. */
export function dateInventory(gatheredAt: string | undefined, received: Date, byArrival: boolean): Dating {
  const [gathered, now] = [Date.parse(gatheredAt ?? ''), received.getTime()];
  const earliest = byArrival ? now - COLLECTION_SLACK_MS : EARLIEST_PLAUSIBLE;
  const isWrong = gathered < earliest || gathered > now + SLACK_MS;
  const isByArrival = byArrival || isWrong || Number.isNaN(gathered);
  return {
    time: new Date(isByArrival ? now : Math.min(gathered, now)).toISOString(),
    wrong_clock: isWrong ? new Date(gathered).toISOString() : undefined,
    isByArrival,
  };
}

/** Whether `later` comes from the same boot as `earlier`, after it. That holds whatever the clock says. */
function followsInBoot(earlier: Observation, later: Observation): boolean {
  if (later.boot === undefined || later.boot !== earlier.boot) return false;
  return (later.uptime ?? Number.NaN) > (earlier.uptime ?? Number.NaN);
}

/** Corrects the dating if the uptime shows that the host's clock was set back since its latest version. */
export function checkAgainstUptime(
  dating: Dating,
  now: Observation,
  latest: Version | undefined,
  received: Date,
): Dating {
  const wasSetBack = latest && !latest.wrong_clock && dating.time < latest.time && followsInBoot(latest, now);
  if (dating.isByArrival || !wasSetBack) return dating;
  const isSmall = Date.parse(latest.time) - Date.parse(dating.time) < SLACK_MS;
  if (isSmall) return { ...dating, time: latest.time };
  return { time: received.toISOString(), wrong_clock: dating.time, isByArrival: true };
}

/** Where `version` goes among `versions`. An inventory that is carried by hand may arrive after later ones. */
export function placeOf(versions: readonly Version[], version: Version, isByArrival: boolean): number {
  const { source, wrong_clock, received, time } = version;
  if (isByArrival) {
    // A clock that is ahead still runs, so it gives the order among inventories that are added together.
    const isAhead = (other: Version): boolean =>
      !other.source &&
      (other.wrong_clock ?? '') > other.received &&
      Date.parse(received) - Date.parse(other.received) < SLACK_MS;
    const isLater = (other: Version): boolean =>
      followsInBoot(version, other) ||
      (isAhead(version) && isAhead(other) && `${other.wrong_clock}` > `${wrong_clock}`);
    return source || !wrong_clock ? versions.length : versions.findLastIndex((other) => !isLater(other)) + 1;
  }
  // A time that is only the moment of arrival, or that this machine's own clock put in the future, proves no order.
  const limit = new Date(Date.parse(received) + SLACK_MS).toISOString();
  const isUnsure = (other: Version): boolean =>
    (other.wrong_clock !== undefined && !other.source) || other.time > limit;
  let place = versions.findLastIndex((other) => !isUnsure(other) && other.time <= time) + 1;
  for (let next = versions[place]; next && isUnsure(next) && !followsInBoot(version, next); next = versions[place])
    place++;
  return place;
}

const IGNORE_CLOCK_HINT = "If the host's clock is wrong, add it with --ignore-clock";

/** What to tell the user about putting `version` at `place` among `versions`. Undefined if its time raises no doubt. */
export function clockWarning(
  versions: readonly Version[],
  version: Version,
  place: number,
  keep: number,
): string | undefined {
  const { time, wrong_clock } = version;
  if (wrong_clock) return `the host's clock said ${wrong_clock}, which can't be right, so the time of arrival is used`;
  if (versions.length - place >= keep) {
    return `not stored, since its time (${time}) is before all the versions that the store keeps. ${IGNORE_CLOCK_HINT}`;
  }
  if (place < versions.length) {
    return `not the latest version, since its time (${time}) is before ${versions.at(-1)?.time}. ${IGNORE_CLOCK_HINT}`;
  }
  const before = versions[place - 1];
  return before && before.time > time ? `placed after version ${before.number}, whose time is not reliable` : undefined;
}
