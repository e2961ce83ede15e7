// Joins open ports to the processes behind them.
import type { Entry } from '../model.ts';
import type { Socket } from '../parsers/sockets.ts';
import type { Probe } from '../probe/probe.ts';
import { describeHolders, type ProcessLookup } from './holders.ts';

export async function describeListeners(
  probe: Probe,
  sockets: Socket[],
  lookup: ProcessLookup,
): Promise<Entry<'listeners'>[]> {
  const holderOf = await describeHolders(probe, sockets, lookup);
  const sorted = sockets.sort(
    (one, other) =>
      one.port - other.port ||
      compare(one.protocol, other.protocol) ||
      compare(one.address, other.address) ||
      (one.pid ?? 0) - (other.pid ?? 0),
  );
  // A server's workers share its port, or open it once each. Only the oldest process is listed.
  const distinct = sorted.filter((socket, index) => !isSame(socket, sorted[index - 1]));
  return distinct.map((socket) => ({
    protocol: socket.protocol,
    address: socket.address,
    port: socket.port,
    ...holderOf(socket),
  }));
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
