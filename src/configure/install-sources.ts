// configure, with no bundle: download, build and install, all on this machine.
import { rmSync } from 'node:fs';
import { installPlan } from '../building/install.ts';
import type { SourceProvider } from '../building/model.ts';
import { checkPrefixPath } from '../building/preflight/prefix-path.ts';
import { executableFor } from '../executable/compile.ts';
import { carriedExecutable } from '../executable/install.ts';
import { hostTarget, TARGETS } from '../executable/targets.ts';
import { readPrefixRecord } from '../prefix/receipts.ts';
import { allRecipes } from '../recipes/model.ts';
import { sha256File } from '../system/hash.ts';
import { catalogueFor } from './catalogue.ts';
import { commitsOf, isPinnedByFetching } from './commits.ts';
import { fetchOptionsOf } from './fetching.ts';
import type { ConfigureOptions } from './options.ts';
import { prefixOf, withCache } from './places.ts';
import { sourceFetcher, sourceFilesOf } from './plan-sources.ts';
import { knownRecipesOf, planHere } from './plans.ts';
import type { Installed } from './results.ts';

export async function installSources(options: ConfigureOptions): Promise<Installed> {
  const { jobs, limits, offline, passEnv, ignoreMissing, dryRun = false } = options;
  const prefix = prefixOf(options);
  checkPrefixPath(prefix);
  const wanted = await catalogueFor(options);
  const plan = planHere(wanted, options.portable);
  return withCache(options, async (cache) => {
    const sourcesOf = sourceFetcher(fetchOptionsOf(options, cache), [], options);
    // A branch may have moved, so what only fetching pins is fetched before anything is decided; the rest only if built.
    const unpinned = allRecipes(plan).filter(isPinnedByFetching);
    const early = await sourcesOf(plan, dryRun ? [] : unpinned, 'install');
    const fetchSources: SourceProvider['fetchSources'] = async (recipes) =>
      sourceFilesOf(await sourcesOf(plan, recipes, 'install'))(recipes);
    const path = dryRun ? undefined : await executableFor(hostTarget(), { cache, offline });
    const executable = path === undefined ? undefined : { id: await sha256File(path), fetch: async () => path };
    const before = readPrefixRecord(prefix)?.executable?.id;
    const commits = commitsOf(unpinned, early);
    const settings = { prefix, jobs, limits, passEnv, ignoreMissing, dryRun, knownRecipes: knownRecipesOf(wanted) };
    const outcome = await installPlan(plan, { ...settings, fetchSources, commits, executable });
    // Other targets' executables from an earlier bundle are of the Brig that has just been replaced.
    if (executable && executable.id !== before) {
      for (const target of TARGETS) rmSync(carriedExecutable(prefix, target), { force: true });
    }
    return { task: 'install', dry_run: dryRun, ...outcome, bundle: null, traces: [] };
  });
}
