// What the commands that work on a project share.
import type { Command } from 'commander';
import type { Change } from '../project/changes.ts';
import type { Project } from '../project/project.ts';
import type { ProjectTask } from '../project/tasks.ts';
import { print, printJson } from '../system/output.ts';
import { nonEmpty } from './bundle-options.ts';
import { readMachines } from './machines.ts';
import { commaList } from './options.ts';

export interface ProjectFlags {
  cache?: string;
  offline?: boolean;
  sources?: string[];
  json?: boolean;
}

export function addProjectOptions(command: Command): Command {
  return command
    .option('--cache <dir>', 'where downloads are kept (default: ~/.cache/brig)', nonEmpty)
    .option('--sources <kinds>', 'try only these kinds of source', commaList)
    .option('--offline', 'use only what is on this machine')
    .option('--json', 'print the result as JSON');
}

export async function taskFor(project: Project, { cache, offline, sources }: ProjectFlags): Promise<ProjectTask> {
  return { cache, offline, sources, machines: await readMachines(project.for) };
}

/** Runs `change` on the project of this folder, and prints what it did to the lock. */
export async function changeProject(
  flags: ProjectFlags,
  change: (manage: typeof import('../project/manage.ts'), project: Project, task: ProjectTask) => Promise<Change[]>,
): Promise<void> {
  const project = (await import('../project/project.ts')).requireProject();
  const changes = await change(await import('../project/manage.ts'), project, await taskFor(project, flags));
  if (flags.json) printJson({ project: project.name, changes });
  else
    print(changes.length > 0 ? (await import('../project/changes.ts')).formatChanges(changes) : 'No package changed.');
}
