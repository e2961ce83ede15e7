// Reads this host.
import {
  type BigIntStatsFs,
  closeSync,
  fstatSync,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  readSync,
  statfsSync,
} from 'node:fs';
import { hostname, machine, release, version } from 'node:os';
import { errorCode } from '../../system/errors.ts';
import { defaultPrefix, ownPrefix } from '../../system/locations.ts';
import { collectGarbage } from '../../system/runtime.ts';
import { decodeText } from '../../system/text.ts';
import { hostPlatform } from '../model.ts';
import { attempt, hashOf, missOf, READ_FLAGS, statusOf, tailOf, withRegularFile } from './attempt.ts';
import { type CommandName, RPM_TOOLS } from './commands.ts';
import { queryEthtool } from './ethtool.ts';
import { queryRpmDatabase } from './rpm-database.ts';
import { ABSENT, type Answer, type Source, type Space, VARIABLES } from './source.ts';
import { queryTcpListeners } from './tcp-listeners.ts';

const FILE_LIMIT = 64 * 2 ** 20;
/**
 * Collect garbage after this many reads. On a host with thousands of sockets, garbage would otherwise double the
 * memory.
 */
const READS_PER_COLLECTION = 5000;
const KERNEL_LOG = '/dev/kmsg';

/** A read of /dev/kmsg fails unless the buffer can hold the whole message. */
const LONGEST_RECORD = 8192;

/** One buffer for all reads, since allocating memory takes longer than reading most files. */
let block: Buffer = Buffer.allocUnsafeSlow(2 ** 16);
/** For a read in /proc/sys the kernel allocates and zeroes the requested size, so request little. */
const SETTING_SIZE = 4000;

/** Commands that Brig can often answer itself, in the form that the program would print. */
const WITHOUT_PROGRAM: Partial<Record<CommandName, (args: readonly string[]) => string | undefined>> = {
  ethtool: queryEthtool,
  'rpm-tools': () => queryRpmDatabase(RPM_TOOLS),
};

/** With no prefix `given`, an executable that is not in a prefix lists all the prefixes that it can find. */
export function liveSource(given?: string): Source {
  const prefix = given ?? defaultPrefix();
  const platform = hostPlatform();
  let lastRead: Promise<Answer<string>> = Promise.resolve(ABSENT);
  /** Reads one file at a time, so that symlinks into an unresponsive mount block only one thread of the pool. */
  const inTurn = (path: string): Promise<Answer<string>> => {
    lastRead = lastRead.then(() => readSlowly(path)).catch(missOf);
    return lastRead;
  };
  let reads = 0;
  const read = <T>(reader: (path: string) => Answer<T>, path: string): Answer<T> => {
    if (++reads % READS_PER_COLLECTION === 0) collectGarbage();
    return attempt(reader, path);
  };
  return {
    platform,
    time: new Date(),
    prefix,
    environment: Object.fromEntries(VARIABLES.map((name) => [name, process.env[name]])),
    covers: () => true,
    file: (path) => read(readFile, path),
    bytes: (path) => read((file) => readFileSync(file), path),
    paragraphs: (path, visit) =>
      read((file) => withRegularFile(file, (descriptor) => readParagraphs(descriptor, visit)), path),
    tail: (path, size) => read((file) => tailOf(file, size), path),
    slowFile: (path) => (path.startsWith('/proc/') ? readSlowly(path).catch(missOf) : inTurn(path)),
    folder: (path) => read((folder) => readdirSync(folder), path),
    link: (path) => read((link) => readlinkSync(link), path),
    stat: (path) => read(statusOf, path),
    hash: hashOf,
    space: (mountpoint) => measureSpace(mountpoint).catch(missOf),
    localSpace: (path) => read((folder) => spaceOf(statfsSync(folder, { bigint: true })), path),
    async command(name, options) {
      if (name === 'uname' && platform === 'Linux')
        return [platform, hostname(), release(), version(), machine()].join(' ');
      const direct = WITHOUT_PROGRAM[name]?.(options.args);
      if (direct !== undefined) return direct;
      const allPrefixes = given === undefined && !ownPrefix();
      return (await import('./programs.ts')).runCommand(name, { ...options, platform, prefix, allPrefixes });
    },
  };
}

function readFile(path: string): Answer<string> {
  const listeners = path.startsWith('/proc/net/tcp') ? queryTcpListeners(path, block) : undefined;
  if (listeners !== undefined) return listeners;
  const descriptor = openSync(path, READ_FLAGS);
  try {
    if (path.startsWith('/proc/sys/') || path.startsWith('/sys/')) {
      const count = readSync(descriptor, block, 0, SETTING_SIZE, 0);
      if (count < SETTING_SIZE) return block.toString('utf8', 0, count);
    }
    const fromKernel = path.startsWith('/proc/') || path === KERNEL_LOG;
    const status = fromKernel ? undefined : fstatSync(descriptor);
    if (status && !status.isFile()) return ABSENT;
    const bytes = readToEnd(descriptor, status?.size ?? 0);
    if (!bytes) return { miss: 'failed' };
    const text = bytes.toString();
    return fromKernel || !/[\r\0\ufeff\ufffd]/.test(text) ? text : decodeText(bytes);
  } finally {
    closeSync(descriptor);
  }
}

/** The bytes, valid until the next read, or undefined past the limit. Files in /proc and /sys report no size. */
function readToEnd(descriptor: number, size: number): Buffer | undefined {
  for (let total = 0; Math.max(size, total) <= FILE_LIMIT; ) {
    const needed = Math.max(size, total) + LONGEST_RECORD;
    if (block.length < needed) block = Buffer.concat([block.subarray(0, total)], Math.max(needed, total * 2));
    const count = readAvailable(descriptor, total);
    total += count;
    if (count === 0 || total === size) return block.subarray(0, total);
  }
  return undefined;
}

function readParagraphs(descriptor: number, visit: (piece: Buffer) => void): true {
  for (let position = 0; ; ) {
    const count = readSync(descriptor, block, 0, block.length, position);
    // A paragraph that is longer than the block is cut.
    const end = count < block.length ? count : block.lastIndexOf('\n\n') + 1 || count;
    visit(block.subarray(0, end));
    if (count < block.length) return true;
    position += end === count ? end : end + 1;
  }
}

function readAvailable(descriptor: number, offset: number): number {
  try {
    return readSync(descriptor, block, offset, Math.min(block.length - offset, 2 ** 20), null);
  } catch (error) {
    // /dev/kmsg returns EAGAIN at its end, and EPIPE when a message was overwritten before it was read.
    if (errorCode(error) === 'EAGAIN') return 0;
    if (errorCode(error) === 'EPIPE') return readAvailable(descriptor, offset);
    throw error;
  }
}

async function readSlowly(path: string): Promise<Answer<string>> {
  const { readFile, stat } = await import('node:fs/promises');
  const status = await stat(path);
  if (!status.isFile()) return ABSENT;
  if (status.size > FILE_LIMIT) return { miss: 'failed' };
  const bytes = await readFile(path);
  return path.startsWith('/proc/') ? bytes.toString() : decodeText(bytes);
}

async function measureSpace(mountpoint: string): Promise<Space> {
  const { statfs } = await import('node:fs/promises');
  return spaceOf(await statfs(mountpoint, { bigint: true }));
}

function spaceOf({ bsize, blocks, bfree, bavail }: BigIntStatsFs): Space {
  const bytes = (count: bigint): number => Number(BigInt.asIntN(64, count) * bsize);
  return { size: bytes(blocks), used: bytes(blocks - bfree), available: bytes(bavail) };
}
