// Zeek's prof.log: a block of lines for each profiling interval, every line led by the network time.
import type { ProfileBlock, ProfileLog } from '../model.ts';

type Figures = Map<string, Map<string, number>>;
type Put = (group: string, name: string, value: number) => void;

/** The `Comm:` line has no line end, so the next record starts in the middle of it. */
const UNENDED_LINE = /(ids_out=\d+) (?=\d+\.\d+ )/g;
const TCP_STATES = ['inactive', 'syn', 'syn_ack', 'partial', 'established', 'fin', 'reset'];
const TCP_LABELS = ['Inact.', 'Syn.', 'SA', 'Part.', 'Est.', 'Fin.', 'Rst.'];
const TCP_COLUMN_WIDTH = 8;
const LONGEST_KNOWN_LINE = 1000;

/** The lines that hold only `name=value` pairs, by their heading. */
const GROUPS = new Map([
  ['Memory', 'memory'],
  ['Run-time', 'run_time'],
  ['Conns', 'conns'],
  ['Timers', 'timers'],
  ['DNS_Mgr', 'dns'],
  ['Triggers', 'triggers'],
  ['Threads', 'threads'],
  ['Comm', 'comm'],
  ['RuleMatcher', 'rule_matcher'],
]);

/** Other lines, each with the group and the names of its numbers. */
const SENTENCES: [RegExp, string, string[]][] = [
  [/^Connections expired due to inactivity: (\d+)$/, 'conns', ['expired']],
  [/^Total reassembler data: (\d+K)$/, 'reassembler', ['total']],
  [/^Total number of table entries: (\d+)\/(\d+)$/, 'tables', ['entries', 'entries_recursive']],
  [/^Global_sizes total: (\d+K)$/, 'globals', ['total']],
];

const THREAD = /^(\S.*?) +in=(\d+) out=(\d+) pending=(\d+)\/(\d+) \(#queue r\/w: in=(\d+)\/(\d+) out=(\d+)\/(\d+)\)$/;
const THREAD_FIGURES = ['in', 'out', 'pending_in', 'pending_out', 'in_reads', 'in_writes', 'out_reads', 'out_writes'];

/** Never fails: a line of an unknown kind is kept as it is, and a last line that was cut short is dropped. */
export function parseProfileLog(text: string): ProfileLog {
  const lines = text.replace(UNENDED_LINE, '$1\n').split(/\r?\n/);
  const last = lines.at(-1) ?? '';
  const truncated = last !== '' && !/ids_out=\d+ $/.test(last);
  const groups: { time: number; lines: string[] }[] = [];
  let commandLine: string | null = null;
  for (const line of truncated ? lines.slice(0, -1) : lines) {
    const [, time = '0', content = line] = /^(\d{1,15}\.\d+) (.*)$/.exec(line) ?? [];
    const isRule = /^-{4,}$/.test(content);
    if (content.startsWith('Command line: ')) commandLine = content.slice('Command line: '.length).trim();
    else if (isRule) groups.push({ time: Number(time), lines: [] });
    else if (content.trim() === '') continue;
    else if (groups.length === 0) groups.push({ time: Number(time), lines: [content] });
    else groups.at(-1)?.lines.push(content);
  }
  const blocks = groups.filter((group) => group.lines.length > 0).map((group) => parseBlock(group.time, group.lines));
  return { command_line: commandLine, truncated, blocks };
}

function parseBlock(time: number, lines: string[]): ProfileBlock {
  const figures: Figures = new Map();
  const put: Put = (group, name, value) => {
    if (Number.isFinite(value)) figures.set(group, (figures.get(group) ?? new Map()).set(name, value));
  };
  const unknown = lines.filter((line) => !parseLine(line, figures, put)).map((line) => line.trim());
  // The first timer after the start was set at time 1, so its reported lag is really the Unix time.
  const timers = figures.get('timers');
  if (time > 1e6 && (timers?.get('lag') ?? 0) >= time - 2) timers?.delete('lag');
  return {
    network_time: time === 0 ? null : time,
    figures: Object.fromEntries([...figures].map(([group, named]) => [group, Object.fromEntries(named)])),
    unknown,
  };
}

/** Says whether the line is of a known kind. */
function parseLine(line: string, figures: Figures, put: Put): boolean {
  if (line.length > LONGEST_KNOWN_LINE) return false;
  if (line.startsWith('TCP-States:')) return parseTcpStates(line.slice('TCP-States:'.length), put);
  const text = line.trim();
  const group = GROUPS.get(text.slice(0, Math.max(text.indexOf(':'), 0)));
  if (group) return parsePairs(group, text, put);
  for (const [pattern, name, keys] of SENTENCES) {
    if (putMatch(pattern.exec(text)?.slice(1), name, keys, put)) return true;
  }
  const [, thread, ...counts] = THREAD.exec(text) ?? [];
  if (thread) return putMatch(counts, `thread ${thread}`, THREAD_FIGURES, put);
  const [, timer, count = ''] = /^(\w+) = (\d+)$/.exec(text) ?? [];
  if (timer) return putMatch([count], 'timers_by_type', [timer], put);
  // Zeek lists its large tables without their names, so they are numbered in order.
  const table = `table_${(figures.get('large_tables')?.size ?? 0) / 2 + 1}`;
  return putMatch(/^(\d+)\/(\d+) entries$/.exec(text)?.slice(1), 'large_tables', [table, `${table}_recursive`], put);
}

function putMatch(values: string[] | undefined, group: string, names: string[], put: Put): boolean {
  for (const [index, value] of values?.entries() ?? []) putAmount(group, names[index] ?? '', value, put);
  return values !== undefined;
}

/** `total=107980K`, `lag=0.58s`, `malloced: 0K`, and `tcp=6/8`, whose second number is the peak. */
function parsePairs(group: string, text: string, put: Put): boolean {
  const pairs = [...text.matchAll(/ ([\w+]+)(?:=|: )(-?[\d.]+K?)(?:\/(\d+))?/g)];
  for (const [, key = '', value = '', second] of pairs) {
    const name = key.replace('+', '_');
    putAmount(group, name, value, put);
    // The exception is `current=a/b`: all connections, and those in the session table.
    if (second) put(group, name === 'current' ? 'sessions' : `${name}_max`, Number(second));
  }
  return pairs.length > 0;
}

function putAmount(group: string, name: string, value: string, put: Put): void {
  if (value.endsWith('K')) put(group, `${name}_bytes`, Number(value.slice(0, -1)) * 1024);
  else put(group, name, Number(value));
}

/** A row of a table of connections, by the states of their two ends, in which zeros are left blank. */
function parseTcpStates(row: string, put: Put): boolean {
  const label = row.slice(0, TCP_COLUMN_WIDTH).trim();
  const state = TCP_STATES[TCP_LABELS.indexOf(label)];
  if (!state) return label === '';
  for (const [index, other] of TCP_STATES.entries()) {
    const count = Number(row.slice((index + 1) * TCP_COLUMN_WIDTH, (index + 2) * TCP_COLUMN_WIDTH));
    if (count > 0) put('tcp_states', `${state}/${other}`, count);
  }
  return true;
}
