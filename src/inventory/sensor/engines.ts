// The running processes of Suricata, Zeek and Snort. Any user may read their names and command lines.
import { resolve } from 'node:path';
import { processTable } from '../common/processes.ts';
import { argumentsOf, processIds, rootOf } from '../linux/processes.ts';
import { baseName, words } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

export interface RunningEngine {
  pid: number;
  engine: string;
  args: string[];
  executable?: string;
  /** The engine's working folder. */
  folder?: string;
  /** The prefix to put before the engine's paths in order to read them from here. */
  root: string;
}

/** Suricata renames its process to `Suricata-Main`. */
export function engineNamed(name: string | undefined): string | undefined {
  return /^(suricata|zeek|snort)(?:-main|\d)?$/.exec(baseName(name ?? '').toLowerCase())?.[1];
}

/** Processes that only read a trace or test their settings are left out. */
export async function runningEngines(probe: Probe): Promise<RunningEngine[]> {
  const all = await probe.once(runningEngines, () => (probe.platform === 'Linux' ? fromProc : fromPs)(probe.quiet));
  return all.filter(({ args }) => !args.some((word) => /^(?:-r|-T$|--readfile|--pcap-(?:file|dir|list))/.test(word)));
}

async function fromProc(probe: Probe): Promise<RunningEngine[]> {
  const found: RunningEngine[] = [];
  for (const pid of processIds(probe)) {
    const engine = engineNamed(probe.value(`/proc/${pid}/comm`));
    // A process that has exited, and has not been waited for, has no arguments.
    const args = engine && (await argumentsOf(probe, pid));
    if (!engine || !args || args.length === 0) continue;
    const [executable, folder] = [probe.link(`/proc/${pid}/exe`) ?? args[0], probe.link(`/proc/${pid}/cwd`)];
    found.push({ pid, engine, args, executable, folder, root: rootOf(probe, pid) });
  }
  return found;
}

async function fromPs(probe: Probe): Promise<RunningEngine[]> {
  return [...(await processTable(probe)).values()].flatMap(({ pid, command }) => {
    const args = words(command);
    const engine = engineNamed(args[0]);
    return engine ? [{ pid, engine, args, executable: args[0], root: '' }] : [];
  });
}

/** The values of these options, given as `-c FILE`, `-cFILE`, `--set VALUE` or `--set=VALUE`. */
export function optionValues({ args }: RunningEngine, ...options: string[]): string[] {
  return args.flatMap((word, at) => {
    if (options.includes(word)) return args[at + 1]?.startsWith('-') ? [] : (args[at + 1] ?? []);
    const start = options
      .map((option) => (option.length > 2 ? `${option}=` : option))
      .find((each) => word.startsWith(each));
    return start ? word.slice(start.length) : [];
  });
}

/**
 * The full path of a file that the engine was given. Undefined for a relative path if the engine's working folder is
 * unknown.
 */
export function pathFor({ folder }: RunningEngine, path: string): string | undefined {
  return path.startsWith('/') || folder ? resolve(folder ?? '/', path) : undefined;
}
