// Sorts packets into flows. The same packets always give the same flows, with the same numbers.
import type { Packet } from '../formats/parser.ts';
import { IpProtocol } from '../protocols.ts';
import { Dissector } from './dissect.ts';
import { Flow } from './flow.ts';

/** With this many flows, the flows that are not open are ended. Beyond the second limit, all flows are ended. */
const MANY_FLOWS = 500_000;
const MOST_FLOWS = 4_000_000;

export interface FlowEvents {
  onStart?(flow: Flow, packet: Packet, headers: Dissector): void;
  onEnd?(flow: Flow): void;
}

export class FlowTable {
  /** The headers of the packet last added. */
  readonly headers: Dissector = new Dissector();
  /** The bytes on the wire, of all the packets so far. */
  bytes = 0;
  private readonly flows = new Map<number, Flow>();
  private started = 0;
  private limit = MANY_FLOWS;

  /** `depth` is the length of a TCP stream beyond which its packets count as `deepBytes`. */
  constructor(
    private readonly events: FlowEvents,
    private readonly depth: number = Number.POSITIVE_INFINITY,
  ) {}

  /** Returns the packet's flow. A packet with no TCP or UDP header has none. */
  add(packet: Packet): Flow | undefined {
    const { headers, flows } = this;
    this.bytes += packet.wireLength;
    headers.read(packet);
    const { protocol, addressOffset, addressBytes, frame } = headers;
    if (!headers.hasHeader || (protocol !== IpProtocol.tcp && protocol !== IpProtocol.udp)) return undefined;
    const source = hashEndpoint(packet.view, addressOffset, addressBytes, frame.word(0));
    const target = hashEndpoint(packet.view, addressOffset + addressBytes, addressBytes, frame.word(2));
    const direction = source < target ? 0 : 1;
    const key = keyOf(Math.min(source, target), Math.max(source, target), protocol);
    const time = packet.seconds + packet.nanoseconds * 1e-9;
    let flow = flows.get(key);
    if (flow?.isTcp && flow.isReusedBy(headers, direction)) {
      this.events.onEnd?.(flow);
      flow = undefined;
    }
    if (!flow) {
      if (flows.size >= this.limit) this.makeRoom(time);
      flow = new Flow(this.started++, time, protocol === IpProtocol.tcp);
      flows.set(key, flow);
      this.events.onStart?.(flow, packet, headers);
    }
    flow.last = Math.max(flow.last, time);
    flow.add(headers, direction, packet.wireLength, this.depth);
    return flow;
  }

  /** Ends the flows that remain. */
  finish(): void {
    this.end(() => true);
  }

  private makeRoom(now: number): void {
    // A flow of the last seconds may still get its answer, or its last acknowledgement.
    this.end((flow) => !flow.isOpen && now - flow.last > 2);
    if (this.flows.size > MOST_FLOWS) this.finish();
    this.limit = Math.max(2 * this.flows.size, MANY_FLOWS);
  }

  private end(isDue: (flow: Flow) => boolean): void {
    for (const [key, flow] of this.flows) {
      if (!isDue(flow)) continue;
      this.flows.delete(key);
      this.events.onEnd?.(flow);
    }
  }
}

function hashEndpoint(view: DataView, offset: number, bytes: number, port: number): number {
  let hash = mix(port);
  for (let at = offset; at < offset + bytes; at += 4) hash = mix(hash ^ view.getInt32(at));
  return hash >>> 0;
}

function mix(value: number): number {
  const product = Math.imul(value ^ (value >>> 16), 0x9e3779b1);
  return Math.imul(product ^ (product >>> 15), 0x9e3779b1);
}

/** 53 bits, which a number holds exactly. Two flows share a key too rarely to change a trace's shares. */
function keyOf(low: number, high: number, protocol: number): number {
  return low * 2 ** 21 + (mix(high ^ protocol) >>> 11);
}
