// Ethernet frames of TCP and UDP over IPv4 or IPv6, with their checksums.
import { EtherType } from '../link-layers.ts';
import { IpProtocol } from '../protocols.ts';

export interface Endpoint {
  /** Four bytes or sixteen. */
  address: Uint8Array;
  port: number;
}

export interface TcpHeader {
  flags: number;
  sequence: number;
  acknowledged: number;
  options: Uint8Array;
}

export interface Frame {
  microseconds: number;
  from: Endpoint;
  to: Endpoint;
  /** Left out for UDP. */
  tcp?: TcpHeader;
  payload: Uint8Array;
}

const ETHERNET_BYTES = 14;
const HOP_LIMIT = 64;

export function frameLength({ from, tcp, payload }: Frame): number {
  return ETHERNET_BYTES + (from.address.length === 4 ? 20 : 40) + (tcp ? 20 + tcp.options.length : 8) + payload.length;
}

/** Writes every one of the frame's `frameLength` bytes. */
export function writeFrame(frame: Frame, into: Buffer, start: number): void {
  const { from, to, tcp, payload } = frame;
  const isIpv4 = from.address.length === 4;
  const network = start + ETHERNET_BYTES;
  const transport = network + (isIpv4 ? 20 : 40);
  const end = start + frameLength(frame);
  const protocol = tcp ? IpProtocol.tcp : IpProtocol.udp;
  const addresses = transport - 2 * from.address.length;

  into.fill(0, start, end - payload.length);
  writeHardwareAddress(to, into, start);
  writeHardwareAddress(from, into, start + 6);
  into.writeUInt16BE(isIpv4 ? EtherType.ipv4 : EtherType.ipv6, start + 12);
  into.set(from.address, addresses);
  into.set(to.address, addresses + from.address.length);
  (isIpv4 ? writeIpv4 : writeIpv6)(into, network, protocol, end - transport);

  into.writeUInt16BE(from.port, transport);
  into.writeUInt16BE(to.port, transport + 2);
  if (tcp) writeTcp(into, transport, tcp);
  else into.writeUInt16BE(end - transport, transport + 4);
  into.set(payload, end - payload.length);

  // The addresses are just before the transport header, so one sum covers them and it.
  const sum = checksum(into, addresses, end, protocol + end - transport);
  if (tcp) into.writeUInt16BE(sum, transport + 16);
  else into.writeUInt16BE(sum || 0xffff, transport + 6);
}

/** A locally administered address that ends as the IP address does. */
function writeHardwareAddress({ address }: Endpoint, into: Buffer, at: number): void {
  into[at] = 2;
  into.set(address.subarray(-4), at + 2);
}

function writeIpv4(into: Buffer, at: number, protocol: number, payloadLength: number): void {
  const DONT_FRAGMENT = 0x4000;
  into[at] = 0x45;
  into.writeUInt16BE(20 + payloadLength, at + 2);
  into.writeUInt16BE(DONT_FRAGMENT, at + 6);
  into[at + 8] = HOP_LIMIT;
  into[at + 9] = protocol;
  into.writeUInt16BE(checksum(into, at, at + 20, 0), at + 10);
}

function writeIpv6(into: Buffer, at: number, protocol: number, payloadLength: number): void {
  into[at] = 0x60;
  into.writeUInt16BE(payloadLength, at + 4);
  into[at + 6] = protocol;
  into[at + 7] = HOP_LIMIT;
}

function writeTcp(into: Buffer, at: number, { flags, sequence, acknowledged, options }: TcpHeader): void {
  const WINDOW = 64_240;
  into.writeUInt32BE(sequence >>> 0, at + 4);
  into.writeUInt32BE(acknowledged >>> 0, at + 8);
  into[at + 12] = (20 + options.length) << 2;
  into[at + 13] = flags;
  into.writeUInt16BE(WINDOW, at + 14);
  into.set(options, at + 20);
}

/** The Internet checksum of RFC 1071. */
function checksum(bytes: Buffer, start: number, end: number, initial: number): number {
  let sum = initial;
  let at = start;
  for (; at + 1 < end; at += 2) sum += ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);
  if (at < end) sum += (bytes[at] ?? 0) << 8;
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return sum ^ 0xffff;
}
