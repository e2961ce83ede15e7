// A file of events has one JSON object on each line, and each has the version of the format.
import { BrigError } from '../../system/errors.ts';
import { isRecord } from '../../system/text.ts';

export const EVENT_FORMAT = 1;

/** The largest file of events that is written or read. */
export const EVENT_FILE_LIMIT: number = 64 * 2 ** 20;

/** The keys of a line other than `format`, or undefined if it is not an event. A newer format is refused. */
export function parseEventLine(line: string, subject: string): Record<string, unknown> | undefined {
  const value = jsonOrUndefined(line);
  if (!isRecord(value)) return undefined;
  const { format, ...event } = value;
  if (typeof format !== 'number' || typeof event.event !== 'string' || typeof event.time !== 'string') return undefined;
  if (format <= EVENT_FORMAT) return event;
  const cause = `has format ${format}, which is newer than this Brig reads (${EVENT_FORMAT})`;
  throw new BrigError('NEWER_FORMAT', `${subject}: ${cause}`, 'Use a newer Brig.');
}

function jsonOrUndefined(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}
