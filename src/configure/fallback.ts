// Mirrors drop old versions. Where no source of a built-in recipe can be had, another built-in version takes its place.
import { loadCatalogue } from '../recipes/catalogue.ts';
import { Unavailable } from '../sources/failures.ts';
import { BrigError } from '../system/errors.ts';
import { warn } from '../system/progress.ts';
import type { Wanting } from './tasks.ts';

/**
 * Runs a task, and again without each version that can't be fetched. If the other version fails too, the first error is
 * thrown.
 */
export async function withFallbacks<Task extends Wanting, T>(task: Task, run: (task: Task) => Promise<T>): Promise<T> {
  try {
    return await run(task);
  } catch (error) {
    if (!(error instanceof Unavailable)) throw error;
    const { name, version } = error.request;
    const gone = [...(task.gone ?? []), `${name} ${version}`];
    const named = loadCatalogue(task.recipeFolders).definitions.filter((each) => each.name === name);
    const other = named.find((each) => !gone.includes(`${name} ${each.version}`));
    const isAskedFor = task.names?.some((request) => request.startsWith(`${name}@`));
    if (!other || isAskedFor || named.some(({ file }) => !file.builtIn) || task.gone?.includes(`${name} ${version}`))
      throw error;
    if (task.isLocked?.(name, version)) throw error;
    warn(
      `${error.message}\nTrying ${name} ${other.version} in its place, from a stable release of Debian. It may lack later fixes.`,
    );
    return withFallbacks({ ...task, gone }, run).catch((second) => {
      const isOfThis =
        second instanceof Unavailable
          ? second.request.name === name
          : second instanceof BrigError && second.kind === 'VERSION_CONFLICT';
      throw isOfThis ? error : second;
    });
  }
}
