// The packet counts in the engines' own logs. Each parser takes the end of a log, so its first line may be cut.
import { isRecord } from '../../system/text.ts';
import type { Counts } from './taps.ts';
import { lines, numberIn } from './text.ts';

/** Totals since Suricata started. */
export interface SuricataTotals extends Counts {
  /** Seconds. */
  uptime: number;
  /** Seconds since 1970. stats.log gives only a local time with no zone, and so leaves this key absent. */
  time?: number;
}

/** The last report in Suricata's stats.log, which leaves out the counters that are zero. */
export function parseSuricataStats(text: string): SuricataTotals | undefined {
  const report = text.slice(text.lastIndexOf('\nDate: ') + 1);
  const [days, hours = 0, minutes = 0, seconds = 0] =
    /^Date: .{1,40}\(uptime: (\d+)d, (\d+)h (\d+)m (\d+)s\)/.exec(report)?.slice(1).map(Number) ?? [];
  // The capture's counters come first. Without a later counter, the report may have been cut before its drops.
  if (days === undefined || !/^capture\./m.test(report) || !/^(?!capture\.)\w+\.\w+ +\|/m.test(report))
    return undefined;
  const total = (name: string): number | undefined => {
    const rows = [...report.matchAll(new RegExp(`^capture\\.${name} +\\| (\\S+) +\\| (\\d+)`, 'gm'))];
    const totals = rows.filter(([, thread]) => thread === 'Total');
    const counted = totals.length > 0 ? totals : rows;
    return counted.length > 0 ? counted.reduce((sum, row) => sum + Number(row[2]), 0) : undefined;
  };
  // DPDK and the vendors' cards have counters of other names, so there a missing counter is not a zero.
  const packets = total('kernel_packets') ?? (/^capture\.afpacket\./m.test(report) ? 0 : undefined);
  if (packets === undefined) return undefined;
  return { packets, dropped: total('kernel_drops') ?? 0, uptime: ((days * 24 + hours) * 60 + minutes) * 60 + seconds };
}

/** The last whole `stats` event in Suricata's eve.json. */
export function parseEveStats(text: string): SuricataTotals | undefined {
  const marker = '"event_type":"stats"';
  for (let at = text.lastIndexOf(marker); at > 0; at = text.lastIndexOf(marker, at - 1)) {
    const end = text.indexOf('\n', at);
    const start = text.lastIndexOf('\n', at) + 1;
    const { timestamp, stats } = jsonRecord(text.slice(start, end < 0 ? undefined : end));
    at = start;
    if (!isRecord(stats)) {
      if (at === 0) break;
      continue;
    }
    const threads = Object.values(isRecord(stats.threads) ? stats.threads : {});
    const captures = (stats.capture ? [stats] : threads).flatMap((part) =>
      isRecord(part) && isRecord(part.capture) ? [part.capture] : [],
    );
    const sum = (name: string): number => captures.reduce((total, capture) => total + Number(capture[name] ?? 0), 0);
    const totals = { packets: sum('kernel_packets'), dropped: sum('kernel_drops'), uptime: Number(stats.uptime) };
    const isValid =
      captures.some((capture) => 'kernel_packets' in capture) && Object.values(totals).every(Number.isFinite);
    return isValid ? { ...totals, time: timeOf(timestamp) } : undefined;
  }
  return undefined;
}

/** The packets of one Zeek process since its previous row. */
export interface ZeekInterval extends Counts {
  /** Seconds since 1970. */
  time: number;
  peer: string;
}

/** Zeek's stats.log, as a table or as JSON. A process that reads no interface has no count of drops, and is left out. */
export function parseZeekStats(text: string): ZeekInterval[] {
  let names: string[] = [];
  return lines(text.slice(0, text.lastIndexOf('\n') + 1)).flatMap((line) => {
    if (line.startsWith('#fields\t')) names = line.split('\t').slice(1);
    if (line.startsWith('#')) return [];
    const cells = line.split('\t');
    const row = line.startsWith('{')
      ? jsonRecord(line)
      : Object.fromEntries(names.map((name, at) => [name, cells[at]]));
    const [processed, dropped] = [row.pkts_proc, row.pkts_dropped].map((value) => numberIn(String(value)));
    const time = timeOf(row.ts);
    if (processed === undefined || dropped === undefined || time === undefined) return [];
    return [{ time, peer: String(row.peer), packets: processed + dropped, dropped }];
  });
}

/** Seconds since 1970, from seconds, milliseconds or ISO 8601. */
function timeOf(value: unknown): number | undefined {
  const count = Number(value);
  const seconds = Number.isNaN(count) ? Date.parse(String(value)) / 1000 : count > 1e11 ? count / 1000 : count;
  return Number.isFinite(seconds) ? seconds : undefined;
}

function jsonRecord(line: string): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(line);
    return isRecord(value) ? value : {};
  } catch {
    return {};
  }
}
