import { join } from 'node:path';
import type { Command } from 'commander';
import type { ExecutableOptions } from '../../../fleet/collect/executables.ts';
import { print, printJson } from '../../../system/output.ts';
import { addExamples, commaList } from '../../options.ts';
import { addExecutableOptions } from './options.ts';

interface Flags extends ExecutableOptions {
  target?: string[];
  output: string;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .summary('write the executables that collect would copy')
    .description(
      'Write the executables for another tool, such as the playbook, to copy. Each is named after its target and hash.',
    )
    .requiredOption('-o, --output <dir>', 'the folder to write them to')
    .option('--target <names>', "the targets, separated by commas (default: this machine's)", commaList);
  addExecutableOptions(command).option('--json', 'print the path of each, by its target, as JSON').action(run);
  addExamples(command, [
    ['brig fleet executables --target linux-x64,darwin-arm64 --from bundle.tar -o out', 'take two out of a bundle'],
  ]);
}

async function run(flags: Flags): Promise<void> {
  const targets = (await import('../../../executable/targets.ts')).selectTargets(flags.target);
  const { placeExecutable } = await import('../../../executable/install.ts');
  const { withExecutables } = await import('../../../fleet/collect/executables.ts');
  const paths: Record<string, string> = {};
  await withExecutables(flags, async (provider) => {
    for (const target of targets) {
      const { path, name } = await provider(target);
      await placeExecutable(await path(), flags.output, [name]);
      paths[target] = join(flags.output, name);
    }
  });
  if (flags.json) printJson(paths);
  else print(Object.values(paths).join('\n'));
}
