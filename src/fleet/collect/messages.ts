import type { Readable } from 'node:stream';
import { INVENTORY_LIMIT } from '../../inventory/read.ts';
import { BrigError, errorCode } from '../../system/errors.ts';
import { formatBytes } from '../../system/units.ts';

/** A line that the script on a host wrote. */
export interface RemoteMessage {
  kind: string;
  words: string[];
  /** What the host printed between the previous message and this message. */
  before: string;
}

/** Finds the lines that start with `mark` in a host's output, even when a line is split between chunks. */
export async function* readMessages(output: Readable, mark: string): AsyncGenerator<RemoteMessage> {
  const pattern = new RegExp(`\\n${mark} (\\w+) ?([^\\n]*)\\n`);
  let [settled, pending, size] = ['', '', 0];
  try {
    for await (const chunk of output.setEncoding('utf8').iterator({ destroyOnReturn: false })) {
      size += chunk.length;
      if (size > INVENTORY_LIMIT) throw new BrigError('USAGE', `it sent more than ${formatBytes(INVENTORY_LIMIT)}`);
      pending += chunk;
      for (let match = pattern.exec(pending); match; match = pattern.exec(pending)) {
        const [line, kind = '', rest = ''] = match;
        yield { kind, words: rest.split(' '), before: settled + pending.slice(0, match.index) };
        [settled, pending] = ['', pending.slice(match.index + line.length)];
      }
      // Only the end can hold the start of a message, so the rest need not be searched again.
      const cut = Math.max(pending.length - LONGEST_MESSAGE, 0);
      [settled, pending] = [settled + pending.slice(0, cut), pending.slice(cut)];
    }
  } catch (error) {
    if (errorCode(error) !== 'ERR_STREAM_PREMATURE_CLOSE') throw error;
  }
}

const LONGEST_MESSAGE = 8192;
