// What the parsers of the two file formats share. They allocate nothing per packet, since a trace has millions.
import { BrigError } from '../../system/errors.ts';

export interface CaptureInterface {
  linkType: number;
  snapLength: number;
}

/** The parser reuses this record and the memory behind `view`, so copy what must outlive the call. */
export class Packet {
  view: DataView = new DataView(new ArrayBuffer(0));
  /** Where the captured bytes are in `view`. */
  start = 0;
  end = 0;
  wireLength = 0;
  linkType = 0;
  /** A simple packet block of pcapng has no time, and keeps the previous packet's time. */
  timed = true;
  seconds = 0;
  nanoseconds = 0;
}

export interface PacketSink {
  add(packet: Packet): void;
}

export interface CaptureParser {
  readonly fileType: string;
  readonly interfaces: readonly CaptureInterface[];
  readonly sections: number;
  /** The fewest bytes with which the next call of `parse` can get further. */
  readonly needed: number;
  /** Reads the whole records from `offset` on, and returns the offset after the last. */
  parse(view: DataView, offset: number): number;
}

/** The most of one packet that libpcap and Wireshark accept on a network's link types. */
export const MAX_SNAP_LENGTH = 262_144;

/** No record is larger, so a damaged length can't claim all memory. */
export const MAX_RECORD_BYTES: number = 16 * 2 ** 20;

export function damaged(subject: string, packetsBefore: number, cause: string): BrigError {
  return new BrigError(
    'BAD_TRACE',
    `${subject}: damaged after packet ${packetsBefore}: ${cause}`,
    'Copy or capture it again. `editcap FILE NEW` keeps the packets before the damage.',
  );
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
