// macOS and FreeBSD: processes by `ps`, and the system by statgrab or, without it, by what the runtime knows.
import { cpus, freemem, totalmem } from 'node:os';
import { run } from '../../system/process.ts';
import { SYSTEM_PATH, which } from '../../system/which.ts';
import { membersOf, type Probe, type SystemFigures, sumTree, type Tree, type TreeReading } from './probe.ts';

const COLUMNS = ['pid', 'ppid', 'rss', 'vsz', 'time', 'nvcsw', 'nivcsw'];
/** User time has two names, and only FreeBSD counts threads in a column. */
const MORE_COLUMNS = { darwin: ['utime'], freebsd: ['usertime', 'nlwp'] };

export function psProbe(system: keyof typeof MORE_COLUMNS, path: string = process.env.PATH ?? ''): Probe {
  const env = { PATH: `${path}:${SYSTEM_PATH}`, LC_ALL: 'C' };
  const output = (program: string, args: string[]): Promise<string> =>
    run(program, args, { env, timeoutMs: 5000 }).then(
      ({ stdout }) => stdout,
      () => '',
    );
  const statgrab = which('statgrab', env.PATH);
  // One -o for each, since after an equals sign these systems take the rest of the word as the heading.
  const flags = ['-ax', ...[...COLUMNS, ...MORE_COLUMNS[system]].flatMap((column) => ['-o', `${column}=`])];
  return {
    async system() {
      const [memory, times] = await Promise.all([
        statgrab ? output(statgrab, ['mem.', 'swap.', 'disk.']) : '',
        system === 'freebsd' ? output('sysctl', ['kern.cp_time', 'kern.clockrate']).then(readCpTime) : runtimeTimes(),
      ]);
      return readSystem(memory, times);
    },
    tree: async (tree) => readTree(await output('ps', flags), tree),
  };
}

function readTree(table: string, tree: Tree): TreeReading | null {
  const rows = table.split('\n').map((line) => line.trim().split(/\s+/));
  const childrenOf = (pid: number): number[] => rows.filter((row) => row[1] === `${pid}`).map((row) => Number(row[0]));
  const members = new Set(membersOf(tree, childrenOf));
  return sumTree(rows.filter((row) => row.length > COLUMNS.length && members.has(Number(row[0]))).map(readRow));
}

function readRow([, , rss, virtual, time = '', voluntary, involuntary, user = '', threads]: string[]): TreeReading {
  return {
    processes: 1,
    threads: count(threads),
    user_seconds: clockSeconds(user),
    system_seconds: Math.max(clockSeconds(time) - clockSeconds(user), 0),
    rss_bytes: (count(rss) ?? 0) * 1024,
    virtual_bytes: (count(virtual) ?? 0) * 1024,
    read_bytes: null,
    write_bytes: null,
    voluntary_switches: count(voluntary),
    involuntary_switches: count(involuntary),
    peak_rss_bytes: (count(rss) ?? 0) * 1024,
  };
}

/** `ps` prints a dash for what it doesn't know. */
function count(text: string = ''): number | null {
  return /^\d{1,15}$/.test(text) ? Number(text) : null;
}

/** From `12:34.56`, whose minutes may run past 59. */
function clockSeconds(text: string): number {
  if (!/^\d{1,9}(:\d\d){1,2}(\.\d+)?$/.test(text)) return 0;
  return text.split(':').reduce((seconds, part) => seconds * 60 + Number(part), 0);
}

type CpuTimes = Pick<SystemFigures, 'cpu_user_seconds' | 'cpu_system_seconds' | 'cpu_idle_seconds'>;

/**
 * FreeBSD counts user, nice, system, interrupt and idle time in ticks of its statistics clock. `os.cpus()` is not used
 * there: under Bun it gives those ticks as milliseconds, and it throws when hyperthreading is off.
 */
function readCpTime(sysctl: string): CpuTimes {
  const ticks = /^kern\.cp_time: ((?:\d+ ){4}\d+)/m.exec(sysctl)?.[1]?.split(' ');
  const perSecond = Number(/\bstathz = (\d+)/.exec(sysctl)?.[1]) || Number(/\bhz = (\d+)/.exec(sysctl)?.[1]);
  const seconds = (...columns: number[]): number | null =>
    ticks && perSecond ? columns.reduce((sum, column) => sum + Number(ticks[column]), 0) / perSecond : null;
  return { cpu_user_seconds: seconds(0, 1), cpu_system_seconds: seconds(2, 3), cpu_idle_seconds: seconds(4) };
}

function runtimeTimes(): CpuTimes {
  const times = cpus().map((cpu) => cpu.times);
  const seconds = (...states: (keyof (typeof times)[number])[]): number =>
    times.flatMap((cpu) => states.map((state) => cpu[state])).reduce((sum, time) => sum + time, 0) / 1000;
  return {
    cpu_user_seconds: seconds('user', 'nice'),
    cpu_system_seconds: seconds('sys', 'irq'),
    cpu_idle_seconds: seconds('idle'),
  };
}

/** `statgrab` is that program's lines of `name = value`, or empty. */
function readSystem(statgrab: string, times: CpuTimes): SystemFigures {
  const total = (name: string): number | null => {
    const lines = [...statgrab.matchAll(new RegExp(`^${name} = (\\d+)$`, 'gm'))];
    return lines.length > 0 ? lines.reduce((sum, line) => sum + Number(line[1]), 0) : null;
  };
  return {
    ...times,
    cpu_iowait_seconds: null,
    memory_total_bytes: total('mem.total') ?? totalmem(),
    memory_available_bytes: total('mem.free') ?? freemem(),
    swap_total_bytes: total('swap.total'),
    swap_used_bytes: total('swap.used'),
    disk_read_bytes: total(String.raw`disk\.\S+\.read_bytes`),
    disk_write_bytes: total(String.raw`disk\.\S+\.write_bytes`),
  };
}
