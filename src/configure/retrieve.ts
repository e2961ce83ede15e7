// configure -B: only retrieve the sources, as PyBrIG did.

import { basename, resolve } from 'node:path';
import { saveBlocks } from '../bundle/io/save.ts';
import { planOf } from '../bundle/read/plan.ts';
import { type Bundle, withBundle } from '../bundle/read/read.ts';
import { executableFor } from '../executable/compile.ts';
import { hostTarget } from '../executable/targets.ts';
import { hasSource } from '../plan/model.ts';
import { SOURCE } from '../plan/package.ts';
import { writeGitNote } from '../sources/folder.ts';
import { withFallbacks } from './fallback.ts';
import { fetchOptionsOf, PlanFetcher, requestFor } from './fetching.ts';
import { readOptionsOf, withCache } from './places.ts';
import { planHere, wantedOf } from './plans.ts';
import { plannedPackages, type Retrieved } from './results.ts';
import type { RetrieveTask } from './tasks.ts';

export function retrieve(task: RetrieveTask): Promise<Retrieved> {
  const { from } = task;
  if (from !== undefined) return withBundle(from, readOptionsOf(task), (bundle) => takeFromBundle(bundle, task));
  return withFallbacks(task, download);
}

function download(task: RetrieveTask): Promise<Retrieved> {
  const { offline, dryRun = false } = task;
  return withCache(task, async (cache) => {
    const fetcher = new PlanFetcher(task, cache);
    const plan = await fetcher.pin(
      await planHere(await wantedOf(task, cache), task.portable),
      'install',
      () => !dryRun,
    );
    // With the executable too, a later `-R` needs no network at all.
    if (!dryRun) await executableFor(hostTarget(), { cache, offline });
    const { srcdir } = fetchOptionsOf(task, cache);
    const files = plan.packages
      .flatMap(({ inputs }) => inputs?.[0] ?? [])
      .map(({ name, sha256, kind }) =>
        srcdir && kind !== 'conda' ? resolve(srcdir, name) : fetcher.fileOf(sha256).path,
      );
    return { task: 'retrieve', dry_run: dryRun, packages: plannedPackages([plan]), files };
  });
}

/** Copies every input of the bundle's packages into `--srcdir`. Without `--srcdir`, the bundle is only verified. */
async function takeFromBundle(bundle: Bundle, { names, srcdir, dryRun = false }: RetrieveTask): Promise<Retrieved> {
  const plan = await planOf(bundle, hostTarget(), names);
  const files: string[] = [];
  if (srcdir !== undefined && !dryRun) {
    const packages = plan.packages.filter(hasSource);
    const hashes = new Set(packages.flatMap(({ inputs = [] }) => inputs.map(({ sha256 }) => sha256)));
    const paths = bundle.manifest.entries.flatMap(({ path, sha256 }) => (hashes.has(sha256) ? path : []));
    await bundle.read(paths, async (path, content) => {
      const file = resolve(srcdir, basename(path));
      await saveBlocks(file, content);
      files.push(file);
    });
    for (const { recipe, inputs = [] } of packages) {
      for (const input of inputs) {
        const resource = recipe.resources.find(({ path }) => path === input.id);
        const request = input.id === SOURCE ? recipe : resource && requestFor(recipe, resource);
        if (request) await writeGitNote(request, input, srcdir);
      }
    }
  }
  return { task: 'retrieve', dry_run: dryRun, packages: plannedPackages([plan]), files };
}
