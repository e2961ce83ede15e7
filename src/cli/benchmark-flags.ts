// The flags that `benchmark` and `brig run` share.
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { BenchmarkOptions } from '../benchmark/benchmark.ts';
import { TIMER_NAMES } from '../benchmark/timers/timer.ts';
import { defaultPrefix } from '../system/locations.ts';
import { repeated, seconds, wholeNumber } from './options.ts';

export const RESULTS_FOLDER = 'benchmark-results';
export const PACKAGE_FILE = 'benchmark-output.bz2';
/** The fewest whose range holds the true median 95 times in 100. */
const RUNS = 6;
const MOST_RUNS = 10_000;
const SHORTEST_INTERVAL = 0.01;

export interface BenchmarkFlags extends Omit<BenchmarkOptions, 'traces' | 'folder' | 'prefix'> {
  read?: string[];
  file?: string[];
  results: string;
  srcdir?: string;
  prefix?: string;
  json?: boolean;
}

export function addBenchmarkFlags(command: Command): Command {
  return command
    .option('-r, --read <trace>', 'a packet trace, or a name from `brig traces list`; may be repeated', repeated)
    .option('-f, --file <trace>', 'the same as -r', repeated)
    .option('--engine <name>', 'zeek (or bro), suricata, tcpdump or command (default: the first found)')
    .option('--command <line>', "measure this command, with {trace} for the trace's path")
    .option('-c, --config <file>', "a benchmark.conf with the trials (default: the engine's own)")
    .option('-s, --results <folder>', 'the results folder', RESULTS_FOLDER)
    .addOption(new Option('--srcdir <folder>', "PyBrIG's name for -s").hideHelp())
    .option('-p, --prefix <folder>', 'where configure installed the engine')
    .option('--cache <folder>', 'where downloads are kept')
    .option('--runs <count>', 'timed runs of each trial', runCount(1), RUNS)
    .option('--warmup <count>', 'untimed runs of each trial before those', runCount(0), 1)
    .option('--cpus <list>', 'pin the engine to these processors, such as 1 or 0,2-3')
    .option('--timeout <seconds>', 'fail a run that takes longer', seconds)
    .option('--interval <seconds>', "between the recorder's samples", sampleInterval, 0.1)
    .addOption(
      new Option('--timer <name>', 'how to measure a run (default: the first that works)').choices(TIMER_NAMES),
    )
    .option('--profile', "profile Zeek's script functions, in one more run of each trial")
    .option('--keep-logs', "keep the engine's own logs, which hold people's traffic, in the results folder")
    .option('--restart', 'start again, instead of resuming an interrupted benchmark')
    .option('--privacy <file>', 'privacy rules for the inventory')
    .option('--json', 'print the results as JSON');
}

export function benchmarkOptions(traces: string[], flags: BenchmarkFlags): BenchmarkOptions {
  const { read = [], file = [], srcdir, results, prefix = defaultPrefix() } = flags;
  return { ...flags, traces: [...read, ...file, ...traces], folder: srcdir ?? results, prefix };
}

export function sampleInterval(text: string): number {
  if (seconds(text) >= SHORTEST_INTERVAL) return seconds(text);
  throw new InvalidArgumentError(`Give ${SHORTEST_INTERVAL} or more.`);
}

function runCount(least: number): (text: string) => number {
  return (text) => {
    const count = wholeNumber(least)(text);
    if (count <= MOST_RUNS) return count;
    throw new InvalidArgumentError(`Give ${MOST_RUNS} or fewer.`);
  };
}
