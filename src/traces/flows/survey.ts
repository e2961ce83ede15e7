// A pass over a trace's flows. The pass finds the traffic that an engine may skip, and how many flows the engine must
// hold.
import type { Packet } from '../formats/parser.ts';
import { IpProtocol } from '../protocols.ts';
import { readTrace, reportFraction } from '../read.ts';
import type { AddressSet } from './addresses.ts';
import { type Dissector, NOT_IP } from './dissect.ts';
import type { Flow } from './flow.ts';
import { FlowTable } from './table.ts';

/** The reasons why an engine may not inspect a flow. Each reason is one bit. */
export const Mark = {
  /** Not IP, or inside ESP. */
  unreadable: 1,
  encapsulated: 2,
  cut: 4,
  oneSided: 8,
  noHandshake: 16,
  gaps: 32,
  /** Neither end is in the home network. */
  outside: 64,
  /** Neither end is in the external network. */
  internal: 128,
  /** The part of a TCP stream beyond the depth. */
  deep: 256,
  /** TCP segments that repeat earlier ones. */
  repeated: 512,
  tcp: 1024,
} as const;

/** For how many seconds after its last packet an engine keeps a flow. */
export interface Timeouts {
  tcp: { unanswered: number; open: number; closed: number };
  udp: { unanswered: number; open: number };
}

export interface SurveyOptions {
  timeouts: Timeouts;
  /** How many bytes of a TCP stream the engine inspects. By default, all. */
  depth?: number | undefined;
  home?: AddressSet | undefined;
  external?: AddressSet | undefined;
}

/** The traffic that has one combination of marks. */
export interface Group {
  marks: number;
  /** On the wire. */
  bytes: number;
  /** The innermost TCP and UDP headers of whole packets. */
  headers: number;
  /** The TCP connections that carry data, and end within the depth. An engine may not recognise the others. */
  connections: number;
}

export interface HeldFlows {
  flows: number;
  /** The most flows that the engine holds at one moment of the trace. */
  most_held: number;
  /** The sum of the seconds for which the engine holds each flow, also beyond the trace's end. */
  held_seconds: number;
}

export interface Survey {
  groups: Group[];
  /** The UDP headers of tunnels, which an engine counts too. */
  outerHeaders: number;
  /** The names of the tunnels and unusual tags, commonest first. */
  encapsulations: string[];
  held: { tcp: HeldFlows; udp: HeldFlows };
}

/**
 * A connection that has packets this close to the trace's end was cut off by the end of the capture, and would have
 * closed.
 */
const LAST_SECONDS = 30;

export async function surveyTrace(
  path: string,
  options: SurveyOptions,
  onProgress?: (fraction: number) => void,
): Promise<Survey> {
  const surveyor = new Surveyor(options);
  await readTrace(path, surveyor, onProgress && reportFraction(path, onProgress));
  return surveyor.finish();
}

class Surveyor {
  private readonly table: FlowTable;
  private readonly groups = new Map<number, Group>();
  private readonly encapsulations = new Map<string, number>();
  private readonly held = { tcp: new Holdings(), udp: new Holdings() };
  private outerHeaders = 0;
  private now = 0;

  constructor(private readonly options: SurveyOptions) {
    const onStart = (flow: Flow, packet: Packet, headers: Dissector): void => {
      flow.marks = (headers.encapsulation ? Mark.encapsulated : 0) | this.marksOfAddresses(packet, headers);
    };
    this.table = new FlowTable({ onStart, onEnd: (flow) => this.count(flow) }, options.depth);
  }

  add(packet: Packet): void {
    this.now = packet.seconds;
    const flow = this.table.add(packet);
    const { protocol, encapsulation, isCut, outerUdpHeaders } = this.table.headers;
    if (!isCut) this.outerHeaders += outerUdpHeaders;
    const isUnreadable = protocol === NOT_IP || protocol === IpProtocol.esp;
    if (encapsulation && !isUnreadable) {
      this.encapsulations.set(encapsulation, (this.encapsulations.get(encapsulation) ?? 0) + packet.wireLength);
    }
    if (flow) return;
    const marks = isUnreadable ? Mark.unreadable : (isCut ? Mark.cut : 0) | (encapsulation ? Mark.encapsulated : 0);
    this.group(marks).bytes += packet.wireLength;
  }

  finish(): Survey {
    this.table.finish();
    return {
      groups: [...this.groups.values()],
      outerHeaders: this.outerHeaders,
      encapsulations: [...this.encapsulations].sort(([, a], [, b]) => b - a).map(([name]) => name),
      held: { tcp: this.held.tcp.totals(), udp: this.held.udp.totals() },
    };
  }

  private marksOfAddresses({ view }: Packet, { addressOffset, addressBytes }: Dissector): number {
    const { home, external } = this.options;
    const lacksBoth = (set: AddressSet | undefined): boolean =>
      set !== undefined &&
      !set(view, addressOffset, addressBytes) &&
      !set(view, addressOffset + addressBytes, addressBytes);
    return (lacksBoth(home) ? Mark.outside : 0) | (lacksBoth(external) ? Mark.internal : 0);
  }

  private count(flow: Flow): void {
    const marks =
      flow.marks |
      (flow.isTcp ? Mark.tcp : 0) |
      (flow.isCut ? Mark.cut : 0) |
      (flow.isOneSided ? Mark.oneSided : 0) |
      (flow.lacksHandshake ? Mark.noHandshake : 0) |
      (flow.hasGaps ? Mark.gaps : 0);
    const group = this.group(marks);
    group.bytes += flow.bytes - flow.deepBytes - flow.repeatedBytes;
    group.headers += flow.headers;
    if (flow.hasData && flow.deepBytes === 0) group.connections++;
    if (flow.deepBytes > 0) this.group(marks | Mark.deep).bytes += flow.deepBytes;
    if (flow.repeatedBytes > 0) this.group(marks | Mark.repeated).bytes += flow.repeatedBytes;
    this.held[flow.isTcp ? 'tcp' : 'udp'].add(flow.first, flow.last + this.timeoutOf(flow));
  }

  private timeoutOf({ isTcp, isAnswered, isClosed, last }: Flow): number {
    const { tcp, udp } = this.options.timeouts;
    if (!isAnswered) return (isTcp ? tcp : udp).unanswered;
    if (!isTcp) return udp.open;
    return isClosed || this.now - last < LAST_SECONDS ? tcp.closed : tcp.open;
  }

  private group(marks: number): Group {
    const group = this.groups.get(marks) ?? { marks, bytes: 0, headers: 0, connections: 0 };
    this.groups.set(marks, group);
    return group;
  }
}

/** Counts the flows that are held in each tenth of a second. */
class Holdings {
  private readonly changes = new Map<number, number>();
  private flows = 0;
  private seconds = 0;

  add(from: number, to: number): void {
    this.flows++;
    this.seconds += to - from;
    this.change(Math.floor(from * 10), 1);
    this.change(Math.floor(to * 10) + 1, -1);
  }

  totals(): HeldFlows {
    let [held, most] = [0, 0];
    for (const [, change] of [...this.changes].sort(([a], [b]) => a - b)) {
      held += change;
      most = Math.max(most, held);
    }
    return { flows: this.flows, most_held: most, held_seconds: Math.round(this.seconds) };
  }

  private change(moment: number, amount: number): void {
    this.changes.set(moment, (this.changes.get(moment) ?? 0) + amount);
  }
}
