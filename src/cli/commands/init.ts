import type { Command } from 'commander';
import { print, printJson } from '../../system/output.ts';
import { nonEmpty } from '../bundle-options.ts';
import { addExamples, commaList, repeated } from '../options.ts';
import { addProjectOptions, type ProjectFlags, taskFor } from '../project-options.ts';

interface Flags extends ProjectFlags {
  name?: string;
  for?: string[];
  target?: string[];
  prefix?: string;
}

export function define(command: Command): void {
  command
    .description(
      "Start a project in this folder: brig.toml, which lists a site's software, and brig.lock, which pins it.",
    )
    .option(
      '--for <file>',
      "an offline machine's inventory, a folder of them, or a fleet store; may be repeated",
      repeated,
    )
    .option('--target <targets>', "with no inventories, the machines' targets (default: this one's)", commaList)
    .option('--name <name>', "the project's name (default: the folder's)", nonEmpty)
    .option('-p, --prefix <dir>', 'build for exactly this path on the offline machines', nonEmpty);
  addProjectOptions(command).action(async (flags: Flags) => {
    const { createProject, draftProject } = await import('../../project/manage.ts');
    const project = draftProject({ ...flags, targets: flags.target });
    await createProject(project, await taskFor(project, flags));
    if (flags.json) printJson({ project: project.name, file: project.file });
    else print(`Wrote ${project.file} and brig.lock. Next:\n  brig add default conda:git\n  configure --download-only`);
  });
  addExamples(command, [
    ['brig init --for hosts/', 'for the machines whose inventories are in that folder'],
    ['brig init --target linux-arm64 --prefix /opt/lab', 'for machines that you have no inventory of'],
  ]);
}
