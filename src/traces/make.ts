import { statfsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { formatBytes } from '../system/units.ts';
import { nearestExisting } from '../system/writable.ts';
import { FILE_HEADER_BYTES } from './formats/pcap.ts';
import { writePcap } from './formats/writer.ts';
import { frameLength, writeFrame } from './generator/frames.ts';
import { traffic } from './generator/traffic.ts';
import { Link } from './link-types.ts';

export const DEFAULT_TRACE_SIZE: number = 100 * 2 ** 20;
const SMALLEST_SIZE = 1000;

export interface MakeOptions {
  /** The size of the file, in bytes. */
  size?: number;
  seed?: number;
  onProgress?: (fraction: number) => void;
}

export interface MadeTrace {
  path: string;
  file_bytes: number;
  packets: number;
  connections: number;
}

/** Writes a pcap file of DNS, HTTP and TLS connections. The same size and seed give the same bytes everywhere. */
export async function makeTrace(path: string, options: MakeOptions = {}): Promise<MadeTrace> {
  const { size = DEFAULT_TRACE_SIZE, seed = 1, onProgress } = options;
  if (size < SMALLEST_SIZE) {
    throw new BrigError('USAGE', `${size} bytes is too small for a trace`, 'Give a size from 1K up, such as 100M.');
  }
  checkRoom(path, size);
  return writePcap(path, { linkType: Link.ethernet, precision: 'microseconds' }, async (writer) => {
    const made = { path: resolve(path), file_bytes: size, packets: 0, connections: 0 };
    let written = 0;
    for (const { frames, connections } of traffic(size - FILE_HEADER_BYTES, seed)) {
      for (const frame of frames) {
        const [length, fraction] = [frameLength(frame), frame.microseconds % 1e6];
        const start = writer.addRecord((frame.microseconds - fraction) / 1e6, fraction, length, length);
        writeFrame(frame, writer.buffer, start);
        written += length;
      }
      made.packets += frames.length;
      made.connections += connections;
      onProgress?.(written / size);
      // Yield to the event loop, so that Ctrl-C and the spinner work.
      await nextTurn();
    }
    return made;
  });
}

function checkRoom(path: string, size: number): void {
  if (statOf(path)?.isFile() === false) return;
  const { bavail, bsize, blocks } = statfsSync(nearestExisting(dirname(path)));
  if (blocks === 0 || bavail * bsize >= size) return;
  throw new BrigError(
    'DISK_FULL',
    `${path}: needs ${formatBytes(size)}, and its disk has ${formatBytes(bavail * bsize)} free`,
    'Give a smaller size, or a path on another disk.',
  );
}
