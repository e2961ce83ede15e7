import type { Command } from 'commander';
import { addExamples } from '../options.ts';
import { addProjectOptions, changeProject, type ProjectFlags } from '../project-options.ts';

export function define(command: Command): void {
  addProjectOptions(command)
    .description('Remove packages from brig.toml and brig.lock. Installing the next bundle removes them from a prefix.')
    .argument('<name...>', 'as in brig.toml; the range may be left out')
    .action((names: string[], flags: ProjectFlags) =>
      changeProject(flags, ({ removePackages }, project, task) => removePackages(project, names, task)),
    );
  addExamples(command, [['brig remove pypi:scapy', 'take it out of the project']]);
}
