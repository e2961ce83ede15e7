import type { Command } from 'commander';
import { addExamples } from '../options.ts';
import { addProjectOptions, changeProject, type ProjectFlags } from '../project-options.ts';

export function define(command: Command): void {
  addProjectOptions(command)
    .description('Move packages in brig.lock to the newest versions that brig.toml allows, and print what changed.')
    .argument('[name...]', 'the packages that may move (default: all)')
    .option('-n, --dry-run', 'print what would change, and leave brig.lock as it is')
    .action((names: string[], flags: ProjectFlags & { dryRun?: boolean }) =>
      changeProject(flags, ({ updatePackages }, project, task) => updatePackages(project, names, task, !!flags.dryRun)),
    );
  addExamples(command, [
    ['brig update conda:openssl', 'only that, and what its new version needs'],
    ['brig update', 'everything'],
  ]);
}
