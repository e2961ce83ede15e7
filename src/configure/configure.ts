// The entry point of `configure`. Each task is loaded only when it is asked for.
import { hostTarget, selectTargets } from '../executable/targets.ts';
import { BrigError } from '../system/errors.ts';
import { type ConfigureOptions, chooseTask } from './options.ts';
import type { Installed, Result } from './results.ts';

export async function configure(options: ConfigureOptions): Promise<Result> {
  const task = chooseTask(options);
  if (task === 'bundle') return (await import('./make-bundle.ts')).makeBundle(options);
  if (task === 'emit') return (await import('./emit.ts')).emit(options);
  const foreign = selectTargets(options.targets).find((target) => target !== hostTarget());
  if (foreign) {
    const cause = `--target ${foreign}: software is installed only for this machine (${hostTarget()})`;
    throw new BrigError('USAGE', cause, 'Use --target with --download-only or --emit.');
  }
  return task === 'retrieve' ? (await import('./retrieve.ts')).retrieve(options) : install(options);
}

/** Builds and installs, from a bundle or straight from the sources. */
export async function install(options: ConfigureOptions): Promise<Installed> {
  if (options.from !== undefined) return (await import('./install-bundle.ts')).installBundle(options.from, options);
  return (await import('./install-sources.ts')).installSources(options);
}
