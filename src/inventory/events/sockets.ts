// Notices the ports and captures that open and close. The kernel's tables are cheap to read, and the search for a process
// is not, so only new sockets are looked up.
import { setTimeout as sleep } from 'node:timers/promises';
import { describeHolders, type Held, type ProcessDetails, type ProcessLookup } from '../common/holders.ts';
import { findHolders, processIds, processLookup } from '../linux/processes.ts';
import { parseNetstatSockets, parseProcSockets, type Socket } from '../parsers/sockets.ts';
import { parsed } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { linuxTaps } from '../sensor/linux.ts';
import { bpfTaps, describeTaps, type Tap } from '../sensor/taps.ts';
import type { Change } from './log.ts';

/** Gives the changes since it was last called. The first call only records the current state. */
export type Tracker = (probe: Probe) => Promise<Change[]>;

/** The start of the ports that the kernel gives to clients. */
const FIRST_CLIENT_PORT = 32768;
const CLIENT_WAIT_MS = 400;

const BSD = { Darwin: () => import('../darwin/software.ts'), FreeBSD: () => import('../freebsd/services.ts') };

function holderKeys({
  pid,
  process,
  user,
  executable,
  command,
  started_by,
  parent_script,
}: ProcessDetails): Partial<Change> {
  return { pid, process, user, executable, command, started_by, parent_script };
}

/** On Linux this also finds each socket's process. A new socket most often belongs to a new process. */
async function lookupFor(probe: Probe, sockets: (Held & { inode?: string })[]): Promise<ProcessLookup> {
  // A socket of the kernel's own, such as NFS's, has the inode 0.
  const sought = sockets.filter(({ inode = '0' }) => inode !== '0');
  if (probe.platform === 'Linux') findHolders(probe, sought, processIds(probe).toReversed());
  const { holder, initScripts } =
    probe.platform === 'Linux' ? processLookup(probe) : await (await BSD[probe.platform]()).processLookup(probe);
  return { holder, initScripts };
}

export function portTracker(): Tracker {
  const readSockets = socketReader();
  let isFirst = true;
  let last: Socket[] | undefined;
  /** By protocol, address and port. A server may have one socket on that port for each worker. */
  const open = new Map<string, { inodes: (string | undefined)[]; keys: Partial<Change> }>();
  return async (probe) => {
    const sockets = await readSockets(probe);
    if (!sockets || sockets === last) return [];
    last = sockets;
    const current = new Map<string, Socket[]>();
    for (const socket of sockets) current.set(endpointOf(socket), [...(current.get(endpointOf(socket)) ?? []), socket]);
    const changes: Change[] = [];
    for (const [endpoint, port] of open) {
      const inodes = current.get(endpoint)?.map(({ inode }) => inode) ?? [];
      // If all of the port's sockets are new, the server has been restarted.
      if (inodes.some((inode) => port.inodes.includes(inode))) port.inodes = inodes;
      else if (open.delete(endpoint)) changes.push({ event: 'port_closed', ...port.keys });
    }
    let added = [...current].flatMap(([endpoint, [socket]]) => (socket && !open.has(endpoint) ? { ...socket } : []));
    if (!isFirst && added.some(mayBeClient)) {
      await sleep(CLIENT_WAIT_MS);
      const lasting = new Set((await readSockets(probe))?.map(endpointOf));
      added = added.filter((socket) => !mayBeClient(socket) || lasting.has(endpointOf(socket)));
    }
    const holderOf = added.length > 0 ? await portHolders(probe, added) : undefined;
    for (const socket of added) {
      const { protocol, address, port } = socket;
      const keys = { protocol, address, port, ...holderKeys(holderOf?.(socket) ?? {}) };
      open.set(endpointOf(socket), { inodes: current.get(endpointOf(socket))?.map(({ inode }) => inode) ?? [], keys });
      if (!isFirst) changes.push({ event: 'port_opened', ...keys });
    }
    isFirst = false;
    return changes;
  };
}

function endpointOf({ protocol, address, port }: Socket): string {
  return `${protocol} ${address} ${port}`;
}

/** A UDP socket that waits for one reply, such as a name server's, looks like a server's socket until it closes. */
function mayBeClient({ protocol, port }: Socket): boolean {
  return protocol === 'udp' && port >= FIRST_CLIENT_PORT;
}

async function portHolders(probe: Probe, sockets: Socket[]): Promise<(socket: Socket) => ProcessDetails | undefined> {
  if (probe.platform === 'Linux') return describeHolders(probe, sockets, await lookupFor(probe, sockets));
  const listeners = await (await BSD[probe.platform]()).listeners(probe);
  // The tools differ in how they write the address of a socket that takes both IPv4 and IPv6.
  return (socket) =>
    listeners?.find((one) => endpointOf(one) === endpointOf(socket)) ??
    listeners?.find(({ protocol, port }) => protocol === socket.protocol && port === socket.port);
}

/** Gives the same list again while the tables have not changed, and undefined if they could not be read. */
function socketReader(): (probe: Probe) => Promise<Socket[] | undefined> {
  let last: { tables: string[]; sockets: Socket[] } | undefined;
  return async (probe) => {
    if (probe.platform !== 'Linux') return parsed(await probe.command('netstat-an'), parseNetstatSockets);
    const [tcp, ...others] = ['tcp', 'tcp6', 'udp', 'udp6'].map((name) => probe.file(`/proc/net/${name}`));
    if (tcp === undefined) return undefined;
    const tables = [tcp, ...others.map((table) => table ?? '')];
    if (last?.tables.every((table, at) => table === tables[at])) return last.sockets;
    last = { tables, sockets: tables.flatMap((table, at) => parseProcSockets(table, at < 2 ? 'tcp' : 'udp')) };
    return last.sockets;
  };
}

export function captureTracker(): Tracker {
  let isFirst = true;
  /** An engine opens a socket for each thread, and all its sockets on one interface make one capture. */
  const open = new Map<string, { ids: Set<string>; keys: Partial<Change> }>();
  const idOf = ({ inode, pid, interfaces }: Tap): string => inode ?? `${pid} ${interfaces}`;
  return async (probe) => {
    const taps = await (probe.platform === 'Linux' ? linuxTaps(probe) : bpfTaps(probe));
    if (!taps) return [];
    const current = new Set(taps.map(idOf));
    const changes: Change[] = [];
    for (const [key, { ids, keys }] of open) {
      for (const id of ids) if (!current.has(id)) ids.delete(id);
      if (ids.size === 0 && open.delete(key)) changes.push({ event: 'capture_closed', ...keys });
    }
    const known = new Set([...open.values()].flatMap(({ ids }) => [...ids]));
    const added = taps.filter((tap) => !tap.isNarrow && tap.interfaces.length > 0 && !known.has(idOf(tap)));
    const lookup = added.length > 0 ? await lookupFor(probe, added) : undefined;
    for (const tap of added) {
      const key = `${tap.pid ?? `user ${tap.uid}`} ${tap.interfaces}`;
      if (lookup && !open.has(key)) {
        const [capture = {}] = await describeTaps(probe, [tap], lookup);
        const keys = { interfaces: tap.interfaces, engine: capture.engine, ...holderKeys(capture) };
        open.set(key, { ids: new Set(), keys });
        if (!isFirst) changes.push({ event: 'capture_opened', ...keys });
      }
      open.get(key)?.ids.add(idOf(tap));
    }
    isFirst = false;
    return changes;
  };
}
