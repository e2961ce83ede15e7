import { parseInventory } from '../../inventory/read.ts';
import { notice } from '../../system/progress.ts';
import type { Store } from '../store/model.ts';
import { isDamage } from '../store/read.ts';
import { markStale } from '../store/stale.ts';
import { type Add, type Addition, type Incoming, newRun, withAdder } from '../store/write.ts';
import type { Answer } from './command.ts';
import { formatDestination, type HostEntry, labelOf } from './hosts-file.ts';
import { type RemoteOptions, runOnHosts } from './remote.ts';

export interface Collected extends Partial<Omit<Addition, 'outcome'>> {
  /** The host's name in the hosts file. */
  host: string;
  source: string;
  role?: string | undefined;
  /** `stale` means that a host in the store failed. `failed` means that a host that is not in the store failed. */
  outcome: Addition['outcome'] | 'stale' | 'failed';
  /** Whether the executable had to be copied. */
  copied?: boolean;
  error?: string;
}

/** The `[user@]host[:port]` at which the entry is reached. */
export function sourceOf(entry: HostEntry, { user, port }: Pick<RemoteOptions, 'user' | 'port'>): string {
  return formatDestination({ ...entry, user: entry.user ?? user, port: entry.port ?? port });
}

/** Gathers each host's full inventory into the store, and marks those that fail as stale. */
export async function collect(
  store: Store,
  entries: readonly HostEntry[],
  options: RemoteOptions,
  gatherFlags: readonly string[] = [],
): Promise<Collected[]> {
  const run = newRun(entries.map((entry) => sourceOf(entry, options)));
  const task = {
    title: 'Collecting from',
    command: ['gather', '--full', ...gatherFlags],
    read: ({ output, ...rest }: Answer) => ({ ...rest, inventory: parseInventory(output, 'its answer') }),
  };
  const results = await runOnHosts(entries, task, options, async ({ entry, value, error }): Promise<Collected> => {
    const source = sourceOf(entry, options);
    const about = { host: labelOf(entry), source, role: entry.role };
    if (!value) return { ...about, outcome: 'failed', error };
    const result = await withAdder(store, (add) => addOrFail(add, { ...value, source, role: entry.role }), run);
    return { ...about, ...result, copied: value.copied };
  });
  return markFailedHosts(store, results);
}

/** Reports damage to a host's files in the store as a failure of that host alone. */
export async function addOrFail(add: Add, incoming: Incoming): Promise<Omit<Collected, 'host' | 'source'>> {
  try {
    return await add(incoming);
  } catch (error) {
    if (!isDamage(error)) throw error;
    notice(`${incoming.source}: ${error.message}. ${error.hint}`);
    return { outcome: 'failed', error: error.message };
  }
}

/** Ends a collection: marks as stale the hosts that the collection should have reached and didn't. */
export async function markFailedHosts(store: Store, results: readonly Collected[]): Promise<Collected[]> {
  const attempts = results.map(({ host, source, id, error, role }) => ({
    source,
    name: host,
    id,
    reason: error,
    role,
  }));
  const marked = await markStale(store, attempts);
  return results.map((result) => {
    const id = result.outcome === 'failed' ? marked.get(result.source) : undefined;
    return id ? { ...result, id, outcome: 'stale' } : result;
  });
}
