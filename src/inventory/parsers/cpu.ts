// /proc/cpuinfo, which each architecture lays out in its own way, and lscpu.
import type { Entry } from '../model.ts';
import { armName } from './arm-names.ts';
import { blocks, byteCount, lines, numberIn, pairs, scaled, splitPair, words } from './text.ts';

export interface Processor {
  id: number;
  vendor?: string;
  model?: string;
  mhz?: number;
  cache?: number;
  socket?: string;
  core?: string;
}

export interface CpuReport {
  processors: Processor[];
  features: string[];
  caches: Entry<'caches'>[];
  /** The lines of /proc/cpuinfo that describe the machine, where there are any. */
  machine?: string;
}

type Fields = Map<string, string>;

const MACHINE_LINE = /^(?:(?:platform|[Mm]odel|machine|Hardware)[ \t]*: (?!\d+$)|processor 0: ).*/gm;

/** More than any kernel supports, so that a damaged count can't exhaust the memory. */
const CPU_LIMIT = 16384;

export function parseCpuinfo(text: string): CpuReport {
  // Some lines describe the whole machine and some its last CPU, so each CPU falls back on the first value seen.
  const common: Fields = new Map();
  const own = new Map<number, Fields>();
  let current: Fields | undefined;
  for (const line of lines(text)) {
    const [label = '', value = ''] = splitPair(line, ':') ?? [];
    const name = label.toLowerCase();
    const numbered = (name === 'processor' || name === 'cpu number') && /^\d+$/.test(value);
    const id = numbered ? value : name.startsWith('processor ') ? numberIn(name.slice(10)) : undefined;
    if (id !== undefined) {
      current = own.get(Number(id)) ?? new Map();
      own.set(Number(id), current);
      const machine = numbered ? undefined : /machine = (\w+)/.exec(value)?.[1];
      if (machine) current.set('machine', machine);
      continue;
    }
    if (current && !current.has(name)) current.set(name, value);
    if (!common.has(name)) common.set(name, value);
  }
  const described = ['processor', 'cpu', 'model name', 'vendor_id'].some((name) => common.has(name));
  const stated = numberIn(common.get('ncpus active') ?? common.get('# processors') ?? common.get('cpus active'));
  const ids = own.size > 0 ? [...own.keys()] : cpuIds(stated ?? Number(described));
  const caches = [...common].flatMap(([name, value]) => (/^cache\d+$/.test(name) ? [mainframeCache(value)] : []));
  return {
    processors: ids.map((id) =>
      describe(id, (name) => own.get(id)?.get(name) || common.get(name) || undefined, caches),
    ),
    features: words(common.get('flags') ?? common.get('features') ?? common.get('isa')?.replaceAll('_', ' ')),
    caches,
    machine: text.includes('\nflags\t') ? undefined : text.match(MACHINE_LINE)?.join('\n'),
  };
}

/** The board's name in the machine lines of ARM, POWER and MIPS. */
export function parseBoardModel(machine: string): string | undefined {
  const fields = pairs(machine);
  return ['Model', 'model', 'machine', 'Hardware'].map((name) => fields.get(name)).find(Boolean);
}

function cpuIds(count: number): number[] {
  return Array.from({ length: Math.min(count, CPU_LIMIT) }, (_, id) => id);
}

function describe(id: number, get: (name: string) => string | undefined, caches: Entry<'caches'>[]): Processor {
  const arm = armName(get('cpu implementer'), get('cpu part'));
  const mainframe = get('vendor_id') === 'IBM/S390' ? `IBM Z ${get('machine') ?? ''}`.trim() : undefined;
  const riscv = get('isa')?.startsWith('rv') ? (get('uarch') ?? `RISC-V ${get('isa')?.split('_')[0]}`) : undefined;
  const named =
    get('model name') ?? get('cpu model') ?? get('cpu')?.replace(/, altivec supported$/, '') ?? get('processor');
  const model = arm.model ?? named ?? mainframe ?? riscv ?? arm.code;
  const ticks = get(`cpu${id}clktck`);
  return {
    id,
    vendor: get('vendor_id') ?? arm.vendor ?? vendorFromModel(model),
    model,
    mhz: ticks
      ? scaled(String(Number.parseInt(ticks, 16)), 1e-6)
      : scaled(get('cpu mhz') ?? get('cpu mhz static') ?? get('clock'), 1),
    cache: byteCount(get('cache size') ?? get('l2 cache')) ?? caches.at(-1)?.size,
    socket: get('physical id') ?? get('package'),
    core: get('core id') ?? get('core'),
  };
}

function vendorFromModel(model: string | undefined): string | undefined {
  if (/^(?:POWER|PPC9)/.test(model ?? '')) return 'IBM';
  return /^(?:Loongson|sifive|thead|TI\b)/i.exec(model ?? '')?.[0];
}

function mainframeCache(line: string): Entry<'caches'> {
  const fields = pairs(words(line).join('\n'), '=');
  return {
    level: numberIn(fields.get('level')),
    type: fields.get('type')?.toLowerCase(),
    size: byteCount(fields.get('size')),
    line_size: numberIn(fields.get('line_size')),
  };
}

export function parseLscpu(text: string): CpuReport & { numa: Entry<'numa'>[]; arch?: string; hypervisor?: string } {
  const fields = lscpuFields(text);
  // "CPU(s)" also counts those that are offline.
  const online = expandCpus(fields.get('On-line CPU(s) list'));
  const ids = online.length > 0 ? online : cpuIds(numberIn(fields.get('CPU(s)')) ?? 0);
  // A machine with two kinds of core has a part for each. They share their sockets.
  const kinds = blocks(text, /^\s*Model name:/).map((part) => new Map([...fields, ...lscpuFields(part)]));
  const sizes = kinds.map((kind) => statedCores(kind) * countIn(kind, 'Thread(s) per core'));
  const isMixed = kinds.length > 1 && sizes.reduce((sum, size) => sum + size) === ids.length;
  const placed = isMixed
    ? kinds.flatMap((kind, at) => placeCpus(kind, sizes[at] ?? 0, at))
    : placeCpus(fields, ids.length, 0);
  const cores = new Set(placed.map(({ core }) => core)).size;
  const caches = [...fields].flatMap(([name, value]) => lscpuCache(name, value, cores));
  return {
    processors: placed.map((cpu, at) => ({ ...cpu, id: ids[at] ?? at, cache: caches.at(-1)?.size })),
    features: words(fields.get('Flags')),
    caches,
    numa: [...fields].flatMap(([name, cpus]) =>
      /^NUMA node\d+ CPU/.test(name) ? [{ node: numberIn(name.slice(9)), cpus }] : [],
    ),
    arch: fields.get('Architecture'),
    // A mainframe's own partitions (PR/SM) count as hardware, and "IBM" alone does not say which hypervisor it is.
    hypervisor: (fields.get('Hypervisor') ?? fields.get('Hypervisor vendor'))?.replace('PR/SM', '') || undefined,
  };
}

/** lscpu prints a dash for what it does not know. */
function lscpuFields(text: string): Fields {
  return new Map([...pairs(text)].filter(([, value]) => value !== '-'));
}

function countIn(fields: Fields, ...names: string[]): number {
  return Math.max(numberIn(names.map((name) => fields.get(name)).find(Boolean)) ?? 1, 1);
}

function statedCores(fields: Fields): number {
  const groups = countIn(fields, 'Socket(s)', 'CPU socket(s)', 'Cluster(s)');
  return countIn(fields, 'Core(s) per socket', 'Core(s) per cluster') * groups;
}

/** Spreads CPUs of one kind evenly over its cores and sockets. On a hybrid chip only some cores have two threads. */
function placeCpus(fields: Fields, count: number, kind: number): Omit<Processor, 'id'>[] {
  const fewest = Math.ceil(count / countIn(fields, 'Thread(s) per core'));
  const stated = statedCores(fields);
  const cores = stated >= fewest && stated <= count ? stated : fewest;
  const perSocket = countIn(fields, 'Core(s) per socket', 'Core(s) per cluster');
  const machine = fields.get('Machine type');
  const model = fields.get('Model name')?.replace(/, altivec supported$/, '');
  return cpuIds(count).map((at) => {
    const core = Math.floor((at * cores) / count);
    return {
      vendor: fields.get('Vendor ID') ?? vendorFromModel(model),
      model: machine ? `IBM Z ${machine}` : (model ?? fields.get('Architecture')),
      mhz: scaled(fields.get('CPU max MHz') ?? fields.get('CPU MHz') ?? fields.get('CPU static MHz'), 1),
      socket: `${Math.floor(core / perSocket)}`,
      core: `${kind} ${core}`,
    };
  });
}

/** Since it began to write `KiB`, lscpu adds up all instances of a cache; only later did it say how many there are. */
function lscpuCache(name: string, value: string, cores: number): Entry<'caches'>[] {
  const [, level, kind] = /^L(\d)([di]?)(?: cache)?$/.exec(name) ?? [];
  if (!level) return [];
  const guessed = value.includes('iB') && Number(level) < 3 ? cores : 1;
  const instances = Number(/\((\d+) instance/.exec(value)?.[1] ?? guessed) || 1;
  const type = kind === 'd' ? 'data' : kind === 'i' ? 'instruction' : 'unified';
  return [{ level: Number(level), type, size: scaled(String(byteCount(value)), 1 / instances) }];
}

/** The entries of `cpus`. A CPU whose topology is unknown counts as a core of its own, in one socket. */
export function listCpus(processors: Processor[]): Entry<'cpus'>[] {
  const total_sockets = new Set(processors.map(({ socket }) => socket)).size;
  const total_cores = new Set(processors.map(({ id, socket, core }) => `${socket} ${core ?? `#${id}`}`)).size;
  const totals = { total_cores, total_sockets, cores_per_socket: Math.ceil(total_cores / total_sockets) };
  return processors.map(({ vendor, model, mhz, cache }) => ({ vendor, model, mhz, cache, ...totals }));
}

/** The CPUs that a list such as `0-3,8` names. */
export function expandCpus(list: string | undefined): number[] {
  const cpus: number[] = [];
  for (const [, first, last = first] of list?.matchAll(/(\d{1,6})(?:-(\d{1,6}))?/g) ?? [])
    for (let cpu = Number(first); cpu <= Number(last) && cpus.length < CPU_LIMIT; cpu++) cpus.push(cpu);
  return cpus;
}

/** The entries of `cpus` for a system that gives only counts, and one description for all. */
export function evenCpus(
  count: number,
  cores: number,
  sockets: number | undefined,
  shared: Entry<'cpus'>,
): Entry<'cpus'>[] {
  const total_sockets = sockets || 1;
  return cpuIds(count).map(() => ({
    ...shared,
    total_cores: cores,
    total_sockets,
    cores_per_socket: Math.ceil(cores / total_sockets),
  }));
}
