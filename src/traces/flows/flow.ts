// What the packets of one flow have shown so far. A flow is a TCP connection, or the other packets between two ports.
import type { Dissector } from './dissect.ts';

const [FIN, SYN, RST, ACK] = [0x01, 0x02, 0x04, 0x10];
/** A connection has gaps if it lacks more than this part of its data. One lost packet hardly harms a long download. */
const MOST_MISSING = 0.01;
const UNKNOWN = -1;

/** One direction of a TCP connection. */
class Stream {
  /** The sequence number of this direction's SYN. */
  first = UNKNOWN;
  next = UNKNOWN;
  /** How far the sequence numbers have advanced, and how many of those bytes are in no packet. */
  length = 0;
  missing = 0;

  has(sequence: number, bytes: number): boolean {
    return this.next !== UNKNOWN && this.missing === 0 && ((sequence - this.next) | 0) + bytes <= 0;
  }

  /** An acknowledgement from the other side counts as an empty segment, since it too shows what was sent. */
  advance(sequence: number, bytes: number): void {
    if (this.next === UNKNOWN) this.next = sequence;
    const ahead = (sequence - this.next) | 0;
    this.missing = Math.max(this.missing + Math.max(ahead, -bytes), 0);
    const added = Math.max(ahead + bytes, 0);
    this.length += added;
    this.next = (this.next + added) >>> 0;
  }
}

export class Flow {
  /** Seconds. */
  last: number;
  bytes = 0;
  /** The TCP or UDP headers in the flow's whole packets. */
  headers = 0;
  /** The bytes of the packets that lie beyond the depth. */
  deepBytes = 0;
  /** The bytes of the packets whose data had all been seen before. */
  repeatedBytes = 0;
  hasData = false;
  isCut = false;
  isClosed = false;
  /** Bits that the table's owner gave the flow. */
  marks = 0;
  /** A bit for each direction that has a packet. */
  private directions = 0;
  /** The flow has more than a connection attempt and its refusal. */
  private isActive = false;
  private isFragmented = false;
  private readonly streams: [Stream, Stream] | undefined;

  constructor(
    /** Flows are numbered in the order of their first packets. */
    readonly number: number,
    readonly first: number,
    readonly isTcp: boolean,
  ) {
    this.last = first;
    this.streams = isTcp ? [new Stream(), new Stream()] : undefined;
  }

  get isAnswered(): boolean {
    return this.directions === 3;
  }

  get isOneSided(): boolean {
    return this.isActive && !this.isAnswered;
  }

  get lacksHandshake(): boolean {
    const syns = this.streams?.filter(({ first }) => first !== UNKNOWN).length;
    return this.isActive && syns !== undefined && syns < (this.isAnswered ? 2 : 1);
  }

  get hasGaps(): boolean {
    const [one, other] = this.streams ?? [];
    if (!one || !other || this.isFragmented) return false;
    return lacksData(one.missing + other.missing, one.length + other.length);
  }

  /** More packets of the flow are expected. */
  get isOpen(): boolean {
    return this.isActive && !this.isClosed;
  }

  /** Whether the packet opens a new connection on the same ports. */
  isReusedBy({ frame }: Dissector, direction: 0 | 1): boolean {
    const opens = (frame.byte(13) & (SYN | ACK)) === SYN;
    return opens && (this.isActive || this.isClosed) && this.streams?.[direction].first !== frame.long(4);
  }

  add(packet: Dissector, direction: 0 | 1, wireBytes: number, depth: number): void {
    this.directions |= 1 << direction;
    this.bytes += wireBytes;
    if (packet.isCut) this.isCut = true;
    else this.headers++;
    if (!this.streams) return;
    const { frame, transportBytes, isFragment } = packet;
    const [flags, own, other] = [frame.byte(13), this.streams[direction], this.streams[direction ? 0 : 1]];
    const payload = Math.max(transportBytes - (frame.byte(12) >> 4) * 4, 0);
    if (flags & (FIN | RST)) this.isClosed = true;
    if (flags & RST) return;
    if (flags & SYN) own.first = frame.long(4);
    else this.isActive = true;
    if (payload > 0) this.hasData = true;
    if (isFragment) this.isFragmented = true;
    if (payload > 0 && own.has(frame.long(4), payload)) this.repeatedBytes += wireBytes;
    else if ((payload > 0 ? own : other).length > depth) this.deepBytes += wireBytes;
    own.advance(frame.long(4), payload + (flags & (SYN | FIN) ? 1 : 0));
    if (flags & ACK && other.next !== UNKNOWN) other.advance(frame.long(8), 0);
  }
}

/** Whether so much of a connection's data is missing that an engine can't follow it. A FIN counts as one byte. */
export function lacksData(missing: number, length: number): boolean {
  return missing > Math.max(MOST_MISSING * length, 2);
}
