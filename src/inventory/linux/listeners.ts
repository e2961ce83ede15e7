import { shellQuote } from '../../system/process.ts';
import { describeListeners, type ListeningProcess, PROCESS_FIELDS } from '../common/listeners.ts';
import { holderFromTable, processTable } from '../common/processes.ts';
import type { Entry } from '../model.ts';
import type { OpenFile } from '../parsers/processes.ts';
import { parseNetstatSockets, parseProcSockets, parseSs, type Socket } from '../parsers/sockets.ts';
import { parsed } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { packageOwners } from './packages.ts';

export async function listeners(probe: Probe): Promise<Entry<'listeners'>[] | undefined> {
  const tables = (['tcp', 'udp'] as const).flatMap((protocol) =>
    ['', '6'].map((version) =>
      parsed(probe.file(`/proc/net/${protocol}${version}`), (text) => parseProcSockets(text, protocol)),
    ),
  );
  const owners = (executables: string[]): Promise<Map<string, string>> =>
    packageOwners(probe.for('package'), executables);
  const initScripts = [...probe.quiet.paths('/etc/init.d'), '/etc/rc.local'];
  if (tables.some(Boolean)) {
    const sockets = tables.flatMap((table) => table ?? []);
    const paths = new Map<number, [descriptor: string, path: string][]>();
    const unread = findHolders(probe.quiet, sockets, paths);
    const openFiles = async (pids: number[]): Promise<Map<number, OpenFile[]>> =>
      new Map(pids.flatMap((pid) => openFilesOf(probe, pid, paths.get(pid) ?? [])));
    // Failed reads matter only if a port has no process. Then repeat them with a probe that records why they fail.
    if (sockets.some(({ pid }) => pid === undefined)) for (const read of unread) read(probe.for(...PROCESS_FIELDS));
    return describeListeners(probe, sockets, { holder: (pid) => holderOf(probe, pid), openFiles, owners, initScripts });
  }
  const sockets =
    parsed(await probe.command('ss'), parseSs) ?? parsed(await probe.command('netstat-an'), parseNetstatSockets);
  const processes = await processTable(probe);
  return (
    sockets &&
    describeListeners(probe, sockets, { holder: async (pid) => holderFromTable(processes, pid), owners, initScripts })
  );
}

/**
 * Gives each socket its `pid`, and returns the reads that failed. Workers inherit a server's sockets, so the holder is
 * the one that started the others. The open files that it meets are added to `paths`, by process.
 */
function findHolders(
  probe: Probe,
  sockets: Socket[],
  paths: Map<number, [string, string][]>,
): ((probe: Probe) => unknown)[] {
  const unread: ((probe: Probe) => unknown)[] = [];
  const byInode = new Map<string | undefined, Socket>();
  for (const socket of sockets) byInode.set(socket.inode, socket);
  const pids = (probe.folder('/proc') ?? []).map(Number).filter(Number.isInteger);
  let [unheld, lastParent] = [byInode.size, 0];
  for (const pid of pids.sort((one, other) => one - other)) {
    if (unheld === 0 && pid > lastParent) break;
    const descriptors = probe.folder(`/proc/${pid}/fd`);
    if (!descriptors) unread.push((again) => again.folder(`/proc/${pid}/fd`));
    paths.set(pid, []);
    for (const descriptor of descriptors ?? []) {
      const link = probe.link(`/proc/${pid}/fd/${descriptor}`);
      if (link === undefined) unread.push((again) => again.link(`/proc/${pid}/fd/${descriptor}`));
      if (link?.startsWith('/')) paths.get(pid)?.push([descriptor, link]);
      const socket = link?.startsWith('socket:[') ? byInode.get(link.slice(8, -1)) : undefined;
      // systemd holds the sockets of the services that it starts on demand.
      const isFree = (socket?.pid ?? 1) === 1;
      if (!socket || !(isFree || statusOf(probe, socket.pid ?? 0)?.parent === pid)) continue;
      const status = statusOf(probe, pid);
      if (isFree && pid !== 1) unheld--;
      lastParent = Math.max(lastParent, status?.parent ?? 0);
      socket.pid = pid;
      socket.process = status?.name;
    }
  }
  return unread;
}

function openFilesOf(probe: Probe, pid: number, paths: [string, string][]): [number, OpenFile[]][] {
  const folder = probe.for('working_folder', 'logs').link(`/proc/${pid}/cwd`);
  if (folder === undefined && paths.length === 0) return [];
  const files = [...paths, ...(folder ? [['cwd', folder]] : [])].map(([descriptor = '', path = '']) => ({
    descriptor,
    path: path.replace(/ \(deleted\)$/, ''),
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

async function holderOf(probe: Probe, pid: number): Promise<ListeningProcess> {
  const own = statusOf(probe, pid);
  const ancestors: string[] = [];
  for (let above = own; above?.parent && ancestors.length < 100; ) {
    above = statusOf(probe, above.parent);
    if (above) ancestors.push(above.name);
  }
  return {
    name: own?.name,
    user: own?.uid,
    executable: probe
      .for('executable', 'package')
      .link(`/proc/${pid}/exe`)
      ?.replace(/ \(deleted\)$/, ''),
    command: parsed(await probe.for('command').slowFile(`/proc/${pid}/cmdline`), commandLine),
    ancestors,
    managedBy: pid === 1 && own?.name === 'systemd' ? 'systemd socket' : managerOf(probe.quiet, pid),
  };
}

/** Quotes what holds spaces, so that all of a secret is masked. A process that rewrote its line has one long word. */
function commandLine(text: string): string {
  const words = text.split('\0').filter(Boolean);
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
  if (/^(?:docker|libpod|cri-containerd|crio)-/.test(group)) return 'container';
  if (!group.endsWith('.service')) return undefined;
  const script = /^SourcePath=(\/etc\/(?:rc\.d\/)?init\.d\/.*)/m.exec(
    probe.file(`/run/systemd/generator.late/${group}`) ?? '',
  )?.[1];
  return script ? `init script ${script}` : `unit ${group}`;
}
