import { Argument, type Command } from 'commander';
import collect from '../../../../ansible/collect.yml?raw';
import install from '../../../../ansible/install.yml?raw';
import { writeFileAtomic } from '../../../system/files.ts';
import { writeAll } from '../../../system/output.ts';
import { addExamples } from '../../options.ts';

export function define(command: Command): void {
  command
    .summary('print an Ansible playbook that collects or installs')
    .description(
      'Print an Ansible playbook that does what collect or install does. Its first lines describe its variables.',
    )
    .addArgument(new Argument('[task]', 'what it does').choices(['collect', 'install']).default('collect'))
    .option('-o, --output <file>', 'write it to this file')
    .action(async (task: string, { output }: { output?: string }) => {
      const playbook = task === 'install' ? install : collect;
      if (output && output !== '-') await writeFileAtomic(output, playbook);
      else writeAll(1, playbook);
    });
  addExamples(command, [
    ['brig fleet playbook -o collect.yml', 'then: ansible-playbook collect.yml -e brig_store=fleet'],
  ]);
}
