// configure, with no task named: builds and installs, from a bundle or straight from the sources.
import type { Installed } from './results.ts';
import type { InstallTask } from './tasks.ts';

export async function install(task: InstallTask): Promise<Installed> {
  if (task.from !== undefined) return (await import('./install-bundle.ts')).installBundle(task.from, task);
  return (await import('./fallback.ts')).withFallbacks(task, (await import('./install-sources.ts')).installSources);
}
