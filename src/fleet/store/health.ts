// Whether the store's data on a host is current and complete.
import { listNames } from '../compare/wording.ts';
import { type Host, latestVersion } from './model.ts';

const DAY_MS = 86_400_000;
/** A host counts as silent after three of its usual intervals, but within these bounds. */
const SILENCE = { intervals: 3, least: 2 * DAY_MS, most: 30 * DAY_MS, unknownInterval: 7 * DAY_MS };

/**
 * `stale`: its last collection failed. `silent`: its latest inventory is old. `incomplete`: its latest inventory lacks
 * a part that earlier ones had.
 */
export type HostState = 'ok' | 'stale' | 'silent' | 'incomplete';

/** How old the host's latest inventory may be, in milliseconds, going by how often it has reported. */
export function usualSilence({ versions }: Host): number {
  const times = versions.map(({ time }) => Date.parse(time));
  const intervals = times.slice(1).map((time, index) => time - (times[index] as number));
  const median = intervals.sort((a, b) => a - b)[intervals.length >> 1];
  if (median === undefined) return SILENCE.unknownInterval;
  return Math.min(Math.max(median * SILENCE.intervals, SILENCE.least), SILENCE.most);
}

export function stateOf(host: Host, silentAfterMs: number = usualSilence(host)): HostState {
  if (host.stale) return 'stale';
  if (Date.now() - Date.parse(host.last_seen) > silentAfterMs) return 'silent';
  return latestVersion(host).no_longer_seen ? 'incomplete' : 'ok';
}

/**
 * Whether inventories still arrive from a silent host. If so, they were carried by hand, or the host's clock is behind.
 */
export function arrivedLately(host: Host, silentAfterMs: number = usualSilence(host)): boolean {
  return Date.now() - Date.parse(latestVersion(host).received) <= silentAfterMs;
}

export function minute(time: string): string {
  return time.slice(0, 16).replace('T', ' ');
}

/** The state with its cause, such as `silent since 2026-01-31 02:10`, and what the latest inventory does not show. */
export function describeState(host: Host, silentAfterMs?: number): string {
  const { received, wrong_clock, not_seen = [], no_longer_seen = [] } = latestVersion(host);
  const state = stateOf(host, silentAfterMs);
  const arrival = arrivedLately(host, silentAfterMs)
    ? ` by its own clock (that inventory arrived ${minute(received)})`
    : '';
  const missing = [...new Set([...no_longer_seen, ...not_seen])];
  const causes: Record<HostState, string> = {
    stale: ` since ${minute(host.stale?.since ?? '')}: ${host.stale?.reason}`,
    silent: ` since ${minute(host.last_seen)}${arrival}`,
    incomplete: '',
    ok: '',
  };
  return [
    state + causes[state],
    ...(missing.length > 0 && state !== 'stale' ? [`not seen: ${listNames(missing)}`] : []),
    ...(wrong_clock ? [`its clock said ${minute(wrong_clock)}`] : []),
  ].join('; ');
}
