// Which programs capture on which interfaces. This also runs in the browser, so it imports nothing from Node.
import type { Entry, Inventory } from '../../inventory/model.ts';
import { isTemporaryInterface } from '../compare/stable.ts';

/** A program on one interface, as a host's record remembers it. */
export interface SeenCapture {
  /** Absent if the process was another user's. */
  program?: string | undefined;
  interface: string;
  started_by?: string | undefined;
  /** The time of the latest version that had the capture. */
  last_seen: string;
}

/** A DHCP client and the like have no `engine`. Another user's process has no `pid` either, and may be capturing. */
export function isCapture({ engine, pid, process }: Entry<'capture_processes'>): boolean {
  return engine !== undefined || (pid === undefined && process === undefined);
}

export function programOf({ engine, process }: Entry<'capture_processes'>): string | undefined {
  return engine ?? process;
}

/** `time` is the time of the inventory's version. */
export function capturesIn(inventory: Inventory, time: string): SeenCapture[] {
  return (inventory.capture_processes ?? [])
    .filter(isCapture)
    .flatMap((entry) =>
      (entry.interfaces ?? [])
        .filter((name) => !isTemporaryInterface(name, inventory))
        .map((name) => ({ program: programOf(entry), interface: name, started_by: entry.started_by, last_seen: time })),
    );
}

/** A capture with no program name may match any program. */
export function maybeSame(one: SeenCapture, other: SeenCapture): boolean {
  return one.interface === other.interface && (!one.program || !other.program || one.program === other.program);
}

/** Each capture once, with its latest sighting. */
export function mergeCaptures(captures: readonly SeenCapture[]): SeenCapture[] {
  const latest = new Map<string, SeenCapture>();
  for (const capture of captures.toSorted((a, b) => a.last_seen.localeCompare(b.last_seen))) {
    latest.set(JSON.stringify([capture.program, capture.interface]), capture);
  }
  const all = [...latest.values()];
  return all.filter((one) => one.program || !all.some((other) => other.program && maybeSame(one, other)));
}
