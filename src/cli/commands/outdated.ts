import type { Command } from 'commander';
import { Exit } from '../../system/errors.ts';
import { print, printJson } from '../../system/output.ts';
import { addExamples } from '../options.ts';
import { addProjectOptions, type ProjectFlags, taskFor } from '../project-options.ts';

export function define(command: Command): void {
  addProjectOptions(command)
    .description(
      "List each of the project's packages that has a newer version, revision or build, beyond its range too. " +
        'Exits with 1 if there is any, and otherwise with 7 if a registry could not be asked.',
    )
    .action(async (flags: ProjectFlags) => {
      const project = (await import('../../project/project.ts')).requireProject();
      const { findOutdated, formatOutdated } = await import('../../project/outdated.ts');
      const result = await findOutdated(project, await taskFor(project, flags));
      if (flags.json) printJson(result);
      else print(formatOutdated(result));
      if (result.outdated.length > 0) process.exitCode = Exit.differs;
      else if (result.unchecked.length > 0) process.exitCode = Exit.partial;
    });
  addExamples(command, [['brig outdated', "in a project's folder"]]);
}
