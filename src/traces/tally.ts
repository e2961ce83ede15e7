import type { Packet, PacketSink } from './formats/parser.ts';
import { Classifier } from './protocols.ts';
import { namedCounts, PROTOCOLS, SERVICES, type TraceSummary } from './summary.ts';
import { Timeline } from './timeline.ts';

export type PacketTotals = Pick<
  TraceSummary,
  | 'packets'
  | 'bytes'
  | 'captured_bytes'
  | 'largest_packet'
  | 'start'
  | 'end'
  | 'duration'
  | 'protocols'
  | 'services'
  | 'buckets'
>;

/** A double can't hold today's date to the nanosecond, so the two parts stay apart. */
class Moment {
  seconds = 0;
  nanoseconds = 0;

  set(other: Moment | Packet): void {
    this.seconds = other.seconds;
    this.nanoseconds = other.nanoseconds;
  }

  /** Seconds from this moment to the other. */
  until(other: Moment | Packet): number {
    return other.seconds - this.seconds + (other.nanoseconds - this.nanoseconds) * 1e-9;
  }

  /** With six decimals, or nine where they are needed. Null for a time outside the range of Date. */
  toIso(): string | null {
    const date = new Date(this.seconds * 1000);
    const fraction = String(this.nanoseconds).padStart(9, '0').replace(/000$/, '');
    return Number.isNaN(date.getTime()) ? null : date.toISOString().replace(/000Z$/, `${fraction}Z`);
  }
}

/** Counts packets as they pass. */
export class Tally implements PacketSink {
  private packets = 0;
  private bytes = 0;
  private capturedBytes = 0;
  private largestPacket = 0;
  private hasTimes = false;
  private readonly first = new Moment();
  private readonly earliest = new Moment();
  private readonly latest = new Moment();
  private readonly classifier = new Classifier();
  private readonly timeline = new Timeline();
  private readonly services = new Float64Array(SERVICES.length + 1);

  add(packet: Packet): void {
    const { classifier, services } = this;
    const captured = packet.end - packet.start;
    this.packets++;
    this.bytes += packet.wireLength;
    this.capturedBytes += captured;
    if (captured > this.largestPacket) this.largestPacket = captured;
    if (packet.timed) this.noteTime(packet);
    this.timeline.add(this.hasTimes ? this.first.until(packet) : 0, classifier.classify(packet), packet.wireLength);
    services[classifier.service] = (services[classifier.service] ?? 0) + 1;
  }

  totals(): PacketTotals {
    const buckets = this.timeline.buckets();
    const counts = PROTOCOLS.map((name) => buckets.reduce((sum, bucket) => sum + (bucket.protocols[name] ?? 0), 0));
    return {
      packets: this.packets,
      bytes: this.bytes,
      captured_bytes: this.capturedBytes,
      largest_packet: this.largestPacket,
      start: this.hasTimes ? this.earliest.toIso() : null,
      end: this.hasTimes ? this.latest.toIso() : null,
      duration: Number(this.earliest.until(this.latest).toFixed(9)),
      protocols: namedCounts(PROTOCOLS, counts),
      services: namedCounts(SERVICES, this.services),
      buckets,
    };
  }

  private noteTime(packet: Packet): void {
    if (!this.hasTimes) {
      this.hasTimes = true;
      this.first.set(packet);
      this.earliest.set(packet);
      this.latest.set(packet);
    } else if (this.latest.until(packet) > 0) this.latest.set(packet);
    else if (this.earliest.until(packet) < 0) this.earliest.set(packet);
  }
}
