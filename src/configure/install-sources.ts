// configure, with no bundle: download, build and install, all on this machine.
import { rmSync } from 'node:fs';
import { installPlan } from '../build/install.ts';
import { checkPrefixPath } from '../build/preflight.ts';
import { executableFor } from '../executable/compile.ts';
import { carriedExecutable } from '../executable/install.ts';
import { hostTarget, TARGETS } from '../executable/targets.ts';
import { readPrefixRecord } from '../prefix/receipts.ts';
import type { Plan, Recipe } from '../recipes/model.ts';
import type { FetchedSource } from '../sources/model.ts';
import { sha256File } from '../system/hash.ts';
import { commitsOf } from './commits.ts';
import { fetchAll, fetchOptionsOf } from './fetching.ts';
import type { ConfigureOptions } from './options.ts';
import { prefixOf, withCache } from './places.ts';
import { resolvePlans } from './plans.ts';
import type { Installed } from './results.ts';

export function installSources(options: ConfigureOptions): Promise<Installed> {
  const { jobs, limits, offline, dryRun = false } = options;
  const prefix = prefixOf(options);
  checkPrefixPath(prefix);
  const [plan] = resolvePlans(options, [hostTarget()]) as [Plan];
  return withCache(options, async (cache) => {
    const fetching = fetchOptionsOf(options, cache);
    // A branch may have moved, so git sources are fetched before anything is decided; the rest only if they are built.
    const fromGit = plan.recipes.filter((recipe) => recipe.sources.some((source) => 'git' in source));
    const early = await fetchAll(dryRun ? [] : fromGit, fetching);
    const fetchSources = async (recipes: readonly Recipe[]): Promise<string[]> => {
      const late = await fetchAll(
        recipes.filter((recipe) => !early.has(recipe)),
        fetching,
      );
      return recipes.map((recipe) => ((early.get(recipe) ?? late.get(recipe)) as FetchedSource).path);
    };
    const path = dryRun ? undefined : await executableFor(hostTarget(), { cache, offline });
    const executable = path === undefined ? undefined : { id: await sha256File(path), fetch: async () => path };
    const before = readPrefixRecord(prefix)?.executable?.id;
    const commits = commitsOf(fromGit, early);
    const outcome = await installPlan(plan, { prefix, jobs, limits, dryRun, fetchSources, commits, executable });
    // Other targets' executables from an earlier bundle are of the Brig that has just been replaced.
    if (executable && executable.id !== before) {
      for (const target of TARGETS) rmSync(carriedExecutable(prefix, target), { force: true });
    }
    return { task: 'install', dry_run: dryRun, ...outcome, bundle: null, traces: [] };
  });
}
