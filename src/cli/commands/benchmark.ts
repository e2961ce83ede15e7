import type { Command } from 'commander';
import { BrigError } from '../../system/errors.ts';
import { statOf, writeFileAtomic } from '../../system/files.ts';
import { print, writeAll } from '../../system/output.ts';
import { notice } from '../../system/progress.ts';
import { addBenchmarkFlags, type BenchmarkFlags, benchmarkOptions } from '../benchmark-flags.ts';
import { addExamples } from '../options.ts';
import { guardOutput } from '../output-guard.ts';

const CONFIG_FILE = 'benchmark.conf';

interface Flags extends BenchmarkFlags {
  init?: string | true;
  output?: string;
}

export function define(command: Command): void {
  command
    .description(
      'Measure what each added script, rule file or option costs a network monitor, at start-up, on packets and in memory, and check ' +
        'that every run read the whole trace. With no trace, one is generated. To resume after an interruption, ' +
        'give the same command again. `brig manual benchmark` has the rest.',
    )
    .argument('[trace...]', 'the same as -r');
  addBenchmarkFlags(command)
    .option('--full', 'keep the whole inventory in the results folder; `package` still filters it')
    .option('--init [file]', `only write the engine's default trials for editing, to ${CONFIG_FILE} or this file`)
    .option('-o, --output <file>', 'write the results as JSON here too; with --init, the trials')
    .action((traces: string[], flags: Flags) => (flags.init ? initialise(traces, flags) : benchmark(traces, flags)));
  addExamples(command, [
    ['benchmark -r trace.pcap', 'the default trials of the first engine found'],
    ['benchmark --engine suricata --init', 'write its default trials to benchmark.conf'],
    ['benchmark -c benchmark.conf -r trace.pcap --runs 10 --cpus 1', 'your own trials, on one processor'],
    ['benchmark --engine-config suricata.yaml -r trace.pcap --workers 1,2,4 --line-rate 10G', 'size a sensor'],
    ['benchmark --engine suricata -r trace.pcap --profile', 'find the rules that cost most'],
    ['benchmark --engine zeek -r trace.pcap --profile', 'find the script functions that cost most'],
    ["benchmark --command 'gzip -c {trace}' -r trace.pcap --json", 'any other program'],
  ]);
}

async function benchmark(traces: string[], flags: Flags): Promise<void> {
  const { checkTrials, measure } = await import('../../results/measure.ts');
  const { formatResults } = await import('../../results/format.ts');
  const { resultsTable } = await import('../../results/table.ts');
  const options = benchmarkOptions(traces, flags);
  if (!flags.config && statOf(CONFIG_FILE)) notice(`${CONFIG_FILE} is here, but is used only with -c ${CONFIG_FILE}`);
  guardOutput(flags.output);
  if (flags.output) (await import('../../results/package.ts')).checkWritable(flags.output);
  const results = await measure(options);
  if (flags.json || flags.output === '-') writeAll(1, formatResults(results));
  else print(resultsTable(results));
  if (flags.output && flags.output !== '-') await writeFileAtomic(flags.output, formatResults(results));
  notice(`The results are in ${options.folder}; \`package -t ${options.folder}\` packs them.`);
  checkTrials(results);
}

async function initialise(traces: string[], flags: Flags): Promise<void> {
  const { initialConfig } = await import('../../benchmark/init.ts');
  const options = benchmarkOptions(traces, flags);
  const path = typeof flags.init === 'string' ? flags.init : (flags.output ?? flags.config ?? CONFIG_FILE);
  if (path !== '-' && statOf(path)?.isFile()) {
    throw new BrigError('FILE_IN_THE_WAY', `${path}: already exists`, 'Remove it, or name another file: --init FILE.');
  }
  const text = await initialConfig(options, options.traces);
  if (path === '-') return writeAll(1, text);
  await writeFileAtomic(path, text);
  notice(`Wrote ${path}. Edit it, then run \`benchmark -c ${path}\`.`);
}
