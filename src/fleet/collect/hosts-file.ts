// A hosts file: lines as in /etc/hosts, lines of `[user@]host[:port]`, or both. A host's role is `role=NAME` on its line,
// also in a comment, or `[NAME]` on a line above.
import { isIP } from 'node:net';
import { BrigError } from '../../system/errors.ts';
import { lineError } from '../../system/ini.ts';
import { limitLines } from '../../system/text.ts';

export interface HostEntry {
  /** A name or an address, as it would be given to `ssh`. */
  host: string;
  user?: string;
  port?: number;
  /** The names that a line in the form of /etc/hosts gives the address in `host`. */
  names: string[];
  /** The name to show in messages, in place of the one on the line. */
  label?: string;
  /** Empty if this host has no role, but other hosts in the file do. */
  role?: string | undefined;
}

/** An /etc/hosts that blocks advertisers may have a few hundred thousand lines. */
const MOST_LINES = 500_000;

const FORMS = 'A line is one [user@]host[:port], or an address followed by its names.';
// No part may start with a dash or hold a shell metacharacter, since ssh passes them on to a ProxyCommand.
const NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_.-]{0,252}$/u;
const USER = /^[\p{L}\p{N}_][\p{L}\p{N}_.@+-]{0,252}$/u;
const ROLE = /(?<=[\s#;])role\s*=[ \t]*([^\s#;]*)/i;

/** The machines that the file names, once each. Lines that every /etc/hosts has for the machine itself are left out. */
export function parseHostsFile(text: string, file: string): HostEntry[] {
  limitLines(text, MOST_LINES, file);
  let heading: string | undefined;
  const entries = text.split('\n').flatMap((line, index) => {
    const roleOf = (typed: string): string => parseRole(typed, `${file}:${index + 1}`);
    const [content = ''] = line.split(/#|(?:^|\s);/);
    const [, group] = /^\s*\[([^:\]]*)\]\s*$/.exec(content) ?? [];
    if (group !== undefined) heading = roleOf(group);
    const words = content
      .replace(ROLE, ' ')
      .split(/[\s\u200b]+/)
      .filter(Boolean);
    if (group !== undefined || content.replaceAll('\u200b', '').trim() === '') return [];
    const entry = parseLine(words);
    if (!entry) throw lineError(file, index + 1, `can't read "${line.trim().slice(0, 80)}" as a host`, FORMS);
    const own = ROLE.exec(line)?.[1];
    return isBoilerplate(entry) ? [] : [{ ...entry, role: own === undefined ? heading : roleOf(own) }];
  });
  const hosts = withoutDuplicates(entries);
  if (hosts.some(({ role }) => role !== undefined)) for (const host of hosts) host.role ??= '';
  if (hosts.length > 0) return hosts;
  const hint = `${FORMS} Loopback lines of /etc/hosts are left out; for this machine, write "localhost" alone.`;
  throw new BrigError('USAGE', `${file}: names no host`, hint);
}

/** Roles are kept in lower case. `place` says where the role was written. */
export function parseRole(text: string, place: string): string {
  const role = text
    .trim()
    .replace(/^(["'])(.*)\1$/, '$2')
    .toLowerCase();
  if (role === '' || NAME.test(role)) return role;
  throw new BrigError('SYNTAX', `${place}: "${role.slice(0, 80)}" can't be a role`, 'Use one word, such as sensor.');
}

function parseLine([first = '', ...names]: string[]): HostEntry | undefined {
  const entry = parseDestination(first);
  if (!entry || names.length === 0) return entry;
  return isIP(entry.host) && names.every((name) => NAME.test(name) && !isIP(name)) ? { ...entry, names } : undefined;
}

/** `[user@]host[:port]`, where an IPv6 address with a port stands in brackets. */
export function parseDestination(text: string): HostEntry | undefined {
  const [, user, place = ''] = /^(?:ssh:\/\/)?(?:(.*)@)?(.*?)\/?$/is.exec(text) ?? [];
  const withPort = /^\[(.*)\]:(\d+)$/.exec(place) ?? /^\[(.*:.*)\]$/.exec(place) ?? /^([^:]*):(\d+)$/.exec(place);
  const [host, port] = [withPort?.[1] ?? place, withPort?.[2] === undefined ? undefined : Number(withPort[2])];
  const isHost = isIP(host) !== 0 || NAME.test(host);
  const isPort = port === undefined || (port >= 1 && port <= 65535);
  return isHost && isPort && (user === undefined || USER.test(user)) ? { host, user, port, names: [] } : undefined;
}

export function formatDestination({ host, user, port }: HostEntry): string {
  const place = port === undefined ? host : `${host.includes(':') ? `[${host}]` : host}:${port}`;
  return user === undefined ? place : `${user}@${place}`;
}

/** What to call the entry in messages. */
export function labelOf(entry: HostEntry): string {
  return entry.label ?? entry.names[0] ?? formatDestination({ ...entry, user: undefined });
}

/** Whether the line is for a loopback, multicast or broadcast address, or blocks a name by mapping it to 0.0.0.0. */
function isBoilerplate({ host, user, port, names }: HostEntry): boolean {
  if (names.length === 0 || user !== undefined || port !== undefined) return false;
  const isSpecial = /^(?:127\.0\.[01]\.1$|0\.0\.0\.0$|2(?:2[4-9]|3\d|55)\.|[0:]+1?$|ff..:|fe00:)/i.test(host);
  return isSpecial || names.some((name) => /^(?:localhost\d?|ip6-(?:localhost|loopback))(?:\.|$)/i.test(name));
}

function withoutDuplicates(entries: HostEntry[]): HostEntry[] {
  const kept: HostEntry[] = [];
  const known = new Map<string, HostEntry>();
  for (const entry of entries) {
    const key = (name: string): string => `${name.toLowerCase()} ${entry.port ?? ''}`;
    const sameNamed = entry.names[0] === undefined ? undefined : known.get(key(entry.names[0]));
    // One name with an IPv4 and an IPv6 address is one host. With two addresses of the same family, the name may be two
    // hosts.
    const first =
      known.get(key(entry.host)) ?? (sameNamed && isIP(sameNamed.host) !== isIP(entry.host) ? sameNamed : undefined);
    if (first) Object.assign(first, { user: first.user ?? entry.user, role: first.role ?? entry.role });
    else kept.push(entry);
    for (const name of [entry.host, ...entry.names]) if (!known.has(key(name))) known.set(key(name), first ?? entry);
  }
  return kept;
}
