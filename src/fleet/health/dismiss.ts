import { HostHistory } from '../store/changes.ts';
import { commitHost, whileWriting } from '../store/commit.ts';
import type { Store } from '../store/model.ts';
import { listHosts } from '../store/read.ts';
import { resolveHost } from '../store/resolve.ts';
import type { SeenCapture } from './captures.ts';
import { stoppedCaptures } from './problems.ts';

/** Forgets the captures that have stopped on the named hosts, and returns them by the host's name. */
export function dismissStopped(store: Store, names: readonly string[]): Promise<[string, SeenCapture[]][]> {
  return whileWriting(store.folder, async () => {
    const all = listHosts(store);
    const dismissed: [string, SeenCapture[]][] = [];
    for (const host of new Set(names.map((name) => resolveHost(store, name, all)))) {
      const history = new HostHistory(store, host);
      const stopped = stoppedCaptures(host, history.readings());
      dismissed.push([host.name, stopped]);
      if (stopped.length === 0) continue;
      host.captures = host.captures?.filter((capture) => !stopped.includes(capture));
      history.readings();
      await commitHost(store, host);
    }
    return dismissed;
  });
}
