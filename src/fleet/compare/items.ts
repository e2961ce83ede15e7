// Turns a section into items that can be compared. Each has a name, and its fields without the volatile ones. This also
// runs in the browser, so it imports nothing from Node.
import type { Inventory, Section, SectionName } from '../../inventory/model.ts';
import {
  type Fields,
  hasRandomPort,
  stableCapture,
  stableCaptureInterface,
  stableInterface,
  stableListener,
  stablePartition,
  stableRoute,
  without,
} from './stable.ts';
import { DIAGNOSTIC_MODULE, TEMPORARY_DISK, volatileSettings } from './volatile.ts';

export interface Item {
  /**
   * Items of two inventories are the same thing if they have the same key. Several items in one section may share a
   * key.
   */
  key: string;
  name: string;
  /** A setting has one field, named by `VALUE`. */
  fields: Map<string, string>;
}

export const VALUE = '';

/** The field that holds the text of a configuration file. */
export const FILE_TEXT = 'text';

/** What is known of the comparison that the items are for. */
export interface Comparison {
  /** Fields that are hidden on one side, so they can't serve as names. */
  unseen: ReadonlySet<string>;
  /** The inventory on the other side. */
  other: Inventory;
}

interface ListRule {
  /** The fields that name an entry. */
  nameFields: readonly string[];
  name?: (entry: Fields) => string;
  key?: (entry: Fields, inventory: Inventory, other?: Inventory) => string | undefined;
  /** The entry without its volatile fields, or undefined if the whole entry is temporary. */
  stable?: (entry: Fields, inventory: Inventory, other: Inventory) => Fields | undefined;
}

const BY_NAME: ListRule = { nameFields: ['name'] };

const LISTS = new Map<string, ListRule>([
  ['caches', { nameFields: ['level', 'type'], name: ({ level, type }) => joinText([`L${level}`, type]) }],
  ['numa', { nameFields: ['node'], name: ({ node }) => `node ${node}` }],
  ['swap', { nameFields: ['device'], stable: stableSwap }],
  ['pci', { nameFields: ['slot'] }],
  ['disks', { ...BY_NAME, stable: (disk) => (TEMPORARY_DISK.test(textOf(disk.name)) ? undefined : disk) }],
  ['partitions', { nameFields: ['mountpoint'], stable: stablePartition }],
  ['fstab', { nameFields: ['mountpoint'] }],
  ['quotas', { nameFields: ['kind', 'name', 'filesystem'], stable: (quota) => without(quota, 'used') }],
  ['interfaces', { ...BY_NAME, stable: stableInterface }],
  ['routes', { nameFields: ['destination'], key: routeKey, stable: stableRoute }],
  ['listeners', { nameFields: ['protocol', 'address', 'port'], name: socket, key: clientKey, stable: stableListener }],
  ['capture_processes', { nameFields: ['interfaces'], name: captureName, key: captureKey, stable: stableCapture }],
  ['rule_files', { nameFields: ['path'], stable: (file) => without(file, 'age', 'modified_at', 'size', 'note') }],
  [
    'prefixes',
    {
      nameFields: ['path'],
      stable: (prefix) => ({ ...without(prefix, 'installed_at'), bundle: textOf(prefix.bundle).slice(0, 12) }),
    },
  ],
  ['packages', { ...BY_NAME, stable: ({ source, source_version, ...rest }) => rest }],
  ['cron', { nameFields: ['command'] }],
  ['groups', { ...BY_NAME, stable: (group) => ({ ...group, members: (group.members as string[])?.toSorted() }) }],
  ['trust', { nameFields: ['user', 'kind', 'entry', 'fingerprint'] }],
  ['config_files', { nameFields: ['path'], stable: (file) => without(file, 'note') }],
] satisfies [SectionName, ListRule][]);

/** Sections that don't describe the host's configuration. */
export const NEVER_COMPARED: readonly string[] = ['dmesg', 'identity'];

export function sectionOf(inventory: Inventory, section: string): unknown {
  return Object.hasOwn(inventory, section) ? (inventory as Fields)[section] : undefined;
}

export function itemsOf(inventory: Inventory, section: string, comparison?: Comparison): Item[] {
  const value = sectionOf(inventory, section);
  if (value === undefined) return [];
  const listItems = (entries: unknown, rule: ListRule = BY_NAME): Item[] =>
    Array.isArray(entries) ? entries.flatMap((entry) => listItem(entry, rule, inventory, comparison) ?? []) : [];
  if (section === 'cpus') return describeCpus(value as Fields[]);
  if (section === 'modules') return listItems(value).filter(({ name }) => !DIAGNOSTIC_MODULE.test(name));
  if (Array.isArray(value)) return listItems(value, LISTS.get(section));
  if (!isEntry(value)) return [setting(section, textOf(value))];
  const volatile = volatileSettings(section, Object.keys(value), inventory.system?.platform);
  const settings = (leaves: [string, string][]): Item[] =>
    leaves
      .filter(([name]) => !volatile?.test(name))
      .map(([name, text]) => setting(name, section === 'sysctl' ? text.replaceAll('\t', ' ') : text));
  if (section === 'syslog') return settings(syslogSettings(value as Section<'syslog'>));
  if (section === 'toolchain') return [...settings(settingsOf(without(value, 'tools'))), ...listItems(value.tools)];
  if (section !== 'capture') return settings(settingsOf(value));
  const interfaces = listItems(value.interfaces, captureRule([inventory, comparison?.other ?? inventory]));
  return [...settings(settingsOf(without(value, 'interfaces'))), ...interfaces];
}

/** A filtered inventory has no interface names. Then the PCI slot names an interface, or else its kind does. */
function captureRule(inventories: readonly Inventory[]): ListRule {
  const lists = inventories.map(
    (inventory) => (sectionOf(inventory, 'capture') as Fields | undefined)?.interfaces ?? [],
  );
  if (lists.flat().every((entry) => (entry as Fields).name)) return { ...BY_NAME, stable: stableCaptureInterface };
  return {
    nameFields: ['name'],
    name: ({ pci_slot, kind }) => joinText(['interface', pci_slot ?? kind]),
    stable: (entry, inventory) =>
      [entry.kind, entry.driver].includes('veth') ? undefined : stableCaptureInterface(entry, inventory),
  };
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

export function isEntry(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function setting(name: string, value: string): Item {
  return { key: name, name, fields: new Map<string, string>().set(VALUE, value) };
}

function listItem(entry: unknown, rule: ListRule, inventory: Inventory, comparison?: Comparison): Item | undefined {
  if (!isEntry(entry)) return { key: textOf(entry), name: textOf(entry), fields: new Map() };
  const stable = rule.stable ? rule.stable(entry, inventory, comparison?.other ?? inventory) : entry;
  if (!stable) return undefined;
  const seen = comparison?.unseen.size ? without(stable, ...comparison.unseen) : stable;
  const name =
    rule.name?.(seen) ||
    joinText(rule.nameFields.map((field) => seen[field])) ||
    textOf(seen.fstype ?? seen.driver ?? 'entry');
  const fields = new Map<string, string>();
  for (const field of Object.keys(stable)) {
    if (!rule.nameFields.includes(field) && stable[field] !== undefined) fields.set(field, textOf(stable[field]));
  }
  return { key: rule.key?.(seen, inventory, comparison?.other) ?? name, name, fields };
}

function joinText(parts: readonly unknown[]): string {
  return parts.map(textOf).filter(Boolean).join(' ');
}

/** Summarises all CPUs, so that a change to each of them is reported once. The clock rate varies with the load. */
function describeCpus(cpus: readonly Fields[]): Item[] {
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

/** macOS creates and removes its swap files as it needs them. */
function stableSwap(area: Fields, { system }: Inventory): Fields | undefined {
  return system?.platform === 'Darwin' ? undefined : without(area, 'used');
}

/** A route to one host may be written with or without its prefix length. */
function routeKey({ destination }: Fields): string {
  return textOf(destination).replace(/^([\d.]+)\/32$|\/128$/, '$1');
}

function captureName({ engine, process, interfaces }: Fields): string {
  return `${engine ?? process ?? 'a program'} on ${textOf(interfaces) || 'no interface'}`;
}

/** If either inventory could not see whose the sockets are, the interface alone identifies a capture. */
function captureKey({ engine, process, interfaces }: Fields, ...both: (Inventory | undefined)[]): string {
  const isHidden = both.some((inventory) => inventory?.capture_processes?.some((capture) => !capture.process));
  return joinText([isHidden ? '' : (engine ?? process), interfaces]);
}

function socket({ protocol, address, port }: Fields): string {
  const host = textOf(address);
  return `${protocol} ${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** A socket with a random port is identified by its program, so that a restart is no change. */
function clientKey(listener: Fields, inventory: Inventory): string | undefined {
  if (!hasRandomPort(listener, inventory)) return undefined;
  return `${socket({ ...listener, port: 'any' })} ${textOf(listener.process)}`;
}
