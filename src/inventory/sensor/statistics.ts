// A capture's counts of packets and drops. Linux shows a ring's drops only to its owner, so the counts come from the
// engine's logs.
import { basename, dirname } from 'node:path';
import type { Entry } from '../model.ts';
import { parseEveStats, parseSuricataStats, parseZeekStats } from '../parsers/engine-logs.ts';
import { isoTime } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

export type Statistics = NonNullable<Entry<'capture_processes'>['statistics']>;

export interface Capturer {
  engine?: string;
  /** Seconds since 1970. */
  started?: number;
  /** The process's working folder. Undefined if the process may not be looked into. */
  folder?: string;
  /** The files that the process has open. */
  files: string[];
  /** The prefix to put before the process's paths in order to read them from here. */
  root: string;
}

/** How much of a log's end is searched. The first size is nearly always enough. */
const TAILS = [2 ** 18, 2 ** 23] as const;
/** Seconds by which the rounded times of one start may differ. */
const SLACK = 2;
/** Zeek's default time between two rows, in seconds. */
const ZEEK_INTERVAL = 300;

const unknown = (reason: string): Statistics => ({ state: 'unknown', reason });

export function engineStatistics(probe: Probe, capturer: Capturer): Statistics {
  const { engine, folder, started } = capturer;
  if (engine && engine !== 'suricata' && engine !== 'zeek')
    return unknown(`${engine} has no log of drops that Brig reads`);
  if (folder === undefined || started === undefined)
    return unknown("only root and the process's user can find its logs");
  if (engine === 'suricata')
    return (
      suricataStatistics(probe, capturer, started) ??
      unknown('no readable stats.log or eve.json has the counts of this run; enable the stats output in suricata.yaml')
    );
  if (engine === 'zeek')
    return (
      zeekStatistics(probe, capturer, folder, started) ??
      unknown('no readable stats.log has a row for this process; load misc/stats, which writes one every five minutes')
    );
  return unknown('it is not a capture program');
}

function suricataStatistics(probe: Probe, { files, root }: Capturer, started: number): Statistics | undefined {
  // Either log may have any name. Logs named for statistics come first, and then the text logs, which grow more slowly.
  const rank = (path: string): number => Number(!/stat/.test(basename(path))) * 2 + Number(/json/.test(basename(path)));
  const logs = files
    .filter((path) => !/^\/(?:dev|proc|sys)\/|\.pcap/.test(path))
    .sort((one, other) => rank(one) - rank(other));
  for (const size of TAILS) {
    for (const file of logs.filter((path) => size === TAILS[0] || /stat|eve|json/.test(basename(path)))) {
      const status = probe.stat(root + file);
      if (status?.kind !== 'file' || (size > TAILS[0] && status.size <= TAILS[0])) continue;
      const text = probe.tail(root + file, size) ?? '';
      const totals = parseSuricataStats(text) ?? parseEveStats(text);
      const until = totals?.time ?? status.modified;
      // The logs are appended to, so their last report may be that of an earlier run.
      if (!totals || until === undefined || until - totals.uptime < started - SLACK) continue;
      const { packets, dropped } = totals;
      return { state: 'known', packets, dropped, since: isoTime(started), until: isoTime(until), file };
    }
  }
  return undefined;
}

function zeekStatistics(
  probe: Probe,
  { files, root }: Capturer,
  folder: string,
  started: number,
): Statistics | undefined {
  // ZeekControl runs each node in a folder that has its name, and a worker's rows are in the log of a logger or the manager.
  const writers = probe.folder(root + dirname(folder))?.filter((name) => /logger|manager/.test(name)) ?? [];
  const own = files.filter((path) => basename(path) === 'stats.log');
  const logs = new Set([
    ...own,
    `${folder}/stats.log`,
    ...writers.map((name) => `${dirname(folder)}/${name}/stats.log`),
  ]);
  const rows = [...logs].flatMap((file) => {
    if (probe.stat(root + file)?.kind !== 'file') return [];
    const all = probe.once(`zeek ${root}${file}`, () => parseZeekStats(probe.tail(root + file, TAILS[1]) ?? ''));
    const isAlone = own.includes(file) && all.every(({ peer }) => peer === all[0]?.peer);
    return all
      .filter(({ peer, time }) => time > started && (isAlone || peer === basename(folder)))
      .map((row) => ({ ...row, file }));
  });
  rows.sort((one, other) => one.time - other.time);
  const [first, last] = [rows[0], rows.at(-1)];
  if (!first || !last) return undefined;
  return {
    state: 'known',
    packets: rows.reduce((sum, { packets }) => sum + packets, 0),
    dropped: rows.reduce((sum, { dropped }) => sum + dropped, 0),
    since: isoTime(Math.max(started, first.time - ZEEK_INTERVAL)),
    until: isoTime(last.time),
    file: last.file,
  };
}
