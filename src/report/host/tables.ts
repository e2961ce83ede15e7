// An inventory's sections as tables. They follow the data, so a new section or field needs no code here.
import { isEntry, sectionOf, settingsOf, syslogSettings, textOf } from '../../fleet/compare/items.ts';
import { statusOf } from '../../fleet/compare/visibility.ts';
import { isByteField } from '../../fleet/compare/wording.ts';
import { captureViews } from '../../inventory/capture/views.ts';
import { describeEvent } from '../../inventory/events/describe.ts';
import {
  type Inventory,
  type Entry as InventoryEntry,
  SECTION_GROUPS,
  SECTION_NAMES,
  type SectionStatus,
} from '../../inventory/model.ts';
import { formatBytes, formatCount, formatDuration } from '../../system/units.ts';
import { formatTime } from '../page/format.ts';
import { type Cell, type Column, figure, type Table, tableOf, textTable } from '../page/table.ts';

export interface SectionTable {
  name: string;
  title: string;
  /** `list` has a row for each entry, `settings` a name and a value in each, and `words` and `lines` one column. */
  shape: 'list' | 'settings' | 'words' | 'lines';
  table: Table;
  /** What the table was made from. */
  value: unknown;
}

export interface SectionGroup {
  name: string;
  title: string;
  sections: SectionTable[];
}

const TITLES = new Map([
  ['host', 'System'],
  ['cpus', 'CPUs'],
  ['cpu_features', 'CPU features'],
  ['numa', 'NUMA nodes'],
  ['memory_details', 'Memory use'],
  ['cgroup', 'Control group limits'],
  ['pci', 'PCI devices'],
  ['capture', 'Capture settings'],
  ['capture_processes', 'Captures'],
  ['executable_state', 'Program file'],
  ['capture_links', 'Capture interfaces'],
  ['capture_tuning', 'Rings, queues and offloads'],
  ['capture_drops', 'Drop counters'],
  ['toolchain_tools', 'Build tools'],
  ['config_files', 'Configuration files'],
  ['cxx_headers', 'C++ headers'],
  ['sha256', 'SHA-256'],
  ['pcap_version', 'libpcap'],
  ['dmesg', 'Kernel messages'],
  ['owner_packages', "The owner's package list"],
  ['built', 'Built by Brig'],
  ['cron', 'Cron jobs and timers'],
  ['trust', 'Trusted logins'],
  ['hwaddr', 'Hardware address'],
  ['address6', 'IPv6 address'],
  ['fstype', 'Type'],
  ['mhz', 'MHz'],
  ['speed', 'Mbit/s'],
]);

/** Sections whose keys come from the OS or another tool, and are shown unchanged. */
const RAW_KEYS = ['sysctl', 'firmware', 'statgrab', 'facter', 'system_profiler'];
const LINES = ['dmesg', 'lstopo', 'owner_packages'];

function titleOf(name: string): string {
  const words = name
    .replaceAll('_', ' ')
    .replace(/\b(os|id|uuid|[pug]id|mtu|cpu|nis|pci|numa|vlan|[rt]x)\b/g, (word) => word.toUpperCase())
    .replace(/\bcpus\b/, 'CPUs');
  return TITLES.get(name) ?? words.charAt(0).toUpperCase() + words.slice(1);
}

/** The sections that hold something, under their headings. */
export function sectionGroups(inventory: Inventory): SectionGroup[] {
  const unknown = Object.keys(inventory.status).filter((name) => !(SECTION_NAMES as string[]).includes(name));
  return Object.entries<readonly string[]>({ ...SECTION_GROUPS, other: unknown })
    .map(([name, members]) => ({
      name,
      title: titleOf(name),
      sections: members
        .filter((member) => member !== 'identity')
        .flatMap((member) => partsOf(inventory, member))
        .map(([part, value]) => ({ ...sectionTable(part, value), value }))
        .filter(({ table }) => table.rows.length > 0),
    }))
    .filter(({ sections }) => sections.length > 0);
}

/** A section under its name. A list inside a section gets a table of its own. */
function partsOf(inventory: Inventory, section: string): [name: string, value: unknown][] {
  if (section === 'toolchain' && inventory.toolchain) {
    const { tools, ...rest } = inventory.toolchain;
    return [
      [section, rest],
      ['toolchain_tools', tools],
    ];
  }
  if (section === 'capture' && inventory.capture) {
    const { interfaces = [], ...rest } = inventory.capture;
    const views = Object.entries(captureViews(interfaces));
    return [[section, rest], ...views.map(([name, rows]): [string, unknown] => [`capture_${name}`, rows])];
  }
  if (section === 'capture_processes') return [[section, inventory.capture_processes?.map(captureRow)]];
  if (section === 'rule_files') return [[section, inventory.rule_files?.map(ruleFileRow)]];
  if (section === 'events') return [[section, inventory.events?.map(eventRow).reverse()]];
  if (section === 'packages') return [[section, inventory.packages?.map(({ source_version, ...rest }) => rest)]];
  if (section === 'config_files') return [[section, inventory.config_files?.map(({ text, ...file }) => file)]];
  return [[section, sectionOf(inventory, section)]];
}

function captureRow(capture: InventoryEntry<'capture_processes'>): Entry {
  const { interfaces, engine, process, statistics, pid, user, started_at, started_by, executable_state, command } =
    capture;
  const { state, packets = 0, dropped = 0, since, reason } = statistics ?? {};
  const counts = `${formatCount(dropped)} of ${formatCount(packets)}${since ? ` since ${formatTime(since)}` : ''}`;
  const drops = state === 'known' ? counts : `unknown${reason ? `: ${reason}` : ''}`;
  return {
    process: process ?? engine,
    interfaces,
    dropped: drops,
    pid,
    user,
    started_at,
    started_by,
    executable_state,
    command,
  };
}

function ruleFileRow({ path, sha256, ...rest }: InventoryEntry<'rule_files'>): Entry {
  return { path, ...rest, sha256 };
}

function eventRow(event: InventoryEntry<'events'>): Entry {
  return { time: event.time.slice(0, 19).replace('T', ' '), event: describeEvent(event), command: event.command };
}

function sectionTable(name: string, value: unknown): Omit<SectionTable, 'value'> {
  const title = RAW_KEYS.includes(name) && name !== 'firmware' ? name : titleOf(name);
  if (!Array.isArray(value))
    return { name, title, shape: 'settings', table: textTable(['Name', 'Value'], settingRows(name, value)) };
  if (value.every(isEntry)) return { name, title, shape: 'list', table: listTable(name, value) };
  const table = tableOf(value, [{ label: title, cell: textOf }]);
  return { name, title, shape: LINES.includes(name) ? 'lines' : 'words', table };
}

function settingRows(section: string, value: unknown): Cell[][] {
  if (value === undefined) return [];
  if (!isEntry(value)) return [[titleOf(section), display(section, value)]];
  if (RAW_KEYS.includes(section)) return settingsOf(value);
  if (section === 'syslog')
    return syslogSettings(value).map(([name, text]) => [name.replace(/^./, (first) => first.toUpperCase()), text]);
  return Object.entries(value).flatMap(([key, field]): Cell[][] => {
    if (isEntry(field) && (section === 'toolchain' || section === 'capture'))
      return Object.entries(field).map(([name, leaf]) => [
        `${titleOf(key)}: ${name.replace('_bytes', '')}`,
        display(name, leaf),
      ]);
    const isTree = isEntry(field) || (Array.isArray(field) && field.some(isEntry));
    return isTree ? settingsOf(field, `${titleOf(key)}/`) : [[titleOf(key), display(key, field)]];
  });
}

type Entry = Record<string, unknown>;

function listTable(section: string, list: readonly Entry[]): Table {
  const entries = section === 'cpus' ? countAlike(list) : list;
  const fields = new Set(entries.flatMap((entry) => Object.keys(entry)));
  if (section === 'interfaces' && fields.has('addresses')) {
    for (const repeated of ['address', 'netmask', 'address6']) fields.delete(repeated);
  }
  const columns = [...fields].map(
    (field, place): Column<Entry> => ({
      label: titleOf(field),
      cell: (entry) => (Object.hasOwn(entry, field) ? display(field, entry[field]) : ''),
      numeric: place > 0 && entries.some((entry) => typeof entry[field] === 'number'),
    }),
  );
  return tableOf(entries, columns);
}

/** CPUs that differ only in their present clock rate share a row, which has the highest rate. */
function countAlike(cpus: readonly Entry[]): Entry[] {
  const kinds = new Map<string, Entry & { count: number }>();
  for (const cpu of cpus) {
    const kind = JSON.stringify({ ...cpu, mhz: undefined });
    const earlier: Entry & { count: number } = kinds.get(kind) ?? { count: 0, ...cpu };
    const faster = Number(cpu.mhz) > Number(earlier.mhz);
    kinds.set(kind, { ...earlier, count: earlier.count + 1, ...(faster && { mhz: cpu.mhz }) });
  }
  return [...kinds.values()];
}

function display(field: string, value: unknown): Cell {
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (typeof value === 'number' && isByteField(field)) return figure(value, formatBytes);
  if (typeof value === 'number' && (field === 'uptime' || field === 'age')) return formatDuration(value);
  return field === 'boot_time' || field.endsWith('_at') ? formatTime(textOf(value)) : textOf(value);
}

/** What the inventory doesn't show, and why, so that nobody mistakes missing data for "none". */
export function gapsTable(inventory: Inventory): Table {
  const gaps = new Map<string, { state: string; reason: string; parts: string[] }>();
  const note = (part: string, { state, reason = '' }: SectionStatus): void => {
    const gap = gaps.get(`${state} ${reason}`) ?? { state, reason, parts: [] };
    gap.parts.push(part);
    gaps.set(`${state} ${reason}`, gap);
  };
  for (const name of Object.keys(inventory.status)) {
    const status = statusOf(inventory, name) as SectionStatus;
    if (status.state !== 'ok') note(name, status);
    else for (const [field, state] of Object.entries(status.fields ?? {})) note(`${name}.${field}`, { state });
  }
  return tableOf(
    [...gaps.values()],
    [
      { label: 'State', cell: ({ state }) => state },
      { label: 'What', cell: ({ parts }) => parts.join(', ') },
      { label: 'Why', cell: ({ reason }) => reason },
    ],
  );
}
