import type { Command } from 'commander';
import { print } from '../../../system/output.ts';
import { addExamples } from '../../options.ts';
import { KEY_HELP, prefixOnHosts } from './options.ts';

interface Flags {
  output: string;
  prefix: string;
  key?: string;
  remoteDir?: string;
}

export function define(command: Command): void {
  command
    .summary('write what install would send, for another tool')
    .description(
      'Verify a bundle, and write its files to DIR/bundle, for a tool such as the playbook. On a host, `sh install.sh ' +
        'prepare` names the files that it lacks and the folder for them, and `sh install.sh install` then installs.',
    )
    .argument('<bundle>', 'the bundle')
    .requiredOption('-o, --output <dir>', 'the folder to write to')
    .requiredOption('--prefix <dir>', 'where to install on each host', prefixOnHosts)
    .option('--key <key>', KEY_HELP)
    .option('--remote-dir <dir>', 'where the hosts put the bundle together')
    .action(async (bundle: string, flags: Flags) => {
      print(await (await import('../../../fleet/install/stage.ts')).stageBundle(bundle, flags.output, flags));
    });
  addExamples(command, [
    ['brig fleet stage bundle.tar --prefix /opt/lab -o out', 'write out/bundle and out/install.sh'],
  ]);
}
