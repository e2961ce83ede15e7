// An inventory for reading in a terminal.
import { formatTable } from '../system/output.ts';
import { formatBytes, formatDuration } from '../system/units.ts';
import { captureFindings } from './capture/findings.ts';
import { captureViews } from './capture/views.ts';
import { describeEvent } from './events/describe.ts';
import { type Entry, type Inventory, SECTION_NAMES, type SectionName, type SectionStatus } from './model.ts';
import type { Decision } from './privacy/apply.ts';

type Row = Record<string, unknown>;

const BYTES =
  /^(?:size|used|available|free|cache|memory|memory_limit|swap_total|swap_free|huge_page_size|(?:soft|hard|\w+_memory)_limit|buffers|cached|shared|free_bytes|receive_buffer_\w+)$/;
const WIDTH = 100;
/** The most ports that are listed for one program. The rest are counted. */
const PORTS_SHOWN = 8;

export function formatInventory(inventory: Inventory): string {
  const isShown = (section: SectionName): boolean =>
    !['withheld', 'unsupported', undefined].includes(inventory.status[section]?.state) ||
    inventory[section] !== undefined;
  const parts = SECTION_NAMES.filter(isShown).map((section) => formatSection(section, inventory));
  const named = (state: string): SectionName[] =>
    SECTION_NAMES.filter((section) => !isShown(section) && inventory.status[section]?.state === state);
  // Sections left out by --only have a reason, and are not listed as withheld.
  const withheld = named('withheld').filter((section) => !inventory.status[section]?.reason);
  const isWhole = !SECTION_NAMES.some((section) => inventory.status[section]?.reason?.includes('--only'));
  const notes = [
    named('unsupported').length > 0 && wrap(['Not on this host:', ...named('unsupported')]),
    isWhole && withheld.length > 0 && wrap(['Withheld (--full shows them):', ...withheld]),
  ];
  return `${[isWhole && `uuid ${inventory.uuid}`, ...parts, ...notes].filter(Boolean).join('\n\n')}\n`;
}

function formatSection(section: SectionName, inventory: Inventory): string {
  const value = inventory[section];
  const heading = section + remark(inventory.status[section]);
  if (value === undefined) return heading;
  if (typeof value !== 'object') return `${heading}: ${cell(section, value)}`;
  return `${heading}\n${(formatParts(section, inventory) || formatBody(section, value) || 'none').replace(/^(?=.)/gm, '  ')}`;
}

function remark({ state, reason, fields = {} }: SectionStatus = { state: 'ok' }): string {
  const missing = Object.entries(fields).filter(([, why]) => why !== 'withheld');
  const gaps = [...new Set(missing.map(([, why]) => why))].map((why) => {
    const names = missing.flatMap(([name, own]) => (own === why ? [name] : []));
    return `${why}: ${names.length > 6 ? `${names.length} keys` : names.join(', ')}`;
  });
  const notes = [state === 'ok' ? reason : [state, reason].filter(Boolean).join(': '), ...gaps].filter(Boolean);
  return notes.length > 0 ? ` (${notes.join('; ')})` : '';
}

/** The sections that take more than one table. */
function formatParts(section: SectionName, inventory: Inventory): string | undefined {
  const joined = (parts: string[]): string => parts.filter(Boolean).join('\n\n');
  if (section === 'toolchain') {
    const { tools = [], ...rest } = inventory.toolchain ?? {};
    const named = (title: string, present: boolean): string => {
      const chosen = tools.filter((tool) => tool.present === present);
      const names = chosen.map(({ name, version }) => (version ? `${name}=${version}` : name));
      return names.length > 0 ? wrap([title, ...names]) : '';
    };
    return joined([formatBody(section, rest), named('Present:', true), named('Missing:', false)]);
  }
  if (section === 'capture') {
    const { interfaces = [], ...rest } = inventory.capture ?? {};
    const tables = interfaces.length > 0 ? Object.values(captureViews(interfaces)).map(formatRows) : [];
    const findings = captureFindings(inventory).map(({ subject, problem, command }) =>
      [wrap(`${subject}: ${problem}`.split(' ')), command && `  ${command}`].filter(Boolean).join('\n'),
    );
    return joined([formatBody(section, rest), ...tables, ...findings]);
  }
  if (section === 'events')
    return formatTable((inventory.events ?? []).map((event) => [event.time, describeEvent(event)]));
  if (section === 'capture_processes' && inventory.capture_processes?.length) {
    const reasons = inventory.capture_processes.flatMap(({ engine, process, statistics }) =>
      statistics?.reason && (engine || !process) ? `Drops are unknown: ${statistics.reason}.` : [],
    );
    return joined([formatRows(inventory.capture_processes.map(captureRow)), [...new Set(reasons)].join('\n')]);
  }
  if (section === 'rule_files' && inventory.rule_files?.length)
    return formatRows(
      inventory.rule_files.map(({ modified_at, ...file }) => ({ ...file, sha256: file.sha256?.slice(0, 12) })),
    );
  const files = section === 'config_files' ? (inventory.config_files ?? []) : [];
  const texts = files.map(({ path, text }) => (text ? `${path}:\n${text.trimEnd().replace(/^(?=.)/gm, '  ')}` : ''));
  const rows = files.map(({ text, sha256, ...file }) => ({ ...file, sha256: sha256?.slice(0, 12) }));
  return files.length > 0 ? joined([formatRows(rows), ...texts]) : undefined;
}

function formatBody(section: SectionName, value: object): string {
  if (!Array.isArray(value)) return formatTable(flatten(value as Row, ''));
  if (section === 'cpu_features' || section === 'modules') return wrap(value);
  if (typeof value[0] !== 'object') return value.join('\n');
  if (section === 'listeners') return formatRows(byProgram(value));
  if (section === 'packages') return formatRows(value.map(({ source, source_version, ...rest }) => rest));
  if (section === 'interfaces')
    return formatRows(
      value.map(({ address, address6, netmask, addresses, ...rest }) => ({
        ...rest,
        addresses: addresses ?? [address, address6],
      })),
    );
  return formatRows(section === 'cpus' ? counted(value) : value);
}

function flatten(tree: Row, path: string): string[][] {
  return Object.entries(tree).flatMap(([key, value]) => {
    if (value === undefined || value === null || value === '') return [];
    const nested =
      typeof value === 'object' && value !== null && !(Array.isArray(value) && typeof value[0] !== 'object');
    if (nested) return flatten(value as Row, `${path}${key}.`);
    const long = Array.isArray(value) && value.join(' ').length > WIDTH;
    return (long ? value.map(String) : cell(key, value).split('\n')).map((line, index) => [
      index === 0 ? path + key : '',
      line,
    ]);
  });
}

function formatRows(rows: Row[]): string {
  const columns = [...new Set(rows.flatMap(Object.keys))].filter((key) =>
    rows.some((row) => cell(key, row[key]) !== ''),
  );
  const numeric = columns.flatMap((key, index) => (rows.some((row) => typeof row[key] === 'number') ? [index] : []));
  return formatTable(
    [columns.map((key) => key.toUpperCase()), ...rows.map((row) => columns.map((key) => cell(key, row[key])))],
    numeric,
  );
}

function cell(key: string, value: unknown): string {
  if (Array.isArray(value)) return value.join(key === 'options' ? ',' : ' ').trim();
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (typeof value !== 'number') return String(value ?? '');
  return key === 'uptime' || key === 'age'
    ? formatDuration(value)
    : BYTES.test(key)
      ? formatBytes(value)
      : String(value);
}

function programCell({
  executable,
  executable_state,
}: Pick<Entry<'listeners'>, 'executable' | 'executable_state'>): string | undefined {
  return executable_state ? `${executable} (${executable_state})` : executable;
}

function captureRow(capture: Entry<'capture_processes'>): Row {
  const { interfaces, process = '?', pid, user, started_by, statistics } = capture;
  const [packets, dropped] = [statistics?.packets, statistics?.dropped ?? 'unknown'];
  return { interfaces, process, pid, user, packets, dropped, executable: programCell(capture), started_by };
}

/** One row for each kind of CPU. */
function counted(cpus: Entry<'cpus'>[]): Row[] {
  const kinds = new Map<string, Row & { count: number }>();
  for (const cpu of cpus) {
    const kind = `${cpu.model} ${cpu.governor}`;
    kinds.set(kind, { count: (kinds.get(kind)?.count ?? 0) + 1, ...cpu });
  }
  return [...kinds.values()];
}

/** One row for each program, short enough for a login message. A port on every address is shown without an address. */
function byProgram(listeners: Entry<'listeners'>[]): Row[] {
  const programs = new Map<string, { ports: Set<string>; row: Row }>();
  for (const listener of listeners) {
    const { address, port, protocol, process, user, package: owner, started_by } = listener;
    const row = { process: process ?? '?', user, executable: programCell(listener), package: owner, started_by };
    const key = Object.values(row).join('\0');
    const program = programs.get(key) ?? { ports: new Set(), row };
    programs.set(key, program);
    const where =
      !address || address === '0.0.0.0' || address === '::'
        ? ''
        : address.includes(':')
          ? `[${address}]:`
          : `${address}:`;
    program.ports.add(`${where}${port}/${protocol}`);
  }
  return [...programs.values()].flatMap(({ ports, row }) => {
    const shown = [...ports].slice(0, PORTS_SHOWN);
    const more = ports.size > shown.length ? [`and ${ports.size - shown.length} more`] : [];
    return wrap([...shown, ...more], 36)
      .split('\n')
      .map((line, index) => ({ ports: line, ...(index === 0 && row) }));
  });
}

function wrap(words: readonly string[], width: number = WIDTH): string {
  const rows: string[] = [];
  for (const word of words) {
    const last = rows.at(-1);
    if (last !== undefined && last.length + word.length < width) rows[rows.length - 1] = `${last} ${word}`;
    else rows.push(word);
  }
  return rows.join('\n');
}

/** What `--explain` prints. */
export function formatDecisions(decisions: readonly Decision[]): string {
  const rows = decisions.map(({ section, item, kept, rule }) => [
    kept ? 'kept' : 'withheld',
    section,
    item ?? '(all of it)',
    rule,
  ]);
  return formatTable([['DECISION', 'SECTION', 'ITEM', 'RULE'], ...rows]);
}
