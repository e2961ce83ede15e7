// Joins open ports to the processes behind them, their packages, and what started them.
import type { Entry } from '../model.ts';
import type { OpenFile } from '../parsers/processes.ts';
import type { Socket } from '../parsers/sockets.ts';
import { baseName } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { readUsers } from './accounts.ts';
import { cronJobs } from './cron.ts';
import { configFilesOf, logsAmong } from './process-files.ts';

export interface ListeningProcess {
  name?: string;
  user?: string;
  executable?: string;
  command?: string;
  /** The names of its parent, of that one's parent, and so on. */
  ancestors: string[];
  /** What the service manager says of it, such as `unit ssh.service`. */
  managedBy?: string;
}

export interface ProcessLookup {
  holder(pid: number): Promise<ListeningProcess>;
  /** The package of each program file that has one. */
  owners(executables: string[]): Promise<Map<string, string>>;
  /** The working folder and the open files of each process that may be looked into. */
  openFiles?(pids: number[]): Promise<Map<number, OpenFile[]> | undefined>;
  /** The paths of the scripts that run at boot. */
  initScripts: string[];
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

const INETD = /^(?:x|rl|inetutils-)?inetd$/;
const CRON = /^(?:cron|crond|anacron|atd)$/i;
const LOGIN = /^(?:sshd|login|tmux|screen)/i;
/** Many scripts mention these, so a mention does not show which script started the process. */
const INTERPRETER = /^(?:(?:ba|da|z|k)?sh|python[\d.]*|perl|ruby[\d.]*|node|bun|java|php[\d.]*|busybox)$/;

export async function describeListeners(
  probe: Probe,
  sockets: Socket[],
  lookup: ProcessLookup,
): Promise<Entry<'listeners'>[]> {
  const pids = [...new Set(sockets.flatMap(({ pid }) => pid ?? []))];
  const holders = await Promise.all(pids.map(lookup.holder));
  const executables = [...new Set(holders.flatMap(({ executable }) => executable ?? []))];
  const [files, owners, users, starters] = await Promise.all([
    pids.length > 0 ? lookup.openFiles?.(pids) : undefined,
    executables.length > 0 ? lookup.owners(executables) : undefined,
    readUsers(probe.quiet),
    Promise.all(holders.map((holder) => starterOf(probe.quiet, holder, lookup.initScripts))),
  ]);
  const details = pids.map((pid, place) => {
    const [open, command] = [files?.get(pid), holders[place]?.command];
    const working_folder = open?.find(({ descriptor }) => descriptor === 'cwd')?.path;
    const config_files = command ? configFilesOf(probe.quiet, command, working_folder) : undefined;
    return { working_folder, config_files, logs: open && logsAmong(open) };
  });
  const places = new Map(pids.map((pid, index) => [pid, index]));
  // Of two accounts with one id, the system takes the first.
  const userNames = new Map(users?.toReversed().map(({ uid, name }) => [`${uid}`, name]));
  const sorted = sockets.sort(
    (one, other) =>
      one.port - other.port ||
      compare(one.protocol, other.protocol) ||
      compare(one.address, other.address) ||
      (one.pid ?? 0) - (other.pid ?? 0),
  );
  // A server's workers share its port, or open it once each. Only the oldest process is listed.
  const distinct = sorted.filter((socket, index) => !isSame(socket, sorted[index - 1]));
  return distinct.map(({ protocol, address, port, pid, process, user, uid }) => {
    const place = places.get(pid ?? -1) ?? -1;
    const holder = holders[place];
    const owner = holder?.user ?? user ?? uid?.toString();
    return {
      protocol,
      address,
      port,
      pid,
      process: holder?.name ?? process,
      user: userNames.get(owner ?? '') ?? owner,
      executable: holder?.executable,
      command: holder?.command,
      working_folder: details[place]?.working_folder,
      config_files: details[place]?.config_files,
      logs: details[place]?.logs,
      package: owners?.get(holder?.executable ?? ''),
      started_by: starters[place],
    };
  });
}

function compare(one: string = '', other: string = ''): number {
  return Number(one > other) - Number(one < other);
}

function isSame(one: Socket, other: Socket | undefined): boolean {
  return (
    one.port === other?.port &&
    one.protocol === other.protocol &&
    one.address === other.address &&
    one.process === other.process
  );
}

/** Tries the most reliable evidence first: a running parent, then the service manager, and then a file that names the program. */
async function starterOf(probe: Probe, holder: ListeningProcess, initScripts: string[]): Promise<string | undefined> {
  const { name = '', ancestors, managedBy } = holder;
  if (INETD.test(name) || INETD.test(ancestors[0] ?? '')) return 'inetd';
  if (ancestors.some((ancestor) => CRON.test(ancestor)) || /^unit (?:cron|crond|cronie)\./.test(managedBy ?? ''))
    return 'cron';
  if (managedBy) return managedBy;
  if (ancestors.some((ancestor) => LOGIN.test(ancestor))) return 'login session';
  const program = programOf(holder);
  if (!program) return undefined;
  const namesIt = (text: string | undefined): boolean => text?.split(/[\s"'=;{}]+/).includes(program) ?? false;
  const script =
    initScripts.find((path) => baseName(path) === baseName(program)) ??
    initScripts.find((path) => namesIt(probe.once(path, () => probe.file(path))));
  if (script) return `init script ${script}`;
  if ((await probe.once(cronJobs, () => cronJobs(probe))).some(({ command }) => namesIt(command))) return 'cron';
  // If process 1 is its only ancestor, the process that started it has exited.
  return ancestors.length > 1 ? `process ${ancestors[0]}` : undefined;
}

/** The program file, or for an interpreter the script that it runs. */
function programOf({ executable, command }: ListeningProcess): string | undefined {
  if (!executable || !INTERPRETER.test(baseName(executable))) return executable;
  return command
    ?.split(' ')
    .slice(1)
    .find((word) => word.startsWith('/'));
}
