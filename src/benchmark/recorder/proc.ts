// Linux's /proc, as proc(5) describes it.
import { closeSync, existsSync, openSync, readdirSync, readlinkSync, readSync } from 'node:fs';
import { membersOf, type Probe, type SystemFigures, sumTree, type Tree, type TreeReading } from './probe.ts';

/** USER_HZ, which is the same on every machine that Brig runs on. */
const TICKS_PER_SECOND = 100;
const buffer = Buffer.allocUnsafe(65536);

export function procProbe(root: string = '/proc'): Probe {
  const listsChildren = existsSync(`${root}/thread-self/children`);
  const members = (tree: Tree): number[] =>
    membersOf(tree, listsChildren ? (pid) => listedChildren(root, pid) : scannedChildren(root));
  return {
    system: async () => readSystem(root),
    tree: async (tree) => sumTree(members(tree).flatMap((pid) => readProcess(`${root}/${pid}`) ?? [])),
    mainThreadSeconds(tree) {
      const times = members(tree).flatMap((pid) => threadSeconds(`${root}/${pid}/task/${pid}`) ?? []);
      return times.length > 0 ? times.reduce((sum, seconds) => sum + seconds) : undefined;
    },
  };
}

/** `schedstat` is in nanoseconds, but some kernels are built without it. */
function threadSeconds(folder: string): number | undefined {
  const nanoseconds = Number.parseInt(read(`${folder}/schedstat`), 10);
  if (nanoseconds > 0) return nanoseconds / 1e9;
  const stat = statFields(folder);
  return stat && (Number(stat[11]) + Number(stat[12])) / TICKS_PER_SECOND;
}

/** Another process that has the file open, if one can be seen. */
export function findWriter(path: string): number | undefined {
  const holds = (pid: string, descriptor: string): boolean => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${descriptor}`) === path;
    } catch {
      return false;
    }
  };
  const holder = numbered('/proc').find(
    (pid) => Number(pid) !== process.pid && numbered(`/proc/${pid}/fd`).some((descriptor) => holds(pid, descriptor)),
  );
  return holder === undefined ? undefined : Number(holder);
}

function readSystem(root: string): SystemFigures {
  const ticks = /^cpu +(.*)/.exec(read(`${root}/stat`))?.[1]?.split(' ');
  const cpu = (...columns: number[]): number | null =>
    ticks ? columns.reduce((sum, column) => sum + Number(ticks[column] ?? 0), 0) / TICKS_PER_SECOND : null;
  const [memory, paging] = [read(`${root}/meminfo`), read(`${root}/vmstat`)];
  const [swapTotal, swapFree] = [field(memory, 'SwapTotal', 1024), field(memory, 'SwapFree', 1024)];
  return {
    cpu_user_seconds: cpu(0, 1),
    cpu_system_seconds: cpu(2, 5, 6),
    cpu_idle_seconds: cpu(3),
    cpu_iowait_seconds: cpu(4),
    memory_total_bytes: field(memory, 'MemTotal', 1024),
    memory_available_bytes: field(memory, 'MemAvailable', 1024) ?? field(memory, 'MemFree', 1024),
    swap_total_bytes: swapTotal,
    swap_used_bytes: swapTotal === null || swapFree === null ? null : swapTotal - swapFree,
    // Unlike /proc/diskstats, these don't count a block again for each partition and volume that it passes through.
    disk_read_bytes: field(paging, 'pgpgin', 1024),
    disk_write_bytes: field(paging, 'pgpgout', 1024),
  };
}

function readProcess(folder: string): TreeReading | undefined {
  const stat = statFields(folder);
  if (!stat) return undefined;
  const [status, io] = [read(`${folder}/status`), read(`${folder}/io`)];
  const threads = field(status, 'Threads') ?? 1;
  const statuses =
    threads > 1 ? numbered(`${folder}/task`).map((thread) => read(`${folder}/task/${thread}/status`)) : [status];
  const switches = (name: string): number => statuses.reduce((sum, text) => sum + (field(text, name) ?? 0), 0);
  // With the children that it has waited for, so that the tree's totals don't fall when one ends.
  const seconds = (own: number): number => (Number(stat[own]) + Number(stat[own + 2])) / TICKS_PER_SECOND;
  return {
    processes: 1,
    threads,
    user_seconds: seconds(11),
    system_seconds: seconds(12),
    rss_bytes: field(status, 'VmRSS', 1024) ?? 0,
    virtual_bytes: field(status, 'VmSize', 1024) ?? 0,
    read_bytes: field(io, 'rchar'),
    write_bytes: field(io, 'wchar'),
    voluntary_switches: switches('voluntary_ctxt_switches'),
    involuntary_switches: switches('nonvoluntary_ctxt_switches'),
    peak_rss_bytes: field(status, 'VmHWM', 1024) ?? 0,
  };
}

/** The fields of `stat` from the state on. The name before them may hold spaces and brackets. */
function statFields(folder: string): string[] | undefined {
  const stat = read(`${folder}/stat`);
  return stat ? stat.slice(stat.lastIndexOf(')') + 2).split(' ') : undefined;
}

function listedChildren(root: string, pid: number): number[] {
  return numbered(`${root}/${pid}/task`).flatMap(
    (thread) => read(`${root}/${pid}/task/${thread}/children`).match(/\d+/g)?.map(Number) ?? [],
  );
}

/** For a kernel built without the lists of children. */
function scannedChildren(root: string): (pid: number) => number[] {
  const all = numbered(root).map((pid) => ({ pid: Number(pid), parent: Number(statFields(`${root}/${pid}`)?.[1]) }));
  return (pid) => all.filter(({ parent }) => parent === pid).map((child) => child.pid);
}

/** The number on the line `name: 12 kB` or `name 12`. */
function field(text: string, name: string, unit: number = 1): number | null {
  const value = new RegExp(`^${name}:?\\s+(\\d+)`, 'm').exec(text)?.[1];
  return value === undefined ? null : Number(value) * unit;
}

/** A process may end, or belong to another user, so what can't be read is empty. */
function read(path: string): string {
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    return buffer.toString('latin1', 0, readSync(file, buffer));
  } catch {
    return '';
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

function numbered(folder: string): string[] {
  try {
    return readdirSync(folder).filter((name) => /^\d+$/.test(name));
  } catch {
    return [];
  }
}
