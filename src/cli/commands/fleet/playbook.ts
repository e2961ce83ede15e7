import type { Command } from 'commander';
import playbook from '../../../../ansible/collect.yml?raw';
import { writeFileAtomic } from '../../../system/files.ts';
import { writeAll } from '../../../system/output.ts';
import { addExamples } from '../../options.ts';

export function define(command: Command): void {
  command
    .summary('print the Ansible playbook that fills a store')
    .description('Print an Ansible playbook that does what collect does. Its first lines describe its variables.')
    .option('-o, --output <file>', 'write it to this file')
    .action(async ({ output }: { output?: string }) => {
      if (output && output !== '-') await writeFileAtomic(output, playbook);
      else writeAll(1, playbook);
    });
  addExamples(command, [
    ['brig fleet playbook -o collect.yml', 'then: ansible-playbook collect.yml -e brig_store=fleet'],
  ]);
}
