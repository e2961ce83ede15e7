import type { Command } from 'commander';
import { print, printJson } from '../../system/output.ts';
import { formatBytes } from '../../system/units.ts';
import { addBenchmarkFlags, type BenchmarkFlags, benchmarkOptions, PACKAGE_FILE } from '../benchmark-flags.ts';
import { addExamples, commaList, repeated, wholeNumber } from '../options.ts';
import { guardOutput } from '../output-guard.ts';

interface Flags extends BenchmarkFlags {
  output: string;
  from?: string;
  key?: string;
  recipes?: string[];
  sources?: string[];
  jobs?: number;
  offline?: boolean;
}

export function define(command: Command): void {
  command
    .description(
      'Run every step: configure if no engine is there yet, take the inventory, benchmark, and package. With no trace, ' +
        'on a terminal, it asks for one.',
    )
    .argument('[trace...]', 'the same as -r')
    .option('-o, --output <file>', 'the package: bzip2, unless its name ends in .json or .zip', PACKAGE_FILE);
  addBenchmarkFlags(command)
    .optionsGroup('Options for configure, if no engine is there yet:')
    .option('--from <bundle>', 'install from this bundle, instead of downloading')
    .option('--key <key>', 'a minisign public key that must have signed the bundle')
    .option('--recipes <folder>', 'search this folder before the built-in recipes; may be repeated', repeated)
    .option('--sources <kinds>', 'try only these kinds of source, such as debian,url', commaList)
    .option('-j, --jobs <count>', 'how many compilers to run at once', wholeNumber(1))
    .option('--offline', 'use only what is in the cache')
    .action(run);
  addExamples(command, [
    ['brig run trace.pcap', `measure the first engine found, and write ${PACKAGE_FILE}`],
    ['brig run trace.pcap --from bundle.tar', 'on an offline machine where nothing is installed yet'],
    ['brig run', 'choose or generate a trace at a prompt'],
  ]);
}

async function run(traces: string[], flags: Flags): Promise<void> {
  const { runEverything } = await import('../../run/run.ts');
  const { checkTrials } = await import('../../results/measure.ts');
  const { resultsTable } = await import('../../results/table.ts');
  const { from, key, recipes, sources, jobs, offline, output } = flags;
  const options = benchmarkOptions(traces, flags);
  const task = {
    from,
    key,
    recipeFolders: recipes,
    sources,
    jobs,
    offline,
    prefix: options.prefix,
    cache: options.cache,
  };
  const install = async (names: string[] | undefined): Promise<unknown> =>
    (await import('../../configure/install.ts')).install({ ...task, names });
  const configure = { from, install };
  guardOutput(output);
  const outcome = await runEverything({ ...options, configure, output });
  if (!outcome) return;
  const { results, package: written } = outcome;
  if (flags.json) printJson({ ...results, package: written });
  else print(`${resultsTable(results)}\n\nPackage (${formatBytes(written.bytes)}): ${written.path}`);
  checkTrials(results);
}
