import { commitHost, whileWriting } from './commit.ts';
import { sameSource } from './identity.ts';
import type { Host, Store } from './model.ts';
import { listHosts } from './read.ts';

/** The result for one entry of a hosts file: it reached the host with `id`, or failed for a `reason`. */
export interface Attempt {
  source: string;
  /** What the entry calls the host. */
  name: string;
  id?: string;
  reason?: string;
  role?: string | undefined;
}

/**
 * Marks the hosts that a collection should have reached and didn't. Returns the hosts' ids, by the source that failed.
 */
export function markStale(store: Store, attempts: readonly Attempt[]): Promise<Map<string, string>> {
  return whileWriting(store.folder, async () => {
    const hosts = listHosts(store);
    const reached = new Set(attempts.map(({ id }) => id));
    const marked = new Map<string, string>();
    for (const attempt of attempts) {
      for (const host of expectedAt(hosts, attempt).filter(({ id }) => id !== attempt.id)) {
        const reason = attempt.reason ?? `another machine (${attempt.id}) now answers at ${attempt.source}`;
        if (attempt.id) host.sources = host.sources.filter((source) => !sameSource(source, attempt.source));
        else if (attempt.role !== undefined) host.role = attempt.role || undefined;
        if (!reached.has(host.id)) {
          host.stale = { since: host.stale?.since ?? new Date().toISOString(), reason };
          marked.set(attempt.source, host.id);
        }
        await commitHost(store, host);
      }
    }
    return marked;
  });
}

/**
 * The hosts that were last reached at this source. If there is none and the attempt failed, the only host with that
 * name.
 */
export function expectedAt(hosts: readonly Host[], { source, name, id }: Attempt): Host[] {
  const known = hosts.filter(({ sources }) => sources.some((other) => sameSource(other, source)));
  if (known.length > 0 || id) return known;
  const sameNamed = hosts.filter((host) => host.name.toLowerCase() === name.toLowerCase());
  return sameNamed.length === 1 ? sameNamed : [];
}
