// An office's traffic: overlapping connections from 1,000 clients to 500 servers, on addresses reserved for tests.
import { RECORD_HEADER_BYTES } from '../formats/pcap.ts';
import type { Connection } from './connection.ts';
import { dnsFrames } from './dns.ts';
import { join, uint16 } from './fields.ts';
import { type Frame, frameLength } from './frames.ts';
import { httpFrames } from './http.ts';
import { Random } from './random.ts';
import { tlsFrames } from './tls.ts';

type Kind = (connection: Connection) => Frame[];

const MIX: readonly [Kind, ...Kind[]] = [dnsFrames, dnsFrames, httpFrames, tlsFrames, tlsFrames];
const START_MICROSECONDS = Date.UTC(2024, 0, 1) * 1000;
const CLIENTS = 1000;
const SERVERS = 500;
const FIRST_PORT = 49_152;
const PORTS = 16_384;
/** Room that is always left for the last look-up, whose padding brings the trace to its exact size. */
const LAST_LOOKUP_BYTES = 400;
const CONNECTIONS_PER_BATCH = 64;

export interface Batch {
  /** In order of time, and after all those of earlier batches. */
  frames: Frame[];
  /** How many connections began in it. */
  connections: number;
}

/** Whole connections, whose pcap records come to exactly `size` bytes. */
export function* traffic(size: number, seed: number): Generator<Batch> {
  const random = new Random(seed);
  let pending: Frame[] = [];
  let now = START_MICROSECONDS;
  let connections = 0;
  for (let room = size, number = 0; room > 0; number++) {
    const frames = framesWithin(room, connectionAt(now, number, random));
    room -= recordBytes(frames);
    pending.push(...frames);
    now += random.between(1, 10_000);
    if (++connections < CONNECTIONS_PER_BATCH && room > 0) continue;
    pending.sort((one, other) => one.microseconds - other.microseconds);
    const isDue = (frame: Frame): boolean => room === 0 || frame.microseconds < now;
    yield { frames: pending.filter(isDue), connections };
    pending = pending.filter((frame) => !isDue(frame));
    connections = 0;
  }
}

function framesWithin(room: number, connection: Connection): Frame[] {
  const fits = (frames: Frame[]): boolean => recordBytes(frames) + LAST_LOOKUP_BYTES <= room;
  const chosen = connection.random.pick(MIX)(connection);
  if (fits(chosen)) return chosen;
  const lookup = dnsFrames(connection);
  return fits(lookup) ? lookup : dnsFrames(connection, room - recordBytes(lookup));
}

function recordBytes(frames: readonly Frame[]): number {
  return frames.reduce((sum, frame) => sum + RECORD_HEADER_BYTES + frameLength(frame), 0);
}

function connectionAt(microseconds: number, number: number, random: Random): Connection {
  // Clients and ports are both used in rotation, so a pair repeats only after hours.
  const client = 256 + ((number * 617) % CLIENTS);
  const server = random.between(1, SERVERS);
  const isIpv6 = server % 5 === 0;
  const address = (ipv4Network: number[], ipv6Subnet: number, host: number): Buffer =>
    join(isIpv6 ? uint16(0x2001, 0x0db8, ipv6Subnet, 0, 0, 0, ipv6Subnet) : ipv4Network, uint16(host));
  return {
    random,
    client: { address: address([10, 0], 1, client), port: FIRST_PORT + (number % PORTS) },
    serverAddress: address([198, 18], 2, server),
    serverName: `site${server}.example.com`,
    microseconds,
    latency: random.size(1000, 6),
  };
}
