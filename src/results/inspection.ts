// How much of the traffic was inspected, in words: each cause, and what to do about it.
import type { Inspection } from '../benchmark/figures.ts';
import type { Cause } from '../benchmark/inspection.ts';
import type { Trial } from '../benchmark/model.ts';
import type { Results } from './model.ts';

/** With less than this part inspected, the runs say too little about the traffic as a whole. */
const LOWEST_SHARE = 2 / 3;
/** Smaller causes are left to the table. */
const SMALLEST_NAMED = 0.05;
const TRIM = '`brig traces trim`';

type Skipped = Inspection['skipped'][number];

interface Wording {
  /** Completes "80% of the traffic". NAMES stands for the encapsulations or settings. */
  what: string;
  fix: string;
  /** A live sensor with the same configuration skips this traffic too. */
  isLive?: boolean;
}

const CAUSES: Record<Cause, Wording> = {
  cut: {
    what: 'is in packets that were cut short',
    fix: 'Capture whole packets: `tcpdump -s 0`, and no slicing in the tap.',
  },
  no_handshake: {
    what: 'is in TCP connections with no handshake in the trace',
    fix: `Capture for longer, and remove the connections that began earlier with ${TRIM}.`,
  },
  one_sided: {
    what: 'is in TCP connections of which the trace has only one direction',
    fix: `Capture both directions, or merge two captures that share a clock; if only some lack one, use ${TRIM}.`,
  },
  gaps: {
    what: 'is in TCP connections with gaps, because the capture lost packets',
    fix: `Capture with a larger buffer (\`tcpdump -B\`), or remove those connections with ${TRIM}.`,
  },
  repeated: {
    what: 'repeats TCP data that the engine had already seen',
    fix: 'Use a longer capture in place of copies of one, and remove duplicates from a mirror port with `editcap -d`.',
  },
  undecoded: {
    what: 'is in an encapsulation that the engine did not decode (NAMES)',
    fix: "Turn on the engine's decoder for it, or capture where that header has been removed.",
  },
  unconfirmed: {
    what: 'is in an encapsulation (NAMES), and the engine left no log to show that it decoded that',
    fix: 'With Zeek, load base/protocols/conn.',
  },
  memcap: {
    what: "was dropped at the engine's memory limits (NAMES)",
    fix: 'Raise those limits in the file of --engine-config.',
  },
  not_followed: {
    what: "is in whole TCP connections that the engine's counters or conn.log don't show as followed",
    fix: 'Look at its logs with --keep-logs. If the two directions have different VLANs, turn off tracking by VLAN.',
  },
  outside_home: {
    what: 'has neither address in HOME_NET, which the rules name',
    fix: "Put the trace's networks in HOME_NET, in the file of --engine-config.",
  },
  internal: {
    what: 'has neither address in EXTERNAL_NET, which most rules name',
    fix: 'To inspect it, set EXTERNAL_NET to any, or narrow HOME_NET.',
    isLive: true,
  },
  unreadable: {
    what: 'is not IP, or is encrypted by IPsec or the link layer',
    fix: 'Capture where the traffic is in the clear.',
    isLive: true,
  },
  depth: {
    what: 'lies beyond stream.reassembly.depth',
    fix: 'To inspect it, raise that setting in the file of --engine-config.',
    isLive: true,
  },
  bypassed: {
    what: 'was bypassed',
    fix: 'To inspect it, remove the bypass from the configuration or the rules.',
    isLive: true,
  },
};

/** A newer Brig may have written a cause that this version doesn't know. */
function wordingOf({ cause }: Skipped): Wording {
  return Object.hasOwn(CAUSES, cause) ? CAUSES[cause as Cause] : { what: `was skipped (${cause})`, fix: '' };
}

/** With another engine, or in older results, all that is known is whether the packets were cut. */
export function inspectionOf({ traces }: Results, trial: Trial): Inspection | undefined {
  const trace = traces[trial.trace];
  if (trial.inspection || !trace || trial.bits_per_second === null) return trial.inspection;
  const share = trace.captured_bytes / trace.bytes;
  if (!(share < LOWEST_SHARE)) return undefined;
  return { share, skipped: [{ cause: 'cut', share: 1 - share, names: [] }], confirmed: false };
}

export function isLow(inspection: Inspection | undefined): inspection is Inspection {
  return inspection !== undefined && inspection.share < LOWEST_SHARE;
}

/** The part of the trace that the engine skipped, and that a live sensor would inspect. */
export function missedShare(inspection: Inspection | undefined): number {
  const missed = inspection?.skipped.filter((skipped) => !wordingOf(skipped).isLive) ?? [];
  return missed.reduce((sum, { share }) => sum + share, 0);
}

/** Whether the share is low only because of what a live sensor skips too. */
export function isLowLiveToo(inspection: Inspection | undefined): boolean {
  return isLow(inspection) && 1 - missedShare(inspection) >= LOWEST_SHARE;
}

/** Never `100%` or `0%` unless the share is exactly that. */
export function formatPart(part: number): string {
  return part > 0 && part < 0.005 ? 'under 1%' : `${part < 1 ? Math.min(Math.round(part * 100), 99) : 100}%`;
}

export function describeCause(skipped: Skipped): { what: string; fix: string } {
  const { what, fix } = wordingOf(skipped);
  return { what: what.replace('NAMES', () => skipped.names.join(', ')), fix };
}

/** `only 12% of the traffic was inspected: 88% is in ...`. */
export function describeShare(inspection: Inspection): string {
  const causes = mainCauses(inspection).map((skipped) => `${formatPart(skipped.share)} ${describeCause(skipped).what}`);
  const part = formatPart(inspection.share);
  const amount = isLow(inspection) ? `only ${part}`.replace('only 0%', 'none').replace('only under', 'under') : part;
  const source = inspection.confirmed ? '' : ', going by the trace alone';
  return `${amount} of the traffic was inspected${source}${causes.length > 0 ? ': ' : ''}${causes.join('; ')}`;
}

export function describeFixes(inspection: Inspection): string {
  return mainCauses(inspection)
    .map((skipped) => describeCause(skipped).fix)
    .join(' ');
}

function mainCauses({ skipped }: Inspection): Skipped[] {
  return skipped.filter(({ share }) => share >= SMALLEST_NAMED);
}
