// configure -B: only retrieve the sources, as PyBrIG did.
import { basename, resolve } from 'node:path';
import { saveBlocks } from '../bundle/io/save.ts';
import { type Bundle, withBundle } from '../bundle/read/read.ts';
import { executableFor } from '../executable/compile.ts';
import { hostTarget } from '../executable/targets.ts';
import { allRecipes } from '../recipes/model.ts';
import { catalogueFor } from './catalogue.ts';
import { fetchOptionsOf } from './fetching.ts';
import type { ConfigureOptions } from './options.ts';
import { withCache } from './places.ts';
import { sourceFetcher } from './plan-sources.ts';
import { planHere } from './plans.ts';
import { planOf, readOptionsOf, sourceOf } from './reading.ts';
import { plannedPackages, type Retrieved } from './results.ts';

export async function retrieve(options: ConfigureOptions): Promise<Retrieved> {
  const { from, offline, dryRun = false } = options;
  if (from !== undefined) return withBundle(from, readOptionsOf(options), (bundle) => takeFromBundle(bundle, options));
  const plan = planHere(await catalogueFor(options), options.portable);
  const files = await withCache(options, async (cache) => {
    const fetching = fetchOptionsOf(options, cache);
    if (dryRun) return [];
    const sources = await sourceFetcher(fetching, [], options)(plan, allRecipes(plan), 'install');
    // With the executable too, a later `-R` needs no network at all.
    await executableFor(hostTarget(), { cache, offline });
    return [...sources.values()].map(({ path, fileName }) =>
      fetching.srcdir ? resolve(fetching.srcdir, fileName) : path,
    );
  });
  return { task: 'retrieve', dry_run: dryRun, packages: plannedPackages([plan]), files };
}

/** Copies the bundle's sources into `--srcdir`. With none, the bundle is only verified. */
async function takeFromBundle(bundle: Bundle, options: ConfigureOptions): Promise<Retrieved> {
  const { srcdir, dryRun = false } = options;
  const plan = await planOf(bundle, options, hostTarget());
  const files: string[] = [];
  if (srcdir !== undefined && !dryRun) {
    const paths = allRecipes(plan).flatMap((recipe) => sourceOf(bundle, recipe, plan)?.path ?? []);
    await bundle.read(paths, async (path, content) => {
      const file = resolve(srcdir, basename(path));
      await saveBlocks(file, content);
      files.push(file);
    });
  }
  return { task: 'retrieve', dry_run: dryRun, packages: plannedPackages([plan]), files };
}
