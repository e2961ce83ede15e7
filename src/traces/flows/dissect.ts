// Finds a packet's innermost IP and transport headers, inside any tags and tunnels.
import type { Packet } from '../formats/parser.ts';
import { EtherType, FrameCursor } from '../link-layers.ts';
import { Link } from '../link-types.ts';
import { extensionBytes, IpProtocol } from '../protocols.ts';

export const NOT_IP = -1;
const IPV6_FRAGMENT = 44;
const MACSEC = 0x88e5;
/** ICMP quotes the header of another packet, and the rest of these protocols carry nothing that could be a tunnel. */
const NO_TUNNEL: readonly number[] = [IpProtocol.tcp, IpProtocol.icmp, IpProtocol.icmpv6, IpProtocol.esp];
const INNER_IPV6: readonly number[] = [0, IPV6_FRAGMENT, IpProtocol.tcp, IpProtocol.udp, IpProtocol.icmpv6];
/** A tunnel's own headers, with an Ethernet header and its tags, fit in this. */
const LONGEST_TUNNEL_HEADER = 96;
/** An inner frame may end in padding and a checksum. */
const LONGEST_TRAILER = 32;
const MOST_TUNNELS = 4;

/** Every engine decodes these frames, so they are no encapsulation worth naming. */
const PLAIN_TYPES: readonly number[] = [EtherType.ipv4, EtherType.ipv6, 0x8100, 0x88a8];
const TAG_NAMES: Record<number, string> = {
  [EtherType.mpls]: 'MPLS',
  [EtherType.pppoe]: 'PPPoE',
  [MACSEC]: 'MACsec',
};
const PROTOCOL_NAMES: Record<number, string> = { 4: 'IP in IP', 41: 'IP in IP', 47: 'GRE', 97: 'EtherIP', 115: 'L2TP' };
const PORT_NAMES: Record<number, string> = {
  1701: 'L2TP',
  2152: 'GTP',
  3544: 'Teredo',
  4789: 'VXLAN',
  5247: 'CAPWAP',
  6081: 'Geneve',
  8472: 'VXLAN on port 8472',
  37008: 'TZSP',
};

/** Describes the packet that was read last. Nothing is allocated for a plain packet. */
export class Dissector {
  /** A cursor at the transport header. */
  readonly frame: FrameCursor = new FrameCursor();
  /** The number of the innermost IP protocol, or NOT_IP. */
  protocol: number = NOT_IP;
  /** Where the source address is in the packet's view. The destination follows it. */
  addressOffset = 0;
  addressBytes = 0;
  /** The length of the transport header and its payload, as the IP header gives it. */
  transportBytes = 0;
  /** The file holds less of the packet than its IP header says. */
  isCut = false;
  isFragment = false;
  /** False for a fragment other than the first. */
  hasHeader = false;
  /** The name of the innermost tunnel or unusual tag. */
  encapsulation: string | undefined;
  /** How many of the tunnels have a UDP header. */
  outerUdpHeaders = 0;

  read(packet: Packet): void {
    const { frame } = this;
    const end = packet.start + Math.max(packet.wireLength, packet.end - packet.start);
    const type = frame.enter(packet);
    this.protocol = NOT_IP;
    this.isCut = this.isFragment = this.hasHeader = false;
    this.outerUdpHeaders = 0;
    this.encapsulation = tagOf(packet);
    if (type === EtherType.arp) return;
    if (type !== EtherType.ipv4 && type !== EtherType.ipv6 && !this.findInnerPacket(end)) return;
    this.readIp(end);
    for (let depth = 0; depth < MOST_TUNNELS && !this.isFragment && !NO_TUNNEL.includes(this.protocol); depth++) {
      const [protocol, source, target] = [this.protocol, frame.word(0), frame.word(2)];
      const outerEnd = frame.offset + this.transportBytes;
      if (!this.findInnerPacket(outerEnd)) return;
      if (protocol === IpProtocol.udp) this.outerUdpHeaders++;
      this.encapsulation =
        protocol === IpProtocol.udp
          ? (PORT_NAMES[target] ?? PORT_NAMES[source] ?? 'a tunnel over UDP')
          : (PROTOCOL_NAMES[protocol] ?? `IP protocol ${protocol}`);
      this.readIp(outerEnd);
    }
  }

  private readIp(outerEnd: number): void {
    const { frame } = this;
    const isIpv6 = frame.byte(0) >> 4 === 6;
    const headerBytes = isIpv6 ? 40 : (frame.byte(0) & 15) * 4;
    const stated = frame.word(isIpv6 ? 4 : 2);
    // With segmentation offload, a packet that is sent has no length yet.
    const length = stated === 0 ? outerEnd - frame.offset : stated + (isIpv6 ? headerBytes : 0);
    const end = frame.offset + length;
    this.isCut ||= !frame.has(length);
    this.addressOffset = frame.offset + (isIpv6 ? 8 : 12);
    this.addressBytes = isIpv6 ? 16 : 4;
    this.protocol = frame.byte(isIpv6 ? 6 : 9);
    this.isFragment = !isIpv6 && (frame.word(6) & 0x3fff) !== 0;
    this.hasHeader = isIpv6 || (frame.word(6) & 0x1fff) === 0;
    frame.skip(Math.max(headerBytes, 20));
    for (let bytes = 0; this.hasHeader && frame.has(8); frame.skip(bytes)) {
      bytes = extensionBytes(this.protocol, frame.byte(1));
      if (bytes === 0) break;
      if (this.protocol === IPV6_FRAGMENT) [this.isFragment, this.hasHeader] = [true, (frame.word(2) & 0xfff8) === 0];
      this.protocol = frame.byte(0);
    }
    this.hasHeader &&= frame.has(this.protocol === IpProtocol.tcp ? 14 : 4);
    this.transportBytes = end - frame.offset;
  }

  /** Moves to an IP header whose packet ends at `end`, if there is one nearby. That finds a tunnel of any kind. */
  private findInnerPacket(end: number): boolean {
    const { frame } = this;
    for (let at = 0; at <= LONGEST_TUNNEL_HEADER && frame.has(at + 20); at++) {
      const first = frame.byte(at);
      if (first !== 0x45 && first >> 4 !== 6) continue;
      const trailer = end - frame.offset - at - (first === 0x45 ? frame.word(at + 2) : 40 + frame.word(at + 4));
      const isHeader =
        first === 0x45
          ? trailer >= 0 && trailer <= LONGEST_TRAILER && this.hasValidChecksum(at)
          : (trailer === 0 || trailer === 4) && frame.word(at + 4) > 0 && INNER_IPV6.includes(frame.byte(at + 6));
      if (!isHeader) continue;
      frame.skip(at);
      return true;
    }
    return false;
  }

  private hasValidChecksum(at: number): boolean {
    let sum = 0;
    for (let word = 0; word < 20; word += 2) sum += this.frame.word(at + word);
    return sum % 0xffff === 0;
  }
}

function tagOf({ linkType, view, start, end }: Packet): string | undefined {
  const type = linkType === Link.ethernet && start + 14 <= end ? view.getUint16(start + 12) : EtherType.ipv4;
  if (PLAIN_TYPES.includes(type)) return undefined;
  return TAG_NAMES[type] ?? `EtherType 0x${type.toString(16).padStart(4, '0')}`;
}
