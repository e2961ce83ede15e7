import { MAX_SNAP_LENGTH, type Packet } from './formats/parser.ts';
import { writePcap } from './formats/writer.ts';
import { readTrace } from './read.ts';

type FirstPacket = Pick<Packet, 'linkType' | 'seconds' | 'nanoseconds' | 'wireLength'> & { bytes: Uint8Array };

/** Reads no further than the first packet. Undefined for a trace with none. */
export async function readFirstPacket(path: string): Promise<FirstPacket | undefined> {
  const enough = new Error('a packet was read');
  let first: FirstPacket | undefined;
  const add = ({ view, start, end, linkType, seconds, nanoseconds, wireLength }: Packet): never => {
    const bytes = Buffer.from(
      new Uint8Array(view.buffer, view.byteOffset + start, Math.min(end - start, MAX_SNAP_LENGTH)),
    );
    first = { linkType, seconds, nanoseconds, wireLength, bytes };
    throw enough;
  };
  await readTrace(path, { add }).catch((error) => {
    if (error !== enough) throw error;
  });
  return first;
}

/** Writes a trace of only the first packet of another, and returns its path. Undefined if there is no packet. */
export async function writeFirstPacket(from: string, to: string): Promise<string | undefined> {
  const packet = await readFirstPacket(from);
  if (!packet) return undefined;
  const { linkType, seconds, nanoseconds, wireLength, bytes } = packet;
  await writePcap(to, { linkType, precision: 'microseconds' }, async (writer) => {
    writer.buffer.set(bytes, writer.addRecord(seconds, nanoseconds / 1000, bytes.length, wireLength));
  });
  return to;
}
