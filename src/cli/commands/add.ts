import type { Command } from 'commander';
import { addExamples } from '../options.ts';
import { addProjectOptions, changeProject, type ProjectFlags } from '../project-options.ts';

export function define(command: Command): void {
  addProjectOptions(command)
    .description(
      'Add packages to brig.toml, download them, and pin them in brig.lock. Other packages stay as they are locked.',
    )
    .argument('<name...>', 'a recipe, or conda:NAME, debian:NAME, pypi:NAME, cargo:NAME or go:PATH; most take @RANGE')
    .action((names: string[], flags: ProjectFlags) =>
      changeProject(flags, ({ addPackages }, project, task) => addPackages(project, names, task)),
    );
  addExamples(command, [
    ['brig add tcpdump conda:git pypi:scapy', 'from source, ready-made, and from PyPI'],
    ['brig add conda:python@3.12', 'give a package a range, or change it'],
  ]);
}
