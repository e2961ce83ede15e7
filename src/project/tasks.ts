// What is done with a project: writing its bundle, installing it here, and bringing its lock up to date.

import type { Machine } from '../check/machine.ts';
import { checkHosts } from '../configure/bundling/check.ts';
import { fetchPlans } from '../configure/bundling/fetch.ts';
import { makeBundle } from '../configure/bundling/make-bundle.ts';
import { resolveDraft } from '../configure/bundling/resolve.ts';
import { withFallbacks } from '../configure/fallback.ts';
import { installSources } from '../configure/install-sources.ts';
import { withCache } from '../configure/places.ts';
import type { Bundled, Installed } from '../configure/results.ts';
import type { BundleTask, InstallTask, Wanting } from '../configure/tasks.ts';
import { BrigError } from '../system/errors.ts';
import { warn } from '../system/progress.ts';
import type { Change } from './changes.ts';
import { readLock } from './lock-file.ts';
import type { LockOptions } from './lock-run.ts';
import { lockingOf, withProject } from './locking.ts';
import type { Project } from './project.ts';

/** `machines` are those of the project's `for`. */
export interface ProjectTask extends Pick<Wanting, 'cache' | 'offline' | 'sources' | 'limits'> {
  machines: Machine[];
}

function inCache<Task extends Wanting, T>(
  project: Project,
  given: Task,
  run: (task: Task, cache: string) => Promise<T>,
): Promise<T> {
  const isLocked = (name: string, version: string): boolean =>
    readLock(project.folder).recipes.some((each) => each.name === name && each.version === version);
  return withFallbacks({ ...given, isLocked }, (task) => withCache(task, (cache) => run(task, cache)));
}

/** A project's bundle is prebuilt and rehearsed. */
export function bundleTaskOf(project: Project, given: Partial<BundleTask> & ProjectTask): BundleTask {
  const { output = 'bundle.tar', targets = [] } = given;
  return {
    ...withProject(given, project),
    output,
    exactPrefix: given.exactPrefix ?? project.prefix !== undefined,
    targets: [...targets, ...project.targets],
    prebuilt: true,
    rehearse: true,
  };
}

export async function bundleProject(project: Project, given: BundleTask & LockOptions): Promise<Bundled> {
  // A dry run stops before the stage that compares the lock.
  if (given.dryRun && given.locked) await lockProject(project, given, { locked: true }, true);
  return inCache(project, bundleTaskOf(project, given), (task, cache) =>
    makeBundle({ ...task, cache, lock: lockingOf(project, task, cache, given) }),
  );
}

/**
 * Follows the lock as far as it covers this machine, and does not change it. `locked` concerns the project's own
 * `machines`, so it is checked first, separately from the install.
 */
export async function installProject(
  project: Project,
  given: InstallTask & ProjectTask & LockOptions,
): Promise<Installed> {
  const { machines, locked, ...install } = given;
  const { cache, offline, sources, limits } = install;
  if (locked) await lockProject(project, { cache, offline, sources, limits, machines }, { locked }, true);
  const options = { keepsFiles: locked, isUnsaved: true };
  return inCache(project, withProject<InstallTask>(install, project), (task, cache) =>
    installSources({ ...task, cache, lock: lockingOf(project, task, cache, options) }),
  );
}

/** Resolves and fetches all that the project's bundle needs, and builds nothing. */
export function lockProject(
  project: Project,
  given: ProjectTask,
  options: LockOptions,
  dryRun: boolean = false,
): Promise<Change[]> {
  const settings = { ...bundleTaskOf(project, given), fresh: options.update !== undefined };
  return inCache(project, settings, async (task, cache) => {
    const changes: Change[] = [];
    const lock = lockingOf(project, task, cache, {
      ...options,
      keepsFiles: true,
      dryRun,
      onChanges: (found) => changes.push(...found),
    });
    const draft = await fetchPlans(await resolveDraft({ ...task, lock }, cache), lock.fetcher);
    await lock.save(draft);
    // A machine can be fixed later, so the lock is written all the same.
    await checkHosts(draft, task).catch((error) => {
      if (!(error instanceof BrigError)) throw error;
      warn(error.message.replace('no bundle was written', 'no bundle can be written yet'));
    });
    return changes;
  });
}
