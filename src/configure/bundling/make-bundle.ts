// configure --download-only, as its stages. Whatever can be refused is refused before the first download.
import { checkDestination } from '../../bundle/write/write.ts';
import { PlanFetcher } from '../fetching.ts';
import { withCache } from '../places.ts';
import type { Bundled } from '../results.ts';
import type { BundleTask } from '../tasks.ts';
import { buildHere } from './build.ts';
import { checkHosts } from './check.ts';
import { describeDraft } from './describe.ts';
import { fetchExtras, fetchPlans } from './fetch.ts';
import { resolveDraft } from './resolve.ts';
import { compose, write } from './write.ts';

export function makeBundle(task: BundleTask): Promise<Bundled> {
  checkDestination(task);
  return withCache(task, async (cache) => {
    const fetcher = task.lock?.fetcher ?? new PlanFetcher(task, cache, task.machines);
    const resolved = await checkHosts(await resolveDraft(task, cache), task);
    if (task.dryRun) return describeDraft(resolved, task);
    const extras = await fetchExtras(resolved, task, cache);
    // Only a fetched source tells which versions of cargo, go and Python it needs.
    const fetched = await checkHosts(await fetchPlans(resolved, fetcher), task);
    const project = await task.lock?.save(fetched);
    // Check again: only now does Brig know all the files that the output must not replace.
    checkDestination(task);
    const built = await buildHere(fetched, task, fetcher, cache);
    const composed = compose(built, { ...extras, project }, fetcher, task);
    const checked = await checkHosts(built, task, composed.manifest);
    const written = await write(composed, task, extras);
    return { ...describeDraft(checked, task), ...written };
  });
}
