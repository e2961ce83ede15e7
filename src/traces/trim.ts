import { resolve } from 'node:path';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { FlowTable } from './flows/table.ts';
import { linkName } from './link-types.ts';
import { chooseLinkType, rewrite } from './prepare.ts';
import { readTrace, reportFraction } from './read.ts';

export interface TrimmedTrace {
  path: string;
  packets: number;
  /** On the wire. */
  bytes: number;
  connections_removed: number;
  bytes_removed: number;
}

/** Copies a trace without the TCP connections that lack their handshake, a direction or some of their data. */
export async function trimTrace(
  path: string,
  copy: string,
  onProgress?: (fraction: number) => void,
): Promise<TrimmedTrace> {
  const [source, target] = [statOf(path), statOf(copy)];
  if (!source?.isFile()) throw new BrigError('USAGE', `${path}: not a regular file`, 'Save the trace in a file first.');
  if (target?.ino === source.ino && target.dev === source.dev) {
    throw new BrigError('USAGE', `${copy}: is the trace that is read`, 'Name another file with -o.');
  }
  const partial = new Set<number>();
  const first = new FlowTable({
    onEnd(flow) {
      if (flow.isOneSided || flow.lacksHandshake || flow.hasGaps) partial.add(flow.number);
    },
  });
  const half = reportFraction(path, (fraction) => onProgress?.(fraction / 2));
  const layout = await readTrace(path, first, half);
  first.finish();
  const interfaces = layout.interfaces.map(({ linkType }) => ({ link_type: linkType, link_name: linkName(linkType) }));
  const kept = { path: resolve(copy), packets: 0, bytes: 0, connections_removed: partial.size, bytes_removed: 0 };
  const second = new FlowTable({});
  await rewrite(path, copy, chooseLinkType(path, { interfaces }), (packet) => {
    const flow = second.add(packet);
    if (flow && partial.has(flow.number)) {
      kept.bytes_removed += packet.wireLength;
      return false;
    }
    kept.bytes += packet.wireLength;
    if (++kept.packets % 2 ** 16 === 0) onProgress?.(0.5 + (kept.bytes + kept.bytes_removed) / first.bytes / 2);
    return true;
  });
  return kept;
}
