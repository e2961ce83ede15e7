// Decides which host an inventory belongs to. The uuid is usually enough, but cloned machines share one.
import type { Inventory } from '../../inventory/model.ts';
import { sha256 } from '../../system/hash.ts';
import { type Host, latestVersion, type Observation, type Version } from './model.ts';

/** An observation that was made during the current command. */
export interface RunObservation extends Observation {
  /** Where the SSH server answered. Two entries of a hosts file that lead to one machine agree on it. */
  endpoint?: string;
}

const MOST_CARDS = 8;
/** How far a host's clock may be stepped between two boots without the boots seeming to overlap. */
const CLOCK_SLACK_MS = 5 * 60_000;
/** Inventories that one command adds count as simultaneous if they were gathered within this time. */
const SIMULTANEOUS_MS = 10 * 60_000;

export function identifiersOf({ identity, system, interfaces = [] }: Inventory): Omit<Observation, 'time' | 'name'> {
  const addresses = interfaces.map(({ hwaddr = '' }) => hwaddr.toLowerCase()).filter((text) => /[1-9a-f]/.test(text));
  // Vendor-assigned addresses come first, since bridges and containers get new random ones.
  const isLocallyAssigned = (address: string): number => Number(/^.[26ae]/.test(address));
  const lasting = [...new Set(addresses)]
    .sort((a, b) => isLocallyAssigned(a) - isLocallyAssigned(b))
    .slice(0, MOST_CARDS);
  const serial = system?.serial_number ? shortHash(system.serial_number) : undefined;
  return {
    boot: identity?.boot,
    uptime: system?.uptime,
    hardware: identity?.hardware,
    serial,
    cards: lasting.map(shortHash),
  };
}

function shortHash(text: string): string {
  return sha256(text).slice(0, 8);
}

function conflict(a: string | undefined, b: string | undefined): boolean {
  return Boolean(a && b && a.toLowerCase() !== b.toLowerCase());
}

function agree(a: string | undefined, b: string | undefined): boolean {
  return Boolean(a && b) && !conflict(a, b);
}

function shareCard(a: Observation, b: Observation): boolean {
  return a.cards.some((card) => b.cards.includes(card));
}

function otherHardware(a: Observation, b: Observation): boolean {
  const otherCards = a.cards.length > 0 && b.cards.length > 0 && !shareCard(a, b);
  return conflict(a.hardware, b.hardware) || conflict(a.serial, b.serial) || otherCards;
}

function looksAlike(a: Observation, b: Observation): boolean {
  return !conflict(a.name, b.name) && !otherHardware(a, b);
}

/** Whether two different boots were running at the same time, which proves that there are two machines. */
function ranAtOnce(a: Observation, b: Observation): boolean {
  if (!conflict(a.boot, b.boot) || a.uptime === undefined || b.uptime === undefined) return false;
  // The time of arrival says nothing about when a carried inventory was gathered.
  if ([a, b].some(({ wrong_clock, source }) => wrong_clock && !source)) return false;
  const [endOfA, endOfB] = [Date.parse(a.time), Date.parse(b.time)];
  return Math.min(endOfA, endOfB) - Math.max(endOfA - a.uptime * 1000, endOfB - b.uptime * 1000) > CLOCK_SLACK_MS;
}

/** Whether two observations from the same command must be of different machines. */
export function areDistinctInRun(earlier: RunObservation, now: RunObservation): boolean {
  const differ = !looksAlike(earlier, now);
  if (earlier.source && now.source) {
    return differ || conflict(earlier.boot, now.boot) || conflict(earlier.endpoint, now.endpoint);
  }
  return differ && Math.abs(Date.parse(earlier.time) - Date.parse(now.time)) < SIMULTANEOUS_MS;
}

/** Whether `now` does not match the host, and the host's own entry among `sources` has not answered yet. */
export function isExpectedElsewhere(host: Host, now: Observation, sources: readonly string[]): boolean {
  const isAt = (source?: string): boolean => host.sources.some((own) => sameSource(own, source));
  return !isAt(now.source) && !looksAlike(latestVersion(host), now) && sources.some(isAt);
}

/**
 * A machine may change its name or its hardware. If both change, it is another machine, unless its address is the same.
 */
function isAnotherMachine(known: Observation, now: Observation): boolean {
  if (sameSource(known.source, now.source)) return false;
  return ranAtOnce(known, now) || (conflict(known.name, now.name) && otherHardware(known, now));
}

/** Whether two `[user@]host[:port]` name the same host and port. */
export function sameSource(a: string | undefined, b: string | undefined): boolean {
  const place = (source?: string): string | undefined => source?.replace(/^.*@/, '').replace(/:22$/, '');
  return agree(place(a), place(b));
}

/** Picks the matching host among those that have the observation's uuid. Undefined means a new clone. */
export function recognise(hosts: readonly Host[], now: Observation): Host | undefined {
  const ranked = hosts
    .map((host) => ({ host, known: host.versions.findLast(({ time }) => time <= now.time) ?? latestVersion(host) }))
    .filter(({ known }) => !isAnotherMachine(known, now))
    .map(({ host, known }) => ({ host, score: resemblance(host, known, now) }))
    .sort((a, b) => b.score - a.score);
  const [best, second] = ranked;
  // If two clones match equally well, a new name means a third clone. With the same name, take the one seen longest
  // ago.
  if (!best || !second || best.score > second.score) return best?.host;
  const alike = ranked.filter(({ host, score }) => score === best.score && looksAlike(latestVersion(host), now));
  return alike.map(({ host }) => host).sort((a, b) => a.last_seen.localeCompare(b.last_seen))[0];
}

function resemblance(host: Host, known: Observation, now: Observation): number {
  const strongestFirst = [
    agree(known.boot, now.boot),
    agree(known.hardware, now.hardware) || agree(known.serial, now.serial),
    shareCard(known, now),
    agree(known.name, now.name),
    host.sources.some((source) => sameSource(source, now.source)),
  ];
  return strongestFirst.reduce((score, holds) => score * 2 + Number(holds), 0);
}

/**
 * If a name or hardware that seemed replaced reports again, the versions in between came from clones, not from a
 * rename. Returns those versions, in one list for each clone.
 */
export function versionsOfClones(host: Host, now: Observation): Version[][] {
  const lastOwn = host.versions.findLastIndex((version) => version.time <= now.time && looksAlike(version, now));
  const between = lastOwn < 0 ? [] : host.versions.slice(lastOwn + 1).filter(({ time }) => time <= now.time);
  if (between.length === 0 || between.some(({ source }) => sameSource(source, now.source))) return [];
  const clones: Version[][] = [];
  for (const version of host.versions.slice(lastOwn + 1).filter((other) => !looksAlike(other, now))) {
    const clone = clones.find(([first]) => first && looksAlike(first, version));
    if (clone) clone.push(version);
    else clones.push([version]);
  }
  return clones;
}
