// Finds what a frame carries, behind its link-layer header and any tags.
import type { Packet } from './formats/parser.ts';
import { Link } from './link-types.ts';

export const EtherType = {
  unknown: 0,
  ipv4: 0x0800,
  arp: 0x0806,
  reverseArp: 0x8035,
  ipv6: 0x86dd,
  mpls: 0x8847,
  pppoe: 0x8864,
} as const;

const MAX_802_3_LENGTH = 1500;
const MPLS_MULTICAST = 0x8848;
const BACKBONE_BRIDGE_TAG = 0x88e7;
const VN_TAG = 0x8926;
const FABRIC_PATH = 0x8903;
const CISCO_METADATA = 0x8909;
/** Stands for "an Ethernet frame follows", as it does in GRE. */
const BRIDGED_ETHERNET = 0x6558;

/** Reads one frame after another. Bytes past a sliced frame's end read as zero, which is not the number of any protocol. */
export class FrameCursor {
  /** Where in the packet's view the cursor stands. */
  offset = 0;
  private view: DataView = new DataView(new ArrayBuffer(0));
  private end = 0;

  /** Moves to the packet's network layer, and returns that layer's EtherType. */
  enter(packet: Packet): number {
    this.view = packet.view;
    this.offset = packet.start;
    this.end = packet.end;
    let type = packet.linkType === Link.ethernet ? this.typeAt(12, 14) : this.skipLinkHeader(packet.linkType);
    while (type !== EtherType.ipv4 && type !== EtherType.ipv6) {
      const before = this.offset;
      type = this.skipTag(type);
      if (this.offset === before) break;
    }
    return type;
  }

  byte(at: number): number {
    return this.offset + at < this.end ? this.view.getUint8(this.offset + at) : 0;
  }

  word(at: number): number {
    return this.offset + at + 2 <= this.end ? this.view.getUint16(this.offset + at) : 0;
  }

  long(at: number): number {
    return this.offset + at + 4 <= this.end ? this.view.getUint32(this.offset + at) : 0;
  }

  has(bytes: number): boolean {
    return this.offset + bytes <= this.end;
  }

  skip(bytes: number): this {
    this.offset += bytes;
    return this;
  }

  private littleWord(at: number): number {
    return this.byte(at) | (this.byte(at + 1) << 8);
  }

  private typeAt(at: number, headerBytes: number): number {
    const type = this.word(at);
    this.offset += headerBytes;
    return type;
  }

  private skipLinkHeader(linkType: number): number {
    switch (linkType) {
      case Link.ethernet:
        return BRIDGED_ETHERNET;
      case Link.linuxCooked:
        return this.typeAt(14, 16);
      case Link.linuxCooked2:
        return this.typeAt(0, 20);
      case Link.raw:
      case Link.rawBsd:
      case Link.rawOpenBsd:
      case Link.ipv4:
      case Link.ipv6:
        return this.ipVersion();
      // The address family in these headers differs from system to system, and the IP header says the same.
      case Link.null:
      case Link.loop:
        return this.skip(4).ipVersion();
      case Link.ipsec:
        return this.skip(12).ipVersion();
      case Link.pflog:
        return this.skip(aligned(this.byte(0))).ipVersion();
      case Link.ppp:
      case Link.pppSerial:
      case Link.ciscoHdlc:
        return (this.byte(0) & 0x7f) === 0x0f ? this.typeAt(2, 4) : this.skipPpp();
      case Link.pppoe:
        return EtherType.pppoe;
      case Link.fddi:
        return this.skip(13).skipSnap();
      case Link.wifi:
        return this.skipWifi();
      case Link.radiotap:
        return this.skip(this.littleWord(2)).skipWifi();
      case Link.avs:
        return this.skip(this.word(6)).skipWifi();
      case Link.prism:
        return this.skip(this.littleWord(4)).skipWifi();
      case Link.ppi: {
        const inner = this.littleWord(4);
        return inner === Link.ppi ? EtherType.unknown : this.skip(this.littleWord(2)).skipLinkHeader(inner);
      }
      case Link.nflog:
        return this.skipNflog();
      default:
        return EtherType.unknown;
    }
  }

  /** Steps over one tag, or does nothing if `type` is not a tag. */
  private skipTag(type: number): number {
    switch (type) {
      case 0x8100:
      case 0x88a8:
      case 0x9100:
      case 0x9200:
        return this.typeAt(2, 4);
      case VN_TAG:
        return this.typeAt(4, 6);
      case FABRIC_PATH:
        return this.typeAt(14, 16);
      case CISCO_METADATA:
        return this.typeAt(6, 8);
      case BACKBONE_BRIDGE_TAG:
        return this.typeAt(16, 18);
      case BRIDGED_ETHERNET:
        return this.typeAt(12, 14);
      case EtherType.pppoe:
        return this.skip(6).skipPpp();
      case EtherType.mpls:
      case MPLS_MULTICAST:
        return this.skipMplsLabels();
      default:
        return type > 0 && type <= MAX_802_3_LENGTH ? this.skipSnap() : type;
    }
  }

  private ipVersion(): number {
    const version = this.byte(0) >> 4;
    if (version === 4) return EtherType.ipv4;
    return version === 6 ? EtherType.ipv6 : EtherType.unknown;
  }

  private skipMplsLabels(): number {
    while (this.has(4) && (this.byte(2) & 1) === 0) this.skip(4);
    // Nothing names what follows the last label. A zero nibble starts the control word of an Ethernet pseudowire.
    return this.skip(4).byte(0) >> 4 === 0 ? this.typeAt(16, 18) : this.ipVersion();
  }

  private skipPpp(): number {
    if (this.word(0) === 0xff03) this.skip(2);
    const compressed = (this.byte(0) & 1) === 1;
    const protocol = compressed ? this.byte(0) : this.word(0);
    this.skip(compressed ? 1 : 2);
    if (protocol === 0x21 || protocol === 0x57) return this.ipVersion();
    return protocol === 0x0281 ? EtherType.mpls : EtherType.unknown;
  }

  private skipSnap(): number {
    return this.word(0) === 0xaaaa && this.word(2) === 0x0300 ? this.typeAt(6, 8) : EtherType.unknown;
  }

  private skipWifi(): number {
    const [kind, flags] = [this.byte(0), this.byte(1)];
    const isClearData = (kind & 0x4c) === 0x08 && (flags & 0x40) === 0;
    if (!isClearData) return EtherType.unknown;
    const fourthAddress = (flags & 3) === 3 ? 6 : 0;
    const qualityOfService = kind & 0x80 ? 2 + (flags & 0x80 ? 4 : 0) : 0;
    this.skip(24 + fourthAddress + qualityOfService);
    // Some drivers pad the header to four bytes, and an aggregate starts with its first subframe's header.
    const gap = [0, 2, 14].find((bytes) => this.word(bytes) === 0xaaaa) ?? 0;
    return this.skip(gap).skipSnap();
  }

  private skipNflog(): number {
    const PAYLOAD = 9;
    for (this.skip(4); this.has(4); ) {
      // Attributes are in the capturing machine's byte order. Their types are small, which shows the order.
      const little = this.byte(2) !== 0;
      const length = little ? this.littleWord(0) : this.word(0);
      if (this.byte(little ? 2 : 3) === PAYLOAD) return this.skip(4).ipVersion();
      this.skip(Math.max(4, aligned(length)));
    }
    return EtherType.unknown;
  }
}

function aligned(length: number): number {
  return (length + 3) & ~3;
}
