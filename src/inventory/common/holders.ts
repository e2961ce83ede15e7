// Describes the processes that hold ports and captures: their files, their packages, and what started them.
import type { Entry } from '../model.ts';
import type { OpenFile } from '../parsers/processes.ts';
import type { Probe } from '../probe/probe.ts';
import { readUsers } from './accounts.ts';
import { configFilesOf, logsAmong } from './process-files.ts';
import { type Ancestor, starterOf, startingScript } from './starter.ts';

export type ProcessDetails = Omit<Entry<'listeners'>, 'protocol' | 'address' | 'port'>;

export interface Holder extends Pick<ProcessDetails, 'user' | 'executable' | 'executable_state' | 'command'> {
  name?: string;
  /** The process's parent, grandparent, and so on. */
  ancestors: Ancestor[];
  /** What the service manager says of the process, such as `unit ssh.service`. */
  managedBy?: string;
}

/** How one system is asked about its processes. */
export interface ProcessLookup {
  holder(pid: number): Promise<Holder>;
  /** The package of each program file that has a package. */
  owners?(executables: string[]): Promise<Map<string, string>>;
  /** The working folder and the open files of each process that may be looked into. */
  openFiles?(pids: number[]): Promise<Map<number, OpenFile[]> | undefined>;
  /** The paths of the scripts that run at boot. */
  initScripts: string[];
}

/** A socket or device, with what its own table says of its holder. */
export interface Held extends Pick<ProcessDetails, 'pid' | 'process' | 'user'> {
  uid?: number;
}

export const PROCESS_FIELDS = [
  'pid',
  'process',
  'executable',
  'command',
  'working_folder',
  'config_files',
  'logs',
  'package',
  'started_by',
];

/** Looks up the holders of all of `held`, and returns the function that describes one entry's holder. */
export async function describeHolders(
  probe: Probe,
  held: readonly Held[],
  lookup: ProcessLookup,
): Promise<(one: Held) => ProcessDetails> {
  const pids = [...new Set(held.flatMap(({ pid }) => pid ?? []))];
  const holders = await Promise.all(pids.map(lookup.holder));
  const executables = [...new Set(holders.flatMap(({ executable }) => executable ?? []))];
  const [files, owners, users] = await Promise.all([
    pids.length > 0 ? lookup.openFiles?.(pids) : undefined,
    executables.length > 0 ? lookup.owners?.(executables) : undefined,
    readUsers(probe.quiet),
  ]);
  const detailsOf = async (holder: Holder, open: OpenFile[] | undefined): Promise<ProcessDetails> => {
    const { executable, executable_state, command } = holder;
    const working_folder = open?.find(({ descriptor }) => descriptor === 'cwd')?.path;
    const script = await startingScript(holder.ancestors);
    return {
      executable,
      executable_state,
      command,
      working_folder,
      config_files: command ? configFilesOf(probe.quiet, command, working_folder) : undefined,
      logs: open && logsAmong(open),
      package: owners?.get(executable ?? ''),
      started_by: await starterOf(probe.quiet, holder, script, lookup.initScripts),
      parent_script: script,
    };
  };
  const details = await Promise.all(holders.map((holder, place) => detailsOf(holder, files?.get(pids[place] ?? 0))));
  const places = new Map(pids.map((pid, index) => [pid, index]));
  // Of two accounts with one id, the system takes the first.
  const userNames = new Map(users?.toReversed().map(({ uid, name }) => [`${uid}`, name]));
  return ({ pid, process, user, uid }) => {
    const place = places.get(pid ?? -1) ?? -1;
    const owner = holders[place]?.user ?? user ?? uid?.toString();
    return {
      pid,
      process: holders[place]?.name ?? process,
      user: userNames.get(owner ?? '') ?? owner,
      ...details[place],
    };
  };
}
