// Processes as /proc shows them.
import { dirname, resolve } from 'node:path';
import { shellQuote } from '../../system/process.ts';
import { type Held, type Holder, PROCESS_FIELDS, type ProcessLookup } from '../common/holders.ts';
import { type Ancestor, scriptIn } from '../common/starter.ts';
import type { OpenFile } from '../parsers/processes.ts';
import { baseName, numberIn, parsed } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { packageOwners } from './packages.ts';

const DELETED = / \(deleted\)$/;
/** /proc counts time in hundredths of a second, whatever the kernel's own rate. */
const TICKS_PER_SECOND = 100;
/** The descriptors at which bash and dash keep their script open. */
const SCRIPT_DESCRIPTORS = [255, 10];

export function processIds(probe: Probe): number[] {
  return probe.once(processIds, () =>
    (probe.quiet.folder('/proc') ?? [])
      .map(Number)
      .filter(Number.isInteger)
      .sort((one, other) => one - other),
  );
}

export function processLookup(probe: Probe): ProcessLookup {
  return {
    holder: (pid) => holderOf(probe, pid),
    openFiles: async (pids) => new Map(pids.flatMap((pid) => openFilesOf(probe, pid))),
    owners: (executables) => packageOwners(probe.for('package'), executables),
    initScripts: [...probe.quiet.paths('/etc/init.d'), '/etc/rc.local'],
  };
}

interface Descriptors {
  /** The inodes of the process's sockets. */
  sockets: Set<string>;
  files: [descriptor: string, path: string][];
  /** Repeats one of the reads that failed. */
  unread?: (probe: Probe) => unknown;
}

function descriptorsOf(probe: Probe, pid: number): Descriptors {
  const folder = `/proc/${pid}/fd`;
  return probe.once(folder, () => {
    const { quiet } = probe;
    const names = quiet.folder(folder);
    const found: Descriptors = {
      sockets: new Set(),
      files: [],
      unread: names ? undefined : (again) => again.folder(folder),
    };
    for (const name of names ?? []) {
      const link = quiet.link(`${folder}/${name}`);
      if (link === undefined) found.unread = (again) => again.link(`${folder}/${name}`);
      else if (link.startsWith('socket:[')) found.sockets.add(link.slice(8, -1));
      else if (link.startsWith('/')) found.files.push([name, link]);
    }
    return found;
  });
}

/**
 * Gives each socket its `pid`, searching the processes in the order of `pids`. Workers inherit a server's sockets, so
 * the holder is the process that started the others. systemd keeps the sockets of the services that it starts on
 * demand, so process 1 is the holder only if there is no other holder.
 */
export function findHolders(
  probe: Probe,
  sockets: readonly (Held & { inode?: string })[],
  pids: readonly number[] = processIds(probe),
): void {
  const unheld = new Map<string | undefined, Held>();
  for (const socket of sockets) unheld.set(socket.inode, socket);
  const order = [...pids.filter((pid) => pid !== 1), ...pids.filter((pid) => pid === 1)];
  for (const pid of order) {
    if (unheld.size === 0) return;
    for (const inode of descriptorsOf(probe, pid).sockets) {
      const socket = unheld.get(inode);
      if (!socket) continue;
      unheld.delete(inode);
      socket.pid = pid;
      for (const parent of ancestorsOf(probe, pid)) {
        if (parent === 1 || !descriptorsOf(probe, parent).sockets.has(inode)) break;
        socket.pid = parent;
      }
      socket.process = statusOf(probe, socket.pid)?.name;
    }
  }
  // Failed reads matter only if a socket has no process. Then repeat them with a probe that records why they fail.
  if (unheld.size > 0) for (const pid of order) descriptorsOf(probe, pid).unread?.(probe.for(...PROCESS_FIELDS));
}

function openFilesOf(probe: Probe, pid: number): [number, OpenFile[]][] {
  const paths = descriptorsOf(probe, pid).files;
  const folder = probe.for('working_folder', 'logs').link(`/proc/${pid}/cwd`);
  if (folder === undefined && paths.length === 0) return [];
  const files = [...paths, ...(folder ? [['cwd', folder]] : [])].map(([descriptor = '', path = '']) => ({
    descriptor,
    path: path.replace(DELETED, ''),
    // Read only when needed, since a database may have thousands of files open. The last octal digit is the access mode.
    get isWritable(): boolean {
      return !/^flags:\s*\d*[04]$/m.test(probe.quiet.file(`/proc/${pid}/fdinfo/${descriptor}`) ?? '');
    },
  }));
  return [[pid, files]];
}

function statusOf(probe: Probe, pid: number): { name: string; parent: number; uid?: string } | undefined {
  return probe.once(pid, () =>
    parsed(probe.quiet.file(`/proc/${pid}/status`), (text) => ({
      name: /^Name:\s(.*)/m.exec(text)?.[1] ?? '',
      parent: Number(/^PPid:\s*(\d+)/m.exec(text)?.[1] ?? 0),
      uid: /^Uid:\s*\d+\s+(\d+)/m.exec(text)?.[1],
    })),
  );
}

function ancestorsOf(probe: Probe, pid: number): number[] {
  return probe.once(`ancestors ${pid}`, () => {
    const found: number[] = [];
    for (let above = statusOf(probe, pid)?.parent; above && found.length < 100; above = statusOf(probe, above)?.parent)
      if (statusOf(probe, above)) found.push(above);
    return found;
  });
}

export async function argumentsOf(probe: Probe, pid: number): Promise<string[] | undefined> {
  return parsed(await probe.slowFile(`/proc/${pid}/cmdline`), (text) => text.split('\0').filter(Boolean));
}

/**
 * When the process started, in seconds since 1970. The result is up to a second early, since the time of boot is
 * rounded down.
 */
export function startOf(probe: Probe, pid: number): number | undefined {
  const booted = probe.once(startOf, () => numberIn(/^btime (\d+)/m.exec(probe.file('/proc/stat') ?? '')?.[1]));
  const stat = probe.file(`/proc/${pid}/stat`) ?? '';
  const ticks = numberIn(stat.slice(stat.lastIndexOf(')') + 2).split(' ')[19]);
  return booted === undefined || ticks === undefined ? undefined : booted + ticks / TICKS_PER_SECOND;
}

/** What to put before the paths of a process that sees other mounts, as in a container. Otherwise empty. */
export function rootOf(probe: Probe, pid: number): string {
  const theirs = probe.link(`/proc/${pid}/ns/mnt`);
  return theirs === undefined || theirs === probe.link('/proc/self/ns/mnt') ? '' : `/proc/${pid}/root`;
}

async function holderOf(probe: Probe, pid: number): Promise<Holder> {
  const own = statusOf(probe, pid);
  const link = probe.for('executable', 'package').link(`/proc/${pid}/exe`);
  const args = await argumentsOf(probe.for('command'), pid);
  return {
    name: own?.name,
    user: own?.uid,
    executable: link?.replace(DELETED, ''),
    executable_state: parsed(
      link,
      (path) => programState(probe.quiet, pid, path) ?? scriptState(probe.quiet, pid, args),
    ),
    command: args && commandLine(args),
    ancestors: ancestorsOf(probe, pid).map((above) => ancestor(probe.quiet, above)),
    managedBy: pid === 1 && own?.name === 'systemd' ? 'systemd socket' : managerOf(probe.quiet, pid),
  };
}

function programState(probe: Probe, pid: number, link: string): Holder['executable_state'] {
  const root = rootOf(probe, pid);
  if (DELETED.test(link)) return probe.stat(root + link.replace(DELETED, '')) ? 'replaced' : 'deleted';
  // The link follows a file that is renamed, as in `mv server server.old`, while the process keeps its name.
  const name = statusOf(probe, pid)?.name ?? '';
  if (
    !/^(?:[._-]?(?:old|bak|orig|prev|save)|~)/.test(baseName(link).slice(name.length)) ||
    !baseName(link).startsWith(name)
  )
    return undefined;
  const successor = probe.stat(`${root}${dirname(link)}/${name}`);
  return successor && successor.path !== link ? 'replaced' : undefined;
}

/** The program of an interpreter is its script, which the kernel does not track. */
function scriptState(probe: Probe, pid: number, args: string[] = []): Holder['executable_state'] {
  const script = scriptIn(args);
  if (!script) return undefined;
  const path = rootOf(probe, pid) + resolve(probe.link(`/proc/${pid}/cwd`) ?? '/', script);
  const [found, started] = [probe.stat(path), startOf(probe, pid)];
  if (found) return found.kind === 'file' && started && (found.modified ?? 0) > started + 1 ? 'replaced' : undefined;
  // A relative path may belong to a folder that the process has left, and a path with no ending may not be a file's whole name.
  const isGone = /^\/.*\.\w+$/.test(script) && probe.folder(dirname(path))?.includes(baseName(path)) === false;
  return isGone ? 'deleted' : undefined;
}

function ancestor(probe: Probe, pid: number): Ancestor {
  return {
    name: statusOf(probe, pid)?.name ?? '',
    args: async () => (await probe.once(`arguments ${pid}`, () => argumentsOf(probe, pid))) ?? [],
    locate(script) {
      if (script.startsWith('/')) return script;
      const open = SCRIPT_DESCRIPTORS.map((descriptor) => probe.link(`/proc/${pid}/fd/${descriptor}`) ?? '');
      const inFolder = parsed(probe.link(`/proc/${pid}/cwd`), (folder) => resolve(folder, script));
      const isThere = inFolder && probe.stat(rootOf(probe, pid) + inFolder);
      return open.find((path) => baseName(path) === baseName(script)) ?? (isThere ? inFolder : script);
    },
  };
}

/**
 * Quotes words that hold spaces, so that all of a secret is masked. A process that rewrote its command line has one
 * long word.
 */
function commandLine(words: string[]): string {
  if (words.length === 1) return words[0]?.trimEnd() ?? '';
  return words
    .map((word) =>
      /\s/.test(word)
        ? word.replace(/^([\w.-]+=|-\w(?!\s))?(.*)/s, (_, name = '', value) => name + shellQuote(value))
        : word,
    )
    .join(' ');
}

function managerOf(probe: Probe, pid: number): string | undefined {
  const path = /^\d+:(?:name=systemd)?:(\/.+)/m.exec(probe.file(`/proc/${pid}/cgroup`) ?? '')?.[1] ?? '';
  const group = path.split('/').findLast((part) => /\.(?:service|scope)$/.test(part)) ?? '';
  if (/^(?:docker|libpod|cri-containerd|crio)-/.test(group) || /^\/(?:docker|kubepods)\//.test(path))
    return 'container';
  if (!group.endsWith('.service')) return undefined;
  const script = /^SourcePath=(\/etc\/(?:rc\.d\/)?init\.d\/.*)/m.exec(
    probe.file(`/run/systemd/generator.late/${group}`) ?? '',
  )?.[1];
  return script ? `init script ${script}` : `unit ${group}`;
}
