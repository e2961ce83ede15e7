import type { Command } from 'commander';
import { writeFileAtomic } from '../../system/files.ts';
import { writeAll } from '../../system/output.ts';
import { oneLine } from '../../system/printable.ts';
import { notice } from '../../system/progress.ts';
import { addExamples } from '../options.ts';
import { storeFolder } from '../store-option.ts';

interface Flags {
  name?: string;
  output?: string;
  store?: string;
}

export function define(command: Command): void {
  command
    .description(
      "Turn the output of macOS's system_profiler, as text, XML or JSON, into an inventory that also keeps the whole report. Nothing is filtered out.",
    )
    .argument('<file>', 'the report; - for standard input')
    .option('--name <host>', "the Mac's name, which must agree with the report's if that has one")
    .option('-o, --output <file>', 'write the inventory to this file')
    .option('--store <dir>', "add the inventory to this fleet's store")
    .option('--json', 'print the inventory as JSON, which is the default without -o or --store')
    .action(run);
  addExamples(command, [
    ['brig import report.spx --name lab-mac-3 -o lab-mac-3.json', 'a report made by system_profiler -xml'],
    ['brig import report.txt --name lab-mac-3 --store fleet', 'straight into a store'],
  ]);
}

async function run(file: string, flags: Flags & { json?: boolean }): Promise<void> {
  const inventory = (await import('../../fleet/import/import.ts')).importReport(file, flags.name);
  const text = `${JSON.stringify(inventory, null, 2)}\n`;
  const { output = flags.store === undefined || flags.json ? '-' : undefined } = flags;
  if (output === '-') writeAll(1, text);
  else if (output !== undefined) await writeFileAtomic(output, text, { mode: 0o600 });
  if (flags.store === undefined) return;
  const store = await (await import('../../fleet/store/commit.ts')).createStore(storeFolder(flags));
  const { withAdder } = await import('../../fleet/store/write.ts');
  const { name, version, outcome } = await withAdder(store, (add) => add({ inventory }));
  notice(`Stored ${oneLine(name)} as version ${version} (${outcome})`);
}
