// Reading a trace costs the kernel almost nothing, but a live packet is allocated, passed through the network stack and
// copied to the engine. A datagram over the loopback interface takes those steps too, and needs no privilege.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isQuiet, startLoadMeter } from './load.ts';
import type { Probe } from './recorder/probe.ts';

/** The kernel divides CPU time into user and system by sampling, so a shorter time would be too inexact. */
const SECONDS = 0.5;
/** A batch this small fits in a socket's smallest buffer. */
const BATCH = 32;
const LARGEST_DATAGRAM = 1472;
const ATTEMPTS = 3;

/** The kernel's CPU time for one packet of this size. Null if the machine is busy, or has no loopback interface. */
export async function measureCaptureCost(packetBytes: number, probe: Probe): Promise<number | null> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const load = await startLoadMeter(probe);
    const seconds = await timeDatagrams(Math.min(Math.round(packetBytes), LARGEST_DATAGRAM)).catch(() => null);
    if (seconds === null || isQuiet((await load(0)) ?? 0)) return seconds;
  }
  return null;
}

async function timeDatagrams(bytes: number): Promise<number> {
  const [socket, payload] = [createSocket('udp4'), Buffer.alloc(bytes)];
  const signal = AbortSignal.timeout(4000 * SECONDS);
  try {
    await once(socket.bind(0, '127.0.0.1'), 'listening', { signal });
    socket.connect(socket.address().port, '127.0.0.1');
    await once(socket, 'connect', { signal });
    let received = 0;
    socket.on('message', () => ++received % BATCH === 0 && socket.emit('batch'));
    const [before, end] = [process.cpuUsage(), performance.now() + SECONDS * 1000];
    while (performance.now() < end) {
      const arrived = once(socket, 'batch', { signal });
      for (let sent = 0; sent < BATCH; sent++) socket.send(payload);
      await arrived;
    }
    // A datagram crosses the network stack twice, out and in. A captured packet only comes in.
    return Number((process.cpuUsage(before).system / 1e6 / (2 * received)).toPrecision(2));
  } finally {
    socket.close();
  }
}
