// How much of a trace an engine inspected: the survey of the trace, checked against the engine's own counts.
import { type Group, Mark, type Survey } from '../traces/flows/survey.ts';
import type { Inspection } from './figures.ts';

export type Cause =
  | 'unreadable'
  | 'cut'
  | 'undecoded'
  | 'unconfirmed'
  | 'one_sided'
  | 'no_handshake'
  | 'gaps'
  | 'repeated'
  | 'memcap'
  | 'not_followed'
  | 'outside_home'
  | 'internal'
  | 'bypassed'
  | 'depth';

/** What an engine's configuration, rules, counters and logs say about one run. */
export interface Account {
  /** The marks that this run tolerates: the engine inspects flows with these marks, though an engine may skip them. */
  tolerates: number;
  /** Undefined if the engine left no counters or log. */
  counts?: {
    /** The TCP and UDP headers that the engine decoded, those of tunnels included. */
    headers: number;
    /** The TCP connections whose data the engine followed. */
    connections: number;
    /** The settings whose memory limits the engine reached, and how many packets it dropped as a result. */
    memcaps?: string[];
    droppedPackets?: number;
    bypassedBytes?: number;
  };
}

/** Smaller parts of a trace are not listed. */
const SMALLEST_SHARE = 0.0005;
const MOST_NAMED = 3;
const DAMAGED = Mark.cut | Mark.oneSided | Mark.noHandshake | Mark.gaps;

/** Each byte counts under the first cause that applies to it. */
export function inspectionOf(survey: Survey, { tolerates, counts }: Account): Inspection {
  const left = survey.groups.map((group) => ({ ...group }));
  const sum = (key: Exclude<keyof Group, 'marks'>, groups: Group[] = left): number =>
    groups.reduce((total, group) => total + group[key], 0);
  const marked = (mark: number): Group[] => left.filter(({ marks }) => marks & mark & ~tolerates);
  const total = sum('bytes') || 1;
  const skipped: Inspection['skipped'] = [];
  const skip = (cause: Cause, groups: Group[], part: number = 1, names: string[] = []): void => {
    const taken = Math.min(Math.max(part || 0, 0), 1);
    const share = Number(((taken * sum('bytes', groups)) / total).toFixed(4));
    for (const group of groups) for (const key of ['bytes', 'headers', 'connections'] as const) group[key] *= 1 - taken;
    if (share >= SMALLEST_SHARE) skipped.push({ cause, share, names: names.slice(0, MOST_NAMED) });
  };
  const wrapped = marked(Mark.encapsulated);
  const undecoded = counts ? (sum('headers') + survey.outerHeaders - counts.headers) / sum('headers', wrapped) : 1;
  skip('unreadable', marked(Mark.unreadable));
  skip('cut', marked(Mark.cut));
  skip(counts ? 'undecoded' : 'unconfirmed', wrapped, undecoded, survey.encapsulations);
  skip('one_sided', marked(Mark.oneSided));
  skip('no_handshake', marked(Mark.noHandshake));
  skip('gaps', marked(Mark.gaps));
  skip('repeated', marked(Mark.repeated));
  if (counts) {
    const { connections, memcaps = [], droppedPackets = 0 } = counts;
    const tcp = marked(Mark.tcp);
    const whole = tcp.filter(({ marks }) => !(marks & DAMAGED));
    const lost = 1 - connections / sum('connections', whole);
    if (memcaps.length > 0) skip('memcap', tcp, Math.max(lost || 0, droppedPackets / sum('headers', tcp)), memcaps);
    else skip('not_followed', whole, lost);
  }
  skip('outside_home', marked(Mark.outside));
  skip('internal', marked(Mark.internal));
  // A sensor that bypasses flows also bypasses them at the reassembly depth, so those bytes are in both counts.
  const beyondDepth = (counts?.bypassedBytes ?? 0) - sum('bytes', marked(Mark.deep));
  skip('depth', marked(Mark.deep));
  skip('bypassed', left, beyondDepth / sum('bytes'));
  const share = survey.groups.length > 0 ? Number((sum('bytes') / total).toFixed(4)) : 1;
  return { share, skipped: skipped.sort((a, b) => b.share - a.share), confirmed: counts !== undefined };
}
