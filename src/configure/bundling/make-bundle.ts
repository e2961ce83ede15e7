// configure --download-only, as its stages. Whatever can be refused is refused before the first download.
import { checkDestination } from '../../bundle/write/write.ts';
import { PlanFetcher } from '../fetching.ts';
import { withCache } from '../places.ts';
import type { Bundled } from '../results.ts';
import type { BundleTask } from '../tasks.ts';
import { buildHere } from './build.ts';
import { checkHosts } from './check.ts';
import { describeDraft } from './describe.ts';
import { fetchDraft } from './fetch.ts';
import { resolveDraft } from './resolve.ts';
import { compose, write } from './write.ts';

export function makeBundle(task: BundleTask): Promise<Bundled> {
  checkDestination(task);
  return withCache(task, async (cache) => {
    const fetcher = new PlanFetcher(task, cache, task.machines);
    const resolved = await resolveDraft(task, cache);
    if (task.dryRun) return describeDraft(resolved, task);
    const { draft: fetched, extras } = await fetchDraft(resolved, task, fetcher, cache);
    const built = await buildHere(fetched, task, fetcher, cache);
    const composed = compose(built, extras, fetcher);
    const checked = await checkHosts(built, task, composed.manifest);
    const written = await write(composed, task, extras);
    return { ...describeDraft(checked, task), ...written };
  });
}
