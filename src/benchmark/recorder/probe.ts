import type { Sample } from '../model.ts';

export type SystemFigures = Sample['system'];
export type TreeFigures = NonNullable<Sample['process']>;

/** The processes to sum: `pid` and its descendants, or with `skipRoot` only those, because `pid` is a timer. */
export interface Tree {
  pid: number;
  skipRoot: boolean;
}

export interface TreeReading extends TreeFigures {
  /** The highest resident memory of any one of the processes. */
  peak_rss_bytes: number;
}

/** How one kind of system is read. Neither call rejects: what can't be read is null. */
export interface Probe {
  system(): Promise<SystemFigures>;
  tree(tree: Tree): Promise<TreeReading | null>;
  /** The CPU time of each process's first thread, summed. Absent or undefined if the system doesn't give it. */
  mainThreadSeconds?(tree: Tree): number | undefined;
}

/** The ids in a tree, given a way to find a process's children. */
export function membersOf({ pid, skipRoot }: Tree, childrenOf: (pid: number) => number[]): number[] {
  const members = new Set([pid]);
  for (const member of members) for (const child of childrenOf(member)) members.add(child);
  return [...members].slice(skipRoot ? 1 : 0);
}

export function sumTree(processes: readonly TreeReading[]): TreeReading | null {
  if (processes.length === 0) return null;
  const sum = (key: keyof TreeReading): number =>
    Math.round(processes.reduce((total, reading) => total + (reading[key] ?? 0), 0) * 100) / 100;
  const sumKnown = (key: keyof TreeReading): number | null =>
    processes.some((reading) => reading[key] !== null) ? sum(key) : null;
  return {
    processes: sum('processes'),
    threads: sumKnown('threads'),
    user_seconds: sum('user_seconds'),
    system_seconds: sum('system_seconds'),
    rss_bytes: sum('rss_bytes'),
    virtual_bytes: sum('virtual_bytes'),
    read_bytes: sumKnown('read_bytes'),
    write_bytes: sumKnown('write_bytes'),
    voluntary_switches: sumKnown('voluntary_switches'),
    involuntary_switches: sumKnown('involuntary_switches'),
    peak_rss_bytes: Math.max(...processes.map((reading) => reading.peak_rss_bytes)),
  };
}
