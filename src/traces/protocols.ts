// Names a packet's protocol and service, as indexes into PROTOCOLS and SERVICES.
import type { Packet } from './formats/parser.ts';
import { EtherType, FrameCursor } from './link-layers.ts';
import { PROTOCOLS, type Protocol, SERVICES, type Service } from './summary.ts';

export const IpProtocol = { icmp: 1, tcp: 6, udp: 17, esp: 50, icmpv6: 58 } as const;
const NO_SERVICE: number = SERVICES.length;

type Numbers<Name extends string> = Partial<Record<Name, number[]>>;

/** A table from each number below `size` to the index of its name. */
function lookup<Name extends string>(
  names: readonly Name[],
  size: number,
  fill: number,
  by: Numbers<Name>,
): Uint8Array {
  const table = new Uint8Array(size).fill(fill);
  for (const [index, name] of names.entries()) for (const number of by[name] ?? []) table[number] = index;
  return table;
}

const ARP = PROTOCOLS.indexOf('arp');
const OTHER = PROTOCOLS.indexOf('other');
const OTHER_IP = PROTOCOLS.indexOf('other_ip');

const BY_IP_PROTOCOL = lookup<Protocol>(PROTOCOLS, 256, OTHER_IP, {
  icmp: [IpProtocol.icmp],
  tcp: [IpProtocol.tcp],
  udp: [IpProtocol.udp],
  gre: [47],
  esp: [IpProtocol.esp],
  icmpv6: [IpProtocol.icmpv6],
  sctp: [132],
});

const BY_TCP_PORT = lookup<Service>(SERVICES, 65_536, NO_SERVICE, {
  dns: [53],
  http: [80, 3128, 8000, 8080],
  tls: [443, 465, 636, 853, 993, 995, 8443],
  ssh: [22],
  smtp: [25, 587],
  ftp: [20, 21],
  smb: [139, 445],
});

const BY_UDP_PORT = lookup<Service>(SERVICES, 65_536, NO_SERVICE, {
  dns: [53, 5353, 5355],
  quic: [443],
  dhcp: [67, 68, 546, 547],
  ntp: [123],
});

const Extension = { hopByHop: 0, routing: 43, fragment: 44, authentication: 51, destination: 60 } as const;

export class Classifier {
  /** The service of the packet last classified. */
  service = NO_SERVICE;
  private readonly frame = new FrameCursor();

  /** The packet's protocol. */
  classify(packet: Packet): number {
    const { frame } = this;
    const type = frame.enter(packet);
    this.service = NO_SERVICE;
    if (type === EtherType.ipv4) {
      if (!frame.has(10)) return OTHER_IP;
      const protocol = frame.byte(9);
      const isFirstFragment = (frame.word(6) & 0x1fff) === 0;
      frame.skip((frame.byte(0) & 15) * 4);
      return this.transport(protocol, isFirstFragment);
    }
    if (type === EtherType.ipv6) {
      const protocol = frame.byte(6);
      frame.skip(40);
      return this.transport(protocol, true);
    }
    return type === EtherType.arp || type === EtherType.reverseArp ? ARP : OTHER;
  }

  private transport(first: number, startsHere: boolean): number {
    const { frame } = this;
    let protocol = first;
    let hasHeader = startsHere;
    while (hasHeader && isExtension(protocol) && frame.has(8)) {
      const next = frame.byte(0);
      if (protocol === Extension.fragment) hasHeader = (frame.word(2) & 0xfff8) === 0;
      frame.skip(extensionBytes(protocol, frame.byte(1)));
      protocol = next;
    }
    if (hasHeader && (protocol === IpProtocol.tcp || protocol === IpProtocol.udp)) {
      const byPort = protocol === IpProtocol.tcp ? BY_TCP_PORT : BY_UDP_PORT;
      this.service = Math.min(byPort[frame.word(0)] ?? NO_SERVICE, byPort[frame.word(2)] ?? NO_SERVICE);
    }
    return BY_IP_PROTOCOL[protocol] ?? OTHER_IP;
  }
}

/** The length of an extension header, from its second byte. Zero for any other protocol. */
export function extensionBytes(protocol: number, lengthField: number): number {
  return isExtension(protocol) ? 8 + lengthField * (protocol === Extension.authentication ? 4 : 8) : 0;
}

function isExtension(protocol: number): boolean {
  return (
    protocol === Extension.hopByHop ||
    protocol === Extension.routing ||
    protocol === Extension.fragment ||
    protocol === Extension.authentication ||
    protocol === Extension.destination
  );
}
