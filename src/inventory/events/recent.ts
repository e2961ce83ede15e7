// The `events` section.
import { BrigError, errorMessage } from '../../system/errors.ts';
import { warn } from '../../system/progress.ts';
import { readText } from '../../system/text.ts';
import { plural } from '../../system/units.ts';
import type { SectionStatus } from '../model.ts';
import type { HostEvent } from './describe.ts';
import { EVENT_FILE_LIMIT, parseEventLine } from './format.ts';
import { events as schema } from './schema.ts';

const RECENT_DAYS = 7;
const MOST_EVENTS = 1000;

/** A file that can't be read fails only this section, so that a nightly job still delivers the rest. */
export function recentEvents(path: string, now: Date): [HostEvent[] | undefined, SectionStatus] {
  try {
    return selectEvents(readText(path, EVENT_FILE_LIMIT), path, now);
  } catch (error) {
    if (!(error instanceof BrigError)) throw error;
    warn(`no events: ${errorMessage(error)}`);
    // A status must not name a path.
    const reason = `the file of events could not be read: ${errorMessage(error).split(': ').at(-1)}`;
    return [undefined, { state: error.kind === 'PERMISSION' ? 'denied' : 'failed', reason }];
  }
}

export function selectEvents(text: string, subject: string, now: Date): [HostEvent[], SectionStatus] {
  const earliest = now.getTime() - RECENT_DAYS * 86_400_000;
  const eventSchema = schema.unwrap().element;
  const newestFirst: HostEvent[] = [];
  let [valid, damaged] = [0, 0];
  for (let end = text.length, start = end; end > 0 && newestFirst.length <= MOST_EVENTS; end = start - 1) {
    start = text.lastIndexOf('\n', end - 1) + 1;
    const line = text.slice(start, end);
    if (line.trim() === '') continue;
    const keys = parseEventLine(line, subject);
    const time = Date.parse(String(keys?.time));
    const event = time >= earliest ? eventSchema.safeParse(keys).data : undefined;
    if (event) newestFirst.push(event);
    if (event || time < earliest) valid++;
    else if (++damaged > MOST_EVENTS) break;
  }
  if (valid === 0 && damaged > 0) throw new BrigError('SYNTAX', `${subject}: not a file that gather --watch wrote`);
  const notes = [
    newestFirst.length > MOST_EVENTS && `has only the last ${plural(MOST_EVENTS, 'event')}`,
    damaged > 0 && `${plural(damaged, 'damaged line')} left out`,
  ].filter(Boolean);
  return [
    newestFirst.slice(0, MOST_EVENTS).reverse(),
    { state: 'ok', ...(notes.length > 0 && { reason: notes.join('; ') }) },
  ];
}
