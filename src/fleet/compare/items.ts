// Turns a section into items that can be compared. Each has a name, and its fields without the volatile ones. This also
// runs in the browser, so it imports nothing from Node.
import type { Inventory, Section, SectionName } from '../../inventory/model.ts';
import {
  FIRST_EPHEMERAL_PORT,
  TEMPORARY_MOUNT,
  VOLATILE_FACTER,
  VOLATILE_FIRMWARE,
  VOLATILE_PROFILE,
  VOLATILE_STATGRAB,
  volatileSysctls,
} from './volatile.ts';

export interface Item {
  /** Items of two inventories are the same thing if they share this. Several in one section may. */
  key: string;
  name: string;
  /** A setting has one field, named by `VALUE`. */
  fields: Map<string, string>;
}

export const VALUE = '';

type Entry = Record<string, unknown>;

interface ListRule {
  /** The fields that name an entry. */
  nameFields: readonly string[];
  name?: (entry: Entry) => string;
  key?: (entry: Entry) => string | undefined;
  /** The entry without its volatile fields, or undefined if the whole entry is temporary. */
  stable?: (entry: Entry) => Entry | undefined;
}

const without =
  (...fields: string[]) =>
  (entry: Entry): Entry =>
    Object.fromEntries(Object.entries(entry).filter(([field]) => !fields.includes(field)));

const BY_NAME: ListRule = { nameFields: ['name'] };

const LISTS = new Map<string, ListRule>([
  ['caches', { nameFields: ['level', 'type'], name: ({ level, type }) => joinText([`L${level}`, type]) }],
  ['numa', { nameFields: ['node'], name: ({ node }) => `node ${node}` }],
  ['swap', { nameFields: ['device'], stable: without('used') }],
  ['pci', { nameFields: ['slot'] }],
  ['partitions', { nameFields: ['mountpoint'], stable: stablePartition }],
  ['fstab', { nameFields: ['mountpoint'] }],
  ['quotas', { nameFields: ['kind', 'name', 'filesystem'], stable: without('used') }],
  ['routes', { nameFields: ['destination'] }],
  ['listeners', { nameFields: ['protocol', 'address', 'port'], name: socket, key: clientKey, stable: stableListener }],
  ['cron', { nameFields: ['command'] }],
  ['trust', { nameFields: ['user', 'kind', 'entry', 'fingerprint'] }],
] satisfies [SectionName, ListRule][]);

const VOLATILE_SETTINGS = new Map<string, RegExp>([
  ['system', /^(boot_time|uptime|load)$/],
  ['memory_details', /free$|^available$/],
  ['time_service', /^(peers|synchronized_to)$/],
  ['firmware', VOLATILE_FIRMWARE],
  ['statgrab', VOLATILE_STATGRAB],
  ['facter', VOLATILE_FACTER],
  ['system_profiler', VOLATILE_PROFILE],
] satisfies [SectionName, RegExp][]);

/** Sections that don't describe the host's configuration. */
export const NEVER_COMPARED: readonly string[] = ['dmesg', 'identity'];

export function sectionOf(inventory: Inventory, section: string): unknown {
  return Object.hasOwn(inventory, section) ? (inventory as Entry)[section] : undefined;
}

/** The items of a section. The fields in `unseen` are hidden on one side, so they can't serve as names. */
export function itemsOf(inventory: Inventory, section: string, unseen: ReadonlySet<string> = new Set()): Item[] {
  const value = sectionOf(inventory, section);
  if (value === undefined) return [];
  if (section === 'cpus') return describeCpus(value as Entry[]);
  if (section === 'syslog')
    return syslogSettings(value as Section<'syslog'>).map(([name, text]) => setting(name, text));
  if (Array.isArray(value)) return value.flatMap((entry) => listItem(entry, LISTS.get(section), unseen) ?? []);
  if (!isEntry(value)) return [setting(section, textOf(value))];
  const isSysctl = section === 'sysctl';
  const volatile = isSysctl
    ? volatileSysctls(Object.keys(value), inventory.system?.platform)
    : VOLATILE_SETTINGS.get(section);
  return settingsOf(value)
    .filter(([name]) => !volatile?.test(name))
    .map(([name, text]) => setting(name, isSysctl ? text.replaceAll('\t', ' ') : text));
}

/** The leaves of a tree, by their paths. A list of strings counts as one leaf. */
export function settingsOf(tree: object, prefix: string = '', leaves: [string, string][] = []): [string, string][] {
  for (const [key, value] of Object.entries(tree)) {
    const path = prefix + (Array.isArray(tree) && isEntry(value) ? textOf(value._name ?? key) : key);
    if (isEntry(value) || (Array.isArray(value) && value.some(isEntry))) settingsOf(value, `${path}/`, leaves);
    else leaves.push([path, textOf(value)]);
  }
  return leaves;
}

export function textOf(value: unknown): string {
  if (typeof value === 'string') return value;
  if (Array.isArray(value)) return value.map(textOf).join(', ');
  return isEntry(value) ? JSON.stringify(value) : String(value ?? '');
}

export function isEntry(value: unknown): value is Entry {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function setting(name: string, value: string): Item {
  return { key: name, name, fields: new Map<string, string>().set(VALUE, value) };
}

function listItem(entry: unknown, rule: ListRule = BY_NAME, unseen: ReadonlySet<string>): Item | undefined {
  if (!isEntry(entry)) return { key: textOf(entry), name: textOf(entry), fields: new Map() };
  const stable = rule.stable ? rule.stable(entry) : entry;
  if (!stable) return undefined;
  const seen = unseen.size > 0 ? without(...unseen)(stable) : stable;
  const name =
    rule.name?.(seen) ||
    joinText(rule.nameFields.map((field) => seen[field])) ||
    textOf(seen.fstype ?? seen.driver ?? 'entry');
  const fields = new Map<string, string>();
  for (const field of Object.keys(stable)) {
    if (!rule.nameFields.includes(field) && stable[field] !== undefined) fields.set(field, textOf(stable[field]));
  }
  return { key: rule.key?.(seen) ?? name, name, fields };
}

function joinText(parts: readonly unknown[]): string {
  return parts.map(textOf).filter(Boolean).join(' ');
}

/** Summarises all CPUs, so that a change to each of them is reported once. The clock rate varies with the load. */
function describeCpus(cpus: readonly Entry[]): Item[] {
  const fields = new Set(cpus.flatMap((cpu) => Object.keys(cpu)).filter((field) => field !== 'mhz'));
  const distinct = (field: string): string => textOf([...new Set(cpus.map((cpu) => textOf(cpu[field])))].sort());
  return [setting('count', String(cpus.length)), ...[...fields].map((field) => setting(field, distinct(field)))];
}

/** Each forwarding rule is one setting. */
export function syslogSettings({ forwards = [], ...rest }: Section<'syslog'>): [string, string][] {
  const rules = forwards.map(({ host, selector, protocol, port }): [string, string] => [
    `forwards to ${host}`,
    joinText([selector, protocol, port]),
  ]);
  return [...settingsOf(rest), ...rules];
}

function stablePartition(partition: Entry): Entry | undefined {
  if (TEMPORARY_MOUNT.test(textOf(partition.mountpoint))) return undefined;
  // A ZFS data set's size is its own use plus what is left in the pool.
  return without('used', 'available', ...(partition.fstype === 'zfs' ? ['size'] : []))(partition);
}

function socket({ protocol, address, port }: Entry): string {
  const host = textOf(address);
  return `${protocol} ${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** A UDP client gets another port at each start, and is still the same socket of the same program. */
function clientKey(listener: Entry): string | undefined {
  const isClient = listener.protocol === 'udp' && Number(listener.port) >= FIRST_EPHEMERAL_PORT;
  return isClient ? `${socket({ ...listener, port: 'any' })} ${textOf(listener.process)}` : undefined;
}

function stableListener(listener: Entry): Entry {
  // Daemons such as sshd overwrite their command line with their state: `sshd: [listener] 3 of 10-100 startups`.
  const isTitle = /^\S+: /.test(textOf(listener.command));
  const starter = textOf(listener.started_by).replace(/session-\w+\.scope/, 'session.scope');
  return { ...without('pid', ...(isTitle ? ['command'] : []))(listener), started_by: starter || undefined };
}
