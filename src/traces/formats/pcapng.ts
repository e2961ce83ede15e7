// pcapng: sections of blocks, each section with its own byte order and interfaces.
import { Clock } from './clock.ts';
import {
  type CaptureInterface,
  type CaptureParser,
  damaged,
  MAX_RECORD_BYTES,
  Packet,
  type PacketSink,
} from './parser.ts';

export const PCAPNG_MAGIC = 0x0a0d0d0a;
const Block = { section: PCAPNG_MAGIC, interface: 1, obsoletePacket: 2, simplePacket: 3, enhancedPacket: 6 } as const;
const Option = { end: 0, timeResolution: 9, timeOffset: 14 } as const;
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
/** A type, and the length at each end. */
const EMPTY_BLOCK_BYTES = 12;
const MAX_INTERFACES = 65_536;

interface TimedInterface extends CaptureInterface {
  clock: Clock;
}

/** A parser for the file that starts with `head`, or undefined if that is not pcapng. */
export function openPcapng(head: DataView, sink: PacketSink, subject: string): CaptureParser | undefined {
  const matches = head.byteLength >= 28 && head.getUint32(0) === Block.section && isLittle(head, 0) !== undefined;
  return matches ? new PcapngParser(sink, subject) : undefined;
}

function isLittle(view: DataView, section: number): boolean | undefined {
  return [true, false].find((little) => view.getUint32(section + 8, little) === BYTE_ORDER_MAGIC);
}

class PcapngParser implements CaptureParser {
  readonly fileType = 'pcapng';
  readonly interfaces: CaptureInterface[] = [];
  sections = 0;
  needed = EMPTY_BLOCK_BYTES;
  private readonly packet = new Packet();
  private sectionInterfaces: TimedInterface[] = [];
  private little = true;
  private packets = 0;

  constructor(
    private readonly sink: PacketSink,
    private readonly subject: string,
  ) {}

  parse(view: DataView, from: number): number {
    const size = view.byteLength;
    let offset = from;
    this.packet.view = view;
    while (offset + EMPTY_BLOCK_BYTES <= size) {
      const type = view.getUint32(offset, this.little);
      if (type === Block.section) this.little = isLittle(view, offset) ?? this.fail('a section has no byte-order mark');
      const claimed = view.getUint32(offset + 4, this.little);
      if (claimed < EMPTY_BLOCK_BYTES || claimed > MAX_RECORD_BYTES) this.fail(`a block claims ${claimed} bytes`);
      // Some writers leave a block's padding out of its length.
      const length = padded(claimed);
      if (offset + length > size) {
        this.needed = length;
        return offset;
      }
      const end = offset + length - 4;
      if (padded(view.getUint32(end, this.little)) !== length) this.fail("a block's two lengths differ");
      if (type === Block.enhancedPacket || type === Block.obsoletePacket) this.readPacket(view, type, offset + 8, end);
      else if (type === Block.simplePacket) this.readSimplePacket(view, offset + 8, end);
      else if (type === Block.interface) this.readInterface(view, offset + 8, end);
      else if (type === Block.section) this.readSection(view, offset + 8, end);
      offset += length;
    }
    this.needed = EMPTY_BLOCK_BYTES;
    return offset;
  }

  private readSection(view: DataView, body: number, end: number): void {
    if (body + 16 > end) this.fail('a section header is too short');
    const version = view.getUint16(body + 4, this.little);
    if (version !== 1) this.fail(`a section is of pcapng version ${version}, and only 1 is known`);
    this.sections++;
    this.sectionInterfaces = [];
  }

  private readInterface(view: DataView, body: number, end: number): void {
    const { little } = this;
    if (body + 8 > end) this.fail('an interface block is too short');
    if (this.interfaces.length === MAX_INTERFACES) this.fail(`it has more than ${MAX_INTERFACES} interfaces`);
    const [linkType, snapLength] = [view.getUint16(body, little), view.getUint32(body + 4, little)];
    let [ticksPerSecond, offsetSeconds] = [1_000_000n, 0n];
    for (let option = body + 8; option + 4 <= end; ) {
      const [code, length, value] = [view.getUint16(option, little), view.getUint16(option + 2, little), option + 4];
      if (code === Option.end || value + length > end) break;
      if (code === Option.timeOffset && length === 8) offsetSeconds = view.getBigInt64(value, little);
      if (code === Option.timeResolution && length === 1) {
        const resolution = view.getUint8(value);
        ticksPerSecond = (resolution & 0x80 ? 2n : 10n) ** BigInt(resolution & 0x7f);
      }
      option = value + padded(length);
    }
    const described = { linkType, snapLength, clock: new Clock(ticksPerSecond, offsetSeconds) };
    this.sectionInterfaces.push(described);
    this.interfaces.push(described);
  }

  private readPacket(view: DataView, type: number, body: number, end: number): void {
    const { packet, little } = this;
    if (body + 20 > end) this.fail('a packet block is too short');
    const source = this.interfaceAt(
      type === Block.enhancedPacket ? view.getUint32(body, little) : view.getUint16(body, little),
    );
    source.clock.stamp(packet, view.getUint32(body + 4, little), view.getUint32(body + 8, little));
    packet.start = body + 20;
    packet.end = packet.start + view.getUint32(body + 12, little);
    if (packet.end > end) this.fail('a packet is longer than its block');
    packet.wireLength = view.getUint32(body + 16, little);
    this.deliver(source, true);
  }

  private readSimplePacket(view: DataView, body: number, end: number): void {
    const { packet } = this;
    if (body + 4 > end) this.fail('a packet block is too short');
    const source = this.interfaceAt(0);
    packet.wireLength = view.getUint32(body, this.little);
    packet.start = body + 4;
    packet.end = Math.min(end, packet.start + Math.min(packet.wireLength, source.snapLength || packet.wireLength));
    this.deliver(source, false);
  }

  private deliver(source: CaptureInterface, timed: boolean): void {
    this.packet.linkType = source.linkType;
    this.packet.timed = timed;
    this.sink.add(this.packet);
    this.packets++;
  }

  private interfaceAt(index: number): TimedInterface {
    return this.sectionInterfaces[index] ?? this.fail(`a packet is from interface ${index}, which was never described`);
  }

  private fail(cause: string): never {
    throw damaged(this.subject, this.packets, cause);
  }
}

function padded(length: number): number {
  return (length + 3) & ~3;
}
