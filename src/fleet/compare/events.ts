// The events that an inventory has and its predecessor lacks. This file also runs in the browser.
import { describeEvent } from '../../inventory/events/describe.ts';
import type { Inventory } from '../../inventory/model.ts';
import type { Change } from './diff.ts';

/** Successive inventories hold overlapping runs of events. The events of two different hosts are not compared. */
export function newEvents(before: Inventory, after: Inventory): Change[] {
  if (before.uuid !== after.uuid) return [];
  const { events: earlier = [], gathered_at = '' } = before;
  const keyOf = (event: (typeof earlier)[number]): string => `${event.time} ${describeEvent(event)}`;
  const known = new Set(earlier.map(keyOf));
  const start = Date.parse(earlier[0]?.time ?? gathered_at);
  return (after.events ?? [])
    .filter((event) => !known.has(keyOf(event)) && !(Date.parse(event.time) < start))
    .map((event) => ({
      ...{ section: 'events', kind: 'added', item: event.time, field: null },
      ...{ before: null, after: describeEvent(event) },
    }));
}
