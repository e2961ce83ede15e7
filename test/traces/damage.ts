// The ordinary faults of a capture, applied to the packets of a generated trace.
import { readFileSync } from 'node:fs';

/** Each packet is `{ time, frame, wire }`. */
export function readPackets(path) {
  const [file, packets] = [readFileSync(path), []];
  for (let at = 24; at < file.length; at += 16 + file.readUInt32LE(at + 8)) {
    const frame = file.subarray(at + 16, at + 16 + file.readUInt32LE(at + 8));
    packets.push({ time: file.subarray(at, at + 8), frame, wire: file.readUInt32LE(at + 12) });
  }
  return packets;
}

export function pcapOf(packets) {
  const records = packets.flatMap(({ time, frame, wire = frame.length }) => [
    time,
    Buffer.from(new Uint32Array([frame.length, wire]).buffer),
    frame,
  ]);
  return Buffer.concat([Buffer.from('d4c3b2a1020004000000000000000000ffff000001000000', 'hex'), ...records]);
}

/** Undefined for a packet that is not TCP. */
function tcpOf({ frame }) {
  const isIpv6 = frame.readUInt16BE(12) === 0x86dd;
  if (frame[isIpv6 ? 20 : 23] !== 6) return undefined;
  const header = frame.subarray(isIpv6 ? 54 : 34);
  const fromServer = header.readUInt16BE(0) < 1024;
  return { fromServer, clientPort: header.readUInt16BE(fromServer ? 2 : 0), isSyn: (header[13] & 2) > 0 };
}

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const word = (value) => value.toString(16).padStart(4, '0');

function inIpv4(protocol, payload, ethernet) {
  const header = hex(`4500 ${word(20 + payload.length)} 0001 0000 ${word(0x4000 + protocol)} 0000 0a090001 0a090002`);
  const sum = Array.from({ length: 10 }, (_, index) => header.readUInt16BE(2 * index)).reduce((a, b) => a + b);
  header.writeUInt16BE(0xffff - (sum % 0xffff), 10);
  return Buffer.concat([ethernet.subarray(0, 12), hex('0800'), header, payload]);
}

function inUdp(port, header, inner, ethernet) {
  const udp = hex(`c350 ${word(port)} ${word(8 + header.length + inner.length)} 0000`);
  return inIpv4(17, Buffer.concat([udp, header, inner]), ethernet);
}

const reframe = (change) => (packets) => packets.map((packet) => ({ time: packet.time, frame: change(packet) }));
const without = (test) => (packets) =>
  packets.filter((packet, index) => !(tcpOf(packet) && test(tcpOf(packet), index)));
const vxlan = (port) => reframe(({ frame }) => inUdp(port, hex('08000000 00000100'), frame, frame));
const tagged = (tag) =>
  reframe((packet) => Buffer.concat([packet.frame.subarray(0, 12), hex(tag(packet)), packet.frame.subarray(12)]));

export const DAMAGE = {
  whole: (packets) => packets,
  cut: (packets) => packets.map((packet) => ({ ...packet, frame: packet.frame.subarray(0, 96) })),
  /** A tap cuts the packet before the capture sees its length. */
  sliced: reframe(({ frame }) => frame.subarray(0, 128)),
  noHandshakes: without(({ isSyn }) => isSyn),
  someHandshakes: without(({ isSyn, clientPort }) => isSyn && clientPort % 2 === 0),
  oneSided: without(({ fromServer }) => fromServer),
  gaps: without(({ isSyn }, index) => !isSyn && index % 4 === 0),
  looped: (packets) => [...packets, ...packets, ...packets],
  vxlan: vxlan(4789),
  otherVxlan: vxlan(8472),
  gre: reframe(({ frame }) => inIpv4(47, Buffer.concat([hex('0000'), frame.subarray(12)]), frame)),
  gtp: reframe(({ frame }) => inUdp(2152, hex(`30ff ${word(frame.length - 14)} 00000001`), frame.subarray(14), frame)),
  esp: reframe(({ frame }) => inIpv4(50, Buffer.alloc(frame.length, 7), frame)),
  ciscoTag: tagged(() => '8909 0101 0001 0005'),
  twoVlans: tagged((packet) => `8100 000${tcpOf(packet)?.fromServer ? 1 : 2}`),
};
