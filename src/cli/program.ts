// Reads the command line.
import { Command, type ErrorOptions } from 'commander';
import { Exit } from '../system/errors.ts';
import { writeAll } from '../system/output.ts';
import { VERSION } from '../system/version.ts';
import { addExamples } from './options.ts';
import { expandPaths, protectInputs } from './paths.ts';
import { COMMANDS, GROUPS, loadCommand } from './table.ts';

/** `alone` is the command that the executable's own name stands for, if any. */
export async function parseAndRun(alone: string | undefined, args: string[]): Promise<void> {
  const program = alone ? await soleCommand(alone) : await allCommands([args[0] === 'help' ? args[1] : args[0]]);
  await program.parseAsync(args, { from: 'user' });
}

/** A command whose usage errors also list the sub-commands or arguments that it takes. */
class ExplainingCommand extends Command {
  override createCommand(name?: string): Command {
    return new ExplainingCommand(name);
  }

  override error(message: string, options?: ErrorOptions): never {
    return super.error([message, ...this.explain(options?.code)].join('\n'), options);
  }

  private explain(code: string | undefined): string[] {
    if (code === 'commander.unknownCommand')
      return [`The commands are: ${this.commands.map((command) => command.name()).join(', ')}.`];
    if (code === 'commander.missingArgument' || code === 'commander.excessArguments')
      return [`Usage: ${this.createHelp().commandUsage(this)}`];
    return [];
  }
}

/** A top-level command. Its sub-commands inherit these settings. */
function newProgram(name: string): Command {
  return new ExplainingCommand(name)
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? Exit.done : Exit.usage))
    .configureOutput({
      writeOut: (text) => writeAll(1, text),
      writeErr: (text) => writeAll(2, text),
      getOutHelpWidth: () => 100,
      getErrHelpWidth: () => 100,
      getOutHasColors: () => false,
      getErrHasColors: () => false,
      stripColor: (text) => text,
    })
    .hook('preAction', (_program, command) => {
      expandPaths(command);
      protectInputs(command);
    })
    .showHelpAfterError('Add --help to see the flags, with examples.')
    .helpOption('-h, --help', 'show this help')
    .version(VERSION, '-V, --version', "print Brig's version");
}

async function soleCommand(name: string): Promise<Command> {
  const program = newProgram(name).summary(COMMANDS[name] ?? '');
  await (await loadCommand(name))(program, wholeProgram);
  return program;
}

/** `brig` with its sub-commands. Only those named in `wanted` are loaded; the rest have just their summaries. */
async function allCommands(wanted: (string | undefined)[]): Promise<Command> {
  const program = newProgram('brig').description(
    'Install, inventory and benchmark software on machines with no network.',
  );
  addExamples(program, [
    ['brig init --for host.json && brig add tcpdump conda:git', 'on a networked machine: choose software for a host'],
    ['brig configure --download-only', 'then write bundle.tar'],
    ['brig configure --from bundle.tar', 'on the offline machine: verify, build and install it'],
    ['brig run trace.pcap', 'measure a monitor, and pack the results'],
  ]);
  for (const [heading, commands] of Object.entries(GROUPS)) {
    program.commandsGroup(heading);
    for (const [name, summary] of Object.entries(commands)) {
      const command = program.command(name).summary(summary);
      if (wanted.includes(name)) await (await loadCommand(name))(command, wholeProgram);
    }
  }
  program.helpCommand('help [command]', "show a command's help");
  return program;
}

export function wholeProgram(): Promise<Command> {
  return allCommands(Object.keys(COMMANDS));
}
