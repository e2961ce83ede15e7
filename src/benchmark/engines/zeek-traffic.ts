// What Zeek does with a trace's traffic, by its defaults and its conn.log.
import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { statOf } from '../../system/files.ts';
import { isRecord } from '../../system/text.ts';
import { lacksData } from '../../traces/flows/flow.ts';
import { Mark, type SurveyOptions } from '../../traces/flows/survey.ts';
import type { Account } from '../inspection.ts';

/** Zeek's defaults: tcp_attempt_delay, tcp_inactivity_timeout, tcp_close_delay and udp_inactivity_timeout. */
export const ZEEK_SURVEY: SurveyOptions = {
  timeouts: { tcp: { unanswered: 5, open: 300, closed: 5 }, udp: { unanswered: 60, open: 60 } },
};
/** The default of both Pcap::bufsize and AF_Packet::buffer_size. */
export const ZEEK_CAPTURE_BUFFER: number = 128 * 2 ** 20;

/** A trial that doesn't load base/protocols/conn writes no conn.log, and so has no counts. */
export async function readAccount(folder: string): Promise<Account> {
  const counts = { headers: 0, connections: 0 };
  let isLogged = false;
  for await (const entry of entriesOf(join(folder, 'conn.log'))) {
    const amount = (name: string): number => Number(entry[name]) || 0;
    isLogged ||= 'orig_pkts' in entry && 'history' in entry;
    if (entry.proto === 'tcp' || entry.proto === 'udp') counts.headers += amount('orig_pkts') + amount('resp_pkts');
    // In a history, s is a SYN, h the answer to it, and d a packet with data.
    const isWhole = [/s/i, /h/i, /d/i].every((event) => event.test(String(entry.history)));
    const hasGaps = lacksData(amount('missed_bytes'), amount('orig_bytes') + amount('resp_bytes'));
    if (entry.proto === 'tcp' && isWhole && !hasGaps) counts.connections++;
  }
  return { tolerates: Mark.outside | Mark.internal, ...(isLogged && { counts }) };
}

/** The log may be in Zeek's own format, or have a JSON object on each line. */
async function* entriesOf(path: string): AsyncGenerator<Record<string, unknown>> {
  if (!statOf(path)?.isFile()) return;
  let fields: string[] = [];
  for await (const line of createInterface({ input: createReadStream(path) })) {
    if (line.startsWith('#fields\t')) fields = line.split('\t').slice(1);
    else if (line.startsWith('{')) yield parseEntry(line);
    else if (!line.startsWith('#')) yield Object.fromEntries(line.split('\t').map((value, at) => [fields[at], value]));
  }
}

function parseEntry(line: string): Record<string, unknown> {
  try {
    const entry: unknown = JSON.parse(line);
    return isRecord(entry) ? entry : {};
  } catch {
    return {};
  }
}
