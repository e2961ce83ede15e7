// Asks the kernel for its TCP listeners alone, as ss does. Reading /proc/net/tcp walks the hash table of connections, which
// takes milliseconds even when it is empty. The answer is text in that file's form, so one parser and one recording serve both.
// The layouts are in <linux/inet_diag.h>. The request only reads, and needs no privilege.
import { closeSync, existsSync, readSync, writeSync } from 'node:fs';
import { kernel } from './syscall.ts';

const [AF_INET, AF_INET6, AF_NETLINK, NETLINK_SOCK_DIAG, IPPROTO_TCP] = [2, 10, 16, 4, 6];
const [NLMSG_DONE, SOCK_DIAG_BY_FAMILY, REQUEST_DUMP, TCP_LISTEN] = [3, 20, 0x301, 10];
const HEADER = 16;

/** For /proc/net/tcp or tcp6, using `block` for the replies. Undefined if the kernel can't be asked. */
export function queryTcpListeners(path: string, block: Buffer): string | undefined {
  const descriptor = (existsSync(path) ? kernel()?.socket(AF_NETLINK, NETLINK_SOCK_DIAG) : undefined) ?? -1;
  if (descriptor < 0) return undefined;
  const isSix = path.endsWith('6');
  try {
    writeSync(descriptor, request(isSix));
    const rows: string[] = [];
    for (let count = readSync(descriptor, block); count > 0; count = readSync(descriptor, block)) {
      for (let at = 0; at < count; at += (block.readUInt32LE(at) + 3) & ~3) {
        const type = block.readUInt16LE(at + 4);
        if (type !== SOCK_DIAG_BY_FAMILY)
          return type === NLMSG_DONE && block.readInt32LE(at + HEADER) === 0 ? rows.join('') : undefined;
        rows.push(row(block, at + HEADER, isSix));
      }
    }
    return undefined;
  } catch {
    return undefined;
  } finally {
    closeSync(descriptor);
  }
}

function request(isSix: boolean): Buffer {
  const bytes = Buffer.alloc(HEADER + 56);
  bytes.writeUInt32LE(bytes.length, 0);
  bytes.writeUInt16LE(SOCK_DIAG_BY_FAMILY, 4);
  bytes.writeUInt16LE(REQUEST_DUMP, 6);
  bytes.set([isSix ? AF_INET6 : AF_INET, IPPROTO_TCP], HEADER);
  bytes.writeUInt32LE(1 << TCP_LISTEN, HEADER + 4);
  return bytes;
}

function row(reply: Buffer, at: number, isSix: boolean): string {
  const hex = (value: number, digits: number): string => value.toString(16).toUpperCase().padStart(digits, '0');
  const address = (isSix ? [8, 12, 16, 20] : [8]).map((offset) => hex(reply.readUInt32LE(at + offset), 8)).join('');
  const [uid, inode] = [reply.readUInt32LE(at + 64), reply.readUInt32LE(at + 68)];
  return `0: ${address}:${hex(reply.readUInt16BE(at + 4), 4)} 0:0000 0A 0:0 0:0 0 ${uid} 0 ${inode}\n`;
}
