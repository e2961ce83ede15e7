// Joins a project and its lock to the tasks of configure.

import { dirname, join, resolve } from 'node:path';
import type { Machine } from '../check/machine.ts';
import { solve } from '../conda/channel/solve.ts';
import type { Draft } from '../configure/bundling/draft.ts';
import { pinToCarry } from '../configure/bundling/fetch.ts';
import { isPinnedByFetching } from '../configure/fetching.ts';
import type { Locking, Wanting } from '../configure/tasks.ts';
import type { Plan } from '../plan/model.ts';
import { provide } from '../providers/table.ts';
import { loadCatalogue } from '../recipes/catalogue.ts';
import { isCached } from '../sources/cache.ts';
import { parseSourceKinds } from '../sources/fetch.ts';
import { withoutNoting } from '../system/inputs.ts';
import { notice } from '../system/progress.ts';
import { type Change, changesBetween, formatChanges } from './changes.ts';
import { dataDefinitions } from './data.ts';
import { isSameLock, LOCK_FILE, readLock, writeLock } from './lock-file.ts';
import { type LockOptions, LockRun } from './lock-run.ts';
import { LockedFetcher } from './locked-fetcher.ts';
import { askLocked, lockRecipe } from './locked-recipes.ts';
import { findBundles, recoverFiles } from './old-bundles.ts';
import type { Project } from './project.ts';

export interface LockingOptions extends LockOptions {
  /** The bundle that is written, and its base. Both may have files that the mirrors have dropped. */
  output?: string | undefined;
  since?: string | undefined;
  dryRun?: boolean | undefined;
  /** Takes the changes to the lock. By default they are shown as notices. */
  onChanges?(changes: Change[]): void;
}

/** The settings of a task, where flags have not given them. */
export function withProject<T extends Wanting & { passEnv?: string[] }>(task: T, project: Project): T {
  return {
    ...task,
    project: project.name,
    recipeFolders: [...(task.recipeFolders ?? []), ...project.recipes],
    sources: task.sources ?? project.sources,
    portable: task.portable ?? project.portable,
    prefix: task.prefix ?? project.prefix,
    passEnv: [...(task.passEnv ?? []), ...project.passEnv],
  };
}

export function lockingOf(
  project: Project,
  task: Wanting & { machines?: readonly Machine[] },
  cache: string,
  options: LockingOptions,
): Locking {
  const run = new LockRun(readLock(project.folder), options);
  if (!run.old.date) run.beforeAsking('');
  const { output, since, onChanges } = options;
  const places = [
    since ?? [],
    project.bundles,
    project.folder,
    join(project.folder, 'bundles'),
    output ? dirname(resolve(output)) : [],
  ];
  const searched = new Set<string>();
  const recover = async (hashes: readonly string[]): Promise<void> => {
    const fresh = hashes.filter((hash) => !searched.has(hash) && !isCached(cache, hash));
    if (fresh.length === 0) return;
    // Reading a bundle takes a while, so one pass takes all that the lock names.
    const all = [...fresh, ...run.old.packages.flatMap(({ inputs }) => inputs.map(({ sha256 }) => sha256))];
    for (const hash of all) searched.add(hash);
    const read = (): Promise<void> =>
      recoverFiles(all, { bundles: findBundles(places.flat()), folder: task.srcdir }, cache, task);
    // An update must not be written over the bundle that has the only copy of a file.
    await (since === undefined ? withoutNoting(read) : read());
  };
  const fetcher = new LockedFetcher(task, cache, task.machines ?? [], run, recover);
  return {
    fetcher,
    async provide(context) {
      // Leaving conda out of brig.toml changes the project. Leaving it out of --sources does not.
      const hasConda = !project.sources || parseSourceKinds(project.sources).includes('conda');
      const settings = { ...context, solve: run.solver(solve), ...(hasConda && { lockedAs: run.lockedAs.bind(run) }) };
      const wanted = await provide(project.packages, loadCatalogue(task.recipeFolders), settings, (...asked) =>
        askLocked(run, ...asked),
      );
      const data = await dataDefinitions(project.files, {
        ...context,
        run,
        recover,
        onFile: (file) => fetcher.add(file),
      });
      const catalogue = { ...wanted.catalogue, definitions: [...wanted.catalogue.definitions, ...data] };
      return { ...wanted, catalogue, requests: [...wanted.requests, ...data.map(({ name }) => name)] };
    },
    async save(draft) {
      // The builds decide which of two plans is carried beside prebuilt packages, so both are locked.
      for (const { plan, prebuild } of draft.targets.filter((target) => target.prebuild)) {
        await pinToCarry(plan, fetcher);
        if (prebuild)
          await fetcher.pin(prebuild.fallback.plan, 'carry', (each) => !each.recipe.conda && isPinnedByFetching(each));
      }
      const recipes = plansOf(draft).flatMap(({ packages }) =>
        packages.flatMap(({ recipe }) => (recipe.file.text ? lockRecipe(recipe) : [])),
      );
      const lock = run.toLock(recipes);
      const changes = changesBetween(run.old, lock);
      if (!run.old.date || !isSameLock(run.old, lock)) {
        run.beforeAsking(
          changes.length > 0 ? `\n${formatChanges(changes)}` : 'the project or its machines have changed',
        );
        // Dates order a project's bundles, so a clock that is behind must not make this bundle look older.
        const time = Math.max(Date.now(), (Date.parse(run.old.date) || 0) + 1000);
        lock.date = new Date(time).toISOString().replace(/\.\d+/, '');
        if (!options.dryRun) await writeLock(project.folder, lock);
        if (!onChanges && run.old.date && changes.length > 0)
          notice(`Changed in ${LOCK_FILE}:\n${formatChanges(changes)}`);
      }
      onChanges?.(changes);
      return { name: project.name, date: lock.date };
    },
  };
}

export function plansOf({ targets, rehearsals }: Draft): Plan[] {
  return [
    ...targets.flatMap(({ plan, prebuild }) => (prebuild ? [plan, prebuild.plan, prebuild.fallback.plan] : plan)),
    ...rehearsals,
  ];
}
