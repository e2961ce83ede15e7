// Asks the kernel for the settings that ethtool shows, since a sensor may not have ethtool, and starting it six times
// for each interface would be slow. The answer is text in ethtool's form, so one parser and one recording serve both.
// The requests and their layouts are in <linux/ethtool.h>. They only read, and need no privilege.
import { closeSync } from 'node:fs';
import { OFFLOADS } from '../parsers/capture.ts';
import { kernel } from './syscall.ts';

const [AF_UNIX, SIOCETHTOOL] = [1, 0x8946];
const REQUESTS = {
  settings: 0x1,
  driver: 0x3,
  coalesce: 0xe,
  rings: 0x10,
  strings: 0x1b,
  features: 0x3a,
  channels: 0x3c,
};
const FEATURE_NAMES = 4;
const NAME_SIZE = 32;

/** Sends a request, with further 32-bit arguments, and gives the reply. The reply is valid until the next request. */
type Ask = (request: number, ...args: number[]) => Buffer | undefined;

/** Undefined under Node, and wherever the C library can't be called. */
export function queryEthtool(names: readonly string[]): string | undefined {
  const calls = kernel();
  // Any socket takes these requests. This socket is local, and is never bound or connected.
  const descriptor = calls?.socket(AF_UNIX, 0) ?? -1;
  if (!calls || descriptor < 0) return undefined;
  try {
    const [ifreq, reply] = [Buffer.alloc(40), Buffer.alloc(2 ** 15)];
    let features: Features | undefined;
    const reports = names.map((name) => {
      ifreq.fill(0).write(name, 0, 15);
      ifreq.writeBigUInt64LE(BigInt(calls.addressOf(reply)), 16);
      const ask: Ask = (...args) => {
        reply.fill(0, 0, 256);
        for (const [at, value] of args.entries()) reply.writeUInt32LE(value, at * 4);
        return calls.ioctl(descriptor, SIOCETHTOOL, ifreq) === 0 ? reply : undefined;
      };
      features ??= findFeatures(ask);
      return describe(name, ask, features ?? { count: 0, bits: [] });
    });
    return reports.join('');
  } catch {
    return undefined;
  } finally {
    closeSync(descriptor);
  }
}

function textAt(reply: Buffer, offset: number): string {
  return reply.toString('utf8', offset, Math.min(reply.indexOf(0, offset), offset + NAME_SIZE));
}

/** How many features this kernel has, and which of their bits belong to each of OFFLOADS. */
interface Features {
  count: number;
  bits: number[][];
}

function findFeatures(ask: Ask): Features | undefined {
  const reply = ask(REQUESTS.strings, FEATURE_NAMES);
  if (!reply) return undefined;
  const count = reply.readUInt32LE(8);
  const names = reply.toString('latin1', 12, 12 + count * NAME_SIZE);
  const bitsOf = (pattern: RegExp): number[] =>
    [...names.matchAll(pattern)].map(({ index }) => index / NAME_SIZE).filter(Number.isInteger);
  return { count, bits: OFFLOADS.map(([, , pattern]) => bitsOf(new RegExp(`${pattern}\\0`, 'g'))) };
}

function describe(name: string, ask: Ask, features: Features): string {
  const part = (title: string, reply: Buffer | undefined, body: (reply: Buffer) => string[]): string =>
    reply ? `${title} for ${name}:\n${body(reply).join('\n')}\n` : '';
  /** Lines of `LABEL: NUMBER`, from the 32-bit words at these positions. */
  const numbers = (reply: Buffer, positions: Record<string, number>): string[] =>
    Object.entries(positions).map(([label, at]) => `${label}: ${reply.readUInt32LE(at * 4)}`);
  const current = 'Current hardware settings:';
  return [
    part('Driver', ask(REQUESTS.driver), (reply) => [
      `driver: ${textAt(reply, 4)}`,
      `firmware-version: ${textAt(reply, 68)}`,
      `bus-info: ${textAt(reply, 100)}`,
    ]),
    part('Settings', ask(REQUESTS.settings), (reply) => {
      const speed = reply.readUInt16LE(12) | (reply.readUInt16LE(28) << 16);
      return [`Speed: ${speed > 0 && speed !== 0xffff ? `${speed}Mb/s` : 'Unknown!'}`];
    }),
    part('Ring parameters', ask(REQUESTS.rings), (reply) => [
      ...numbers(reply, { RX: 1, TX: 4 }),
      current,
      ...numbers(reply, { RX: 5, TX: 8 }),
    ]),
    part('Channel parameters', ask(REQUESTS.channels), (reply) => [
      ...numbers(reply, { RX: 1, TX: 2, Combined: 4 }),
      current,
      ...numbers(reply, { RX: 5, TX: 6, Combined: 8 }),
    ]),
    part('Features', ask(REQUESTS.features, Math.ceil(features.count / 32)), (reply) => offloads(reply, features)),
    part('Coalesce parameters', ask(REQUESTS.coalesce), (reply) => [
      `Adaptive RX: ${reply.readUInt32LE(40) ? 'on' : 'off'}  TX: ${reply.readUInt32LE(44) ? 'on' : 'off'}`,
      ...numbers(reply, { 'rx-usecs': 1, 'rx-frames': 2, 'tx-usecs': 5, 'tx-frames': 6 }),
    ]),
  ].join('');
}

/** For each 32 features the reply has four bit masks: changeable, requested, active, and never changed. */
function offloads(reply: Buffer, features: Features): string[] {
  const has = (mask: number, bit: number): boolean =>
    ((reply.readUInt32LE(8 + (bit >> 5) * 16 + mask * 4) >>> (bit & 31)) & 1) === 1;
  return OFFLOADS.flatMap(([, label], place) => {
    const bits = features.bits[place] ?? [];
    const isFixed = bits.length === 1 && bits.every((bit) => !has(0, bit) || has(3, bit));
    return bits.length > 0
      ? `${label}: ${bits.some((bit) => has(2, bit)) ? 'on' : 'off'}${isFixed ? ' [fixed]' : ''}`
      : [];
  });
}
