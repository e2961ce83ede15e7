// Problems that show only in comparison with other hosts: older rules, a missing capture, and an older bundle.
import type { Entry } from '../../inventory/model.ts';
import { formatCount, plural } from '../../system/units.ts';
import { listNames } from '../compare/wording.ts';
import { minute } from '../store/health.ts';
import type { Host } from '../store/model.ts';
import type { Problem } from './problems.ts';
import type { Readings } from './readings.ts';

export interface Peer {
  role: string | undefined;
  missed?: Host['missed'];
  readings: Readings;
}

/** Hosts that each fetch their own rules get them at different hours, and so may all differ. */
const RULES_SLACK_MS = 24 * 3_600_000;

function nameOf(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** One version of a rule file's content. Its time is the earliest on any host, since a copy gets a new time. */
interface Edition {
  time: number;
  hosts: number;
}

/** Returns a function that gives a host's problems compared with the hosts of its role. */
export function peerProblems(peers: readonly Peer[]): (peer: Peer) => Problem[] {
  const files = new Map<string, Map<string, Edition>>();
  const capturing = new Map<string | undefined, { some: number; none: number }>();
  for (const peer of peers) {
    for (const [key, { sha256, modified_at }] of ruleFilesOf(peer)) {
      const editions = files.get(key) ?? new Map<string, Edition>();
      const { time = Infinity, hosts = 0 } = editions.get(sha256) ?? {};
      files.set(key, editions.set(sha256, { time: Math.min(time, Date.parse(modified_at)), hosts: hosts + 1 }));
    }
    const counts = capturing.get(peer.role) ?? { some: 0, none: 0 };
    capturing.set(peer.role, counts);
    if (peer.readings.captures) counts[peer.readings.captures.length > 0 ? 'some' : 'none']++;
  }
  return (peer) => {
    const old = [...ruleFilesOf(peer)].flatMap(([key, { path, sha256 }]) => {
      const newer = newerEditions(files.get(key) as Map<string, Edition>, sha256);
      return newer ? { path, ...newer } : [];
    });
    const { some = 0, none = 0 } = capturing.get(peer.role) ?? {};
    const isIdle = peer.role !== undefined && peer.readings.captures?.length === 0 && some >= none;
    return [...(isIdle ? [noCapture(peer.role, some)] : []), ...(old[0] ? [oldRules(old[0], old.slice(1))] : [])];
  };
}

/** Files are matched by name, since prefixes differ, unless a host has two of one name. */
function ruleFilesOf({ role, readings: { rules } }: Peer): Map<string, Readings['rules'][number]> {
  const uses = new Map<string, number>();
  for (const { path } of rules) uses.set(nameOf(path), (uses.get(nameOf(path)) ?? 0) + 1);
  const keyOf = (path: string): string => JSON.stringify([role, uses.get(nameOf(path)) === 1 ? nameOf(path) : path]);
  return new Map(rules.map((file) => [keyOf(file.path), file]));
}

interface Lag {
  own: number;
  newest: number;
  hosts: number;
}

/** A file is old if two hosts share a newer edition, or if half of the other hosts have a clearly newer edition. */
function newerEditions(editions: ReadonlyMap<string, Edition>, sha256: string): Lag | undefined {
  const own = editions.get(sha256) as Edition;
  const count = (list: readonly Edition[]): number => list.reduce((sum, { hosts }) => sum + hosts, 0);
  const all = [...editions.values()];
  const newer = all.filter(({ time }) => time > own.time);
  const clearlyNewer = count(newer.filter(({ time }) => time - own.time > RULES_SLACK_MS));
  const isOld = newer.some(({ hosts }) => hosts > 1) || (clearlyNewer > 0 && clearlyNewer * 2 >= count(all) - 1);
  return isOld ? { own: own.time, newest: Math.max(...newer.map(({ time }) => time)), hosts: count(newer) } : undefined;
}

function oldRules({ path, own, newest, hosts }: Lag & { path: string }, more: readonly { path: string }[]): Problem {
  const [from, to] = [own, newest].map((time) => minute(new Date(time).toISOString()));
  const others = more.length > 0 ? ` Also older: ${listNames(more.map((file) => nameOf(file.path)))}.` : '';
  return {
    id: 'old-rules',
    problem: `${path} is from ${from}, and is newer on ${plural(hosts, 'other host')}, up to ${to}.${others}`,
    action: 'Install the current rules, and have the engine reload them.',
  };
}

function noCapture(role: string | undefined, others: number): Problem {
  return {
    id: 'no-capture',
    problem: `Nothing captures here, unlike on ${formatCount(others)} of the hosts with the role ${role}.`,
    action: 'Start its engine, or give the host another role.',
  };
}

export interface HostBundle extends Entry<'prefixes'> {
  /**
   * Another host has a later bundle of the same project, or `fleet install` could not install a bundle on this host.
   */
  behind: boolean;
}

/**
 * Returns a function that gives a host's bundles. Bundles of no project are compared with others in a prefix of that
 * name. A bundle with no date is dated by its first install on any host.
 */
export function peerBundles(peers: readonly Peer[]): (peer: Peer) => HostBundle[] {
  const all = peers.flatMap(({ readings }) => readings.prefixes);
  const keyOf = ({ project, path = '' }: Entry<'prefixes'>): string =>
    JSON.stringify(project ? [project] : ['', nameOf(path)]);
  const [times, newest] = [new Map<string | undefined, number>(), new Map<string, number>()];
  for (const { bundle, bundle_created_at, installed_at } of all) {
    times.set(
      bundle,
      Math.min(times.get(bundle) ?? Infinity, Date.parse(bundle_created_at ?? installed_at ?? '') || 0),
    );
  }
  const timeOf = (entry: Entry<'prefixes'>): number => times.get(entry.bundle) ?? 0;
  for (const entry of all) newest.set(keyOf(entry), Math.max(newest.get(keyOf(entry)) ?? 0, timeOf(entry)));
  return ({ readings: { prefixes }, missed = [] }) => {
    const isAt = ({ path = '' }: Entry<'prefixes'>, prefix: string): boolean =>
      prefix.startsWith('/') ? path === prefix : path.endsWith(`/${prefix.replace(/^~\//, '')}`);
    // The host may have got that bundle, or a later one, in another way since then.
    const hasCaughtUp = (entry: Entry<'prefixes'>, bundle: string): boolean =>
      entry.bundle === bundle || timeOf(entry) > (times.get(bundle) ?? Infinity);
    const isBehind = (entry: Entry<'prefixes'>): boolean =>
      timeOf(entry) < (newest.get(keyOf(entry)) ?? 0) ||
      missed.some(({ prefix, bundle }) => isAt(entry, prefix) && !hasCaughtUp(entry, bundle));
    const empty = missed.filter(({ prefix }) => !prefixes.some((entry) => isAt(entry, prefix)));
    return [
      ...prefixes.map((entry) => ({ ...entry, behind: isBehind(entry) })),
      ...empty.map(({ prefix }) => ({ path: prefix, behind: true })),
    ];
  };
}

/** The project's name and the bundle's date. A bundle that has neither uses its file name and install time. */
export function nameAndDate(entry: Entry<'prefixes'>): [name: string, time: string] {
  const { project, bundle_name = 'none', bundle_created_at, installed_at } = entry;
  return [project ?? bundle_name, minute(bundle_created_at ?? installed_at ?? '')];
}

/** Such as `lab 2026-01-31 14:05 (behind)`. */
export function describeBundles(bundles: readonly HostBundle[]): string {
  const parts = bundles.map((bundle) => [...nameAndDate(bundle), bundle.behind && '(behind)']);
  return parts.map((words) => words.filter(Boolean).join(' ')).join(', ');
}
