// Engines read through libpcap, which takes no compression, no cut packet, and only one kind of interface a file.
import { writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { decompressFile } from '../archive/codecs.ts';
import { BrigError } from '../system/errors.ts';
import { replaceFile } from '../system/files.ts';
import { MAX_SNAP_LENGTH, type Packet } from './formats/parser.ts';
import { type PcapWriter, writePcap } from './formats/writer.ts';
import { FrameCursor } from './link-layers.ts';
import { isDecoded, Link } from './link-types.ts';
import { readTrace } from './read.ts';
import type { TraceInterface, TraceSummary } from './summary.ts';

export interface PrepareOptions {
  /** Where a rewritten copy goes. The caller removes it. */
  folder: string;
  /**
   * The link types that the engine decodes (see link-types.ts). Leave it out for an engine that takes all that libpcap
   * does.
   */
  linkTypes?: readonly number[] | undefined;
}

export interface PreparedTrace {
  /** Absolute: the trace itself if the engine can read that, else a copy with the same packets. */
  path: string;
  /** What was changed, in words for the user, such as `unpacked from gzip`. The words don't name the file. */
  changes: string[];
}

/** Gives the trace a form in which an engine reads exactly `summary.packets` packets, and exits 0. */
export async function prepareTrace(
  path: string,
  summary: TraceSummary,
  { folder, linkTypes }: PrepareOptions,
): Promise<PreparedTrace> {
  const linkType = chooseLinkType(path, summary, linkTypes);
  const repairs = repairsFor(summary, linkType);
  const changes = summary.compression ? [`unpacked from ${summary.compression}`, ...repairs] : repairs;
  if (changes.length === 0) return { path: resolve(path), changes };
  const ending = repairs.length === 0 && summary.file_type === 'pcapng' ? 'pcapng' : 'pcap';
  const copy = resolve(join(folder, `trace-${summary.sha256.slice(0, 12)}.${ending}`));
  if (repairs.length === 0) await replaceFile(copy, (temporary) => writeFile(temporary, decompressFile(path)));
  else await rewrite(path, copy, linkType);
  return { path: copy, changes };
}

/** The trace's own link type if the engine decodes it, else Ethernet. */
export function chooseLinkType(
  path: string,
  { interfaces }: { interfaces: readonly Pick<TraceInterface, 'link_type' | 'link_name'>[] },
  accepted?: readonly number[],
): number {
  const [first] = interfaces;
  if (!first || interfaces.some(({ link_type }) => link_type !== first.link_type)) return Link.ethernet;
  if (!accepted || accepted.includes(first.link_type)) return first.link_type;
  if (isDecoded(first.link_type)) return Link.ethernet;
  throw new BrigError(
    'BAD_TRACE',
    `${path}: this engine can't decode ${first.link_name}, and Brig can't convert it`,
    'Use a capture of an IP network, or measure with --engine tcpdump.',
  );
}

function repairsFor(summary: TraceSummary, linkType: number): string[] {
  const { interfaces, sections, truncated, file_type, largest_packet } = summary;
  const foreign = new Set(interfaces.filter((each) => each.link_type !== linkType).map((each) => each.link_name));
  const understated = interfaces.some(({ snap_length }) => snap_length > 0 && snap_length < largest_packet);
  const needed: [boolean, string][] = [
    [truncated, 'cut last packet dropped'],
    [foreign.size > 0, `${[...foreign].join(' and ')} frames rewritten as Ethernet`],
    [interfaces.length > 1 || sections > 1, 'interfaces merged into one'],
    [interfaces.length === 1 && understated, 'snapshot length raised to that of the packets'],
    [interfaces.length === 0 || file_type === 'modified pcap', 'rewritten as standard pcap'],
  ];
  return needed.filter(([applies]) => applies).map(([, change]) => change);
}

/** Writes the packets that `keeps` accepts as standard pcap. Packets of another link type become Ethernet frames. */
export async function rewrite(
  path: string,
  copy: string,
  linkType: number,
  keeps: (packet: Packet) => boolean = () => true,
): Promise<void> {
  const frame = new FrameCursor();
  await writePcap(copy, { linkType, precision: 'nanoseconds' }, (writer) =>
    readTrace(path, {
      add(packet) {
        if (!keeps(packet)) return;
        if (packet.linkType === linkType) copyPacket(writer, packet, packet.start, 0);
        else asEthernet(writer, packet, frame);
      },
    }),
  );
}

/** Writes the packet from `from` on, behind room for a new header, and returns where that room is. */
function copyPacket(writer: PcapWriter, packet: Packet, from: number, headerBytes: number): number {
  const length = Math.min(packet.end - from, MAX_SNAP_LENGTH - headerBytes);
  const wireLength = Math.max(packet.wireLength - (from - packet.start), length) + headerBytes;
  const start = writer.addRecord(packet.seconds, packet.nanoseconds, headerBytes + length, wireLength);
  writer.buffer.set(new Uint8Array(packet.view.buffer, packet.view.byteOffset + from, length), start + headerBytes);
  return start;
}

const ADDRESSES = Uint8Array.of(2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1);
/** Reserved for local experiments: engines count such a frame and look no further. */
const EXPERIMENTAL_TYPE = 0x88b5;
const LOWEST_ETHER_TYPE = 0x0600;

function asEthernet(writer: PcapWriter, packet: Packet, frame: FrameCursor): void {
  const type = frame.enter(packet);
  const start = copyPacket(writer, packet, Math.min(frame.offset, packet.end), ADDRESSES.length + 2);
  writer.buffer.set(ADDRESSES, start);
  writer.buffer.writeUInt16BE(type >= LOWEST_ETHER_TYPE ? type : EXPERIMENTAL_TYPE, start + ADDRESSES.length);
}
