import type { Command } from 'commander';
import { addExamples } from '../options.ts';
import type { Define } from '../table.ts';
import { define as add } from './fleet/add.ts';
import { define as collect } from './fleet/collect.ts';
import { define as dirs } from './fleet/dirs.ts';
import { define as dismiss } from './fleet/dismiss.ts';
import { define as drift } from './fleet/drift.ts';
import { define as executables } from './fleet/executables.ts';
import { define as history } from './fleet/history.ts';
import { define as install } from './fleet/install.ts';
import { define as list } from './fleet/list.ts';
import { define as mail } from './fleet/mail.ts';
import { define as playbook } from './fleet/playbook.ts';
import { define as remove } from './fleet/remove.ts';
import { define as show } from './fleet/show.ts';
import { define as site } from './fleet/site.ts';
import { define as stage } from './fleet/stage.ts';

/** The sub-commands, in the order of the help. */
const SUBCOMMANDS: Record<string, Define> = {
  collect,
  install,
  add,
  list,
  dismiss,
  history,
  show,
  remove,
  drift,
  site,
  mail,
  dirs,
  playbook,
  executables,
  stage,
};

export async function define(command: Command): Promise<void> {
  command
    .description('Keep the inventories of many hosts, with their history, in a store: a plain folder.')
    .helpCommand('help [command]', "show a command's help");
  addExamples(command, [
    ['brig fleet collect --hosts hosts.txt --store fleet', 'gather every host over SSH'],
    ['brig fleet list --store fleet', 'see the hosts, and which need attention'],
  ]);
  for (const [name, defineSubcommand] of Object.entries(SUBCOMMANDS)) await defineSubcommand(command.command(name));
}
