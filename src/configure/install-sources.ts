// configure, with no bundle: download, build and install, all on this machine.
import { rmSync } from 'node:fs';
import { installPlan } from '../building/install.ts';
import type { Supplier } from '../building/model.ts';
import { checkPrefixPath } from '../building/preflight/prefix-path.ts';
import { presentIn } from '../building/ready-made/installed.ts';
import { hashedFile } from '../bundle/write/entries.ts';
import { executableFor } from '../executable/compile.ts';
import { carriedExecutable } from '../executable/install.ts';
import { hostTarget, TARGETS } from '../executable/targets.ts';
import { readPrefixRecord, readReceipts } from '../prefix/receipts.ts';
import { checkLocalFiles } from '../sources/url.ts';
import { isPinnedByFetching, PlanFetcher, warnOfUnfetched } from './fetching.ts';
import { prefixOf, withCache } from './places.ts';
import { knownRecipesOf, planHere, wantedOf } from './plans.ts';
import type { Installed } from './results.ts';
import type { InstallTask } from './tasks.ts';

export function installSources(task: InstallTask): Promise<Installed> {
  const { jobs, limits, offline, passEnv, ignoreMissing, dryRun = false } = task;
  const prefix = prefixOf(task);
  checkPrefixPath(prefix);
  return withCache(task, async (cache) => {
    const wanted = await wantedOf(task, cache, { present: async (_, asked) => presentIn(readReceipts(prefix), asked) });
    const fetcher = task.lock?.fetcher ?? new PlanFetcher(task, cache);
    // A branch may have moved, so packages that only fetching can pin are fetched before any decision. Other packages
    // are fetched only if they are built.
    const plan = await fetcher.pin(
      await planHere(wanted, task.portable),
      'install',
      (each) => !dryRun && isPinnedByFetching(each),
    );
    if (dryRun) warnOfUnfetched([plan]);
    for (const { recipe } of plan.packages)
      for (const each of [recipe, ...recipe.resources]) await checkLocalFiles(each.sources);
    const supplier: Supplier = {
      fileOf: (sha256) => fetcher.fileOf(sha256).path,
      pin: async (packages) => (await fetcher.pin({ ...plan, packages: [...packages] }, 'install')).packages,
    };
    const file = dryRun ? undefined : await hashedFile(await executableFor(hostTarget(), { cache, offline }));
    const executable = file && { id: file.sha256, size: file.size, fetch: async () => file.path };
    const project = task.project === undefined ? undefined : { name: task.project, isWhole: true };
    const before = readPrefixRecord(prefix)?.executable?.id;
    const settings = { prefix, jobs, limits, passEnv, ignoreMissing, dryRun, knownRecipes: knownRecipesOf(wanted) };
    const outcome = await installPlan(plan, {
      ...settings,
      ...supplier,
      executable,
      project,
      allOrNothing: task.allOrNothing,
    });
    // Other targets' executables from an earlier bundle are of the Brig that has just been replaced.
    if (executable && executable.id !== before) {
      for (const target of TARGETS) rmSync(carriedExecutable(prefix, target), { force: true });
    }
    return { task: 'install', dry_run: dryRun, ...outcome, bundle: null, traces: [] };
  });
}
