// The flags that `benchmark` and `brig run` share.
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { BenchmarkOptions } from '../benchmark/benchmark.ts';
import { TIMER_NAMES } from '../benchmark/timers/timer.ts';
import { parseLineRate } from '../results/rates.ts';
import { defaultPrefix } from '../system/locations.ts';
import { repeated, seconds, wholeNumber } from './options.ts';

export const RESULTS_FOLDER = 'benchmark-results';
export const PACKAGE_FILE = 'benchmark-output.bz2';
const MOST_WORKERS = 1024;
const SECONDS_IN: Record<string, number> = { s: 1, m: 60, h: 3600 };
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
    .option('--engine-config <file>', 'your own suricata.yaml')
    .option('--command <line>', "measure this command, with {trace} for the trace's path")
    .option('-c, --config <file>', "a benchmark.conf with the trials (default: the engine's own)")
    .option('-s, --results <folder>', 'the results folder', RESULTS_FOLDER)
    .addOption(new Option('--srcdir <folder>', "PyBrIG's name for -s").hideHelp())
    .option('-p, --prefix <folder>', 'where configure installed the engine')
    .option('--cache <folder>', 'where downloads are kept')
    .option(
      '--runs <count>',
      'timed runs of each trial (default: 6, then more until each cost is known to 5%)',
      runCount(1),
    )
    .option(
      '--time <duration>',
      'stop adding runs after this long, such as 90 or 10m (default: 2m, with no --runs)',
      duration,
    )
    .option('--workers <counts>', 'also measure with these numbers of workers, such as 1,2,4', workerCounts)
    .addOption(lineRateOption())
    .option('--warmup <count>', 'untimed runs of each trial before those', runCount(0), 1)
    .option('--cpus <list>', 'pin the engine to these processors, such as 1 or 0,2-3')
    .option('--timeout <seconds>', 'fail a run that takes longer', seconds)
    .option('--interval <seconds>', "between the recorder's samples", sampleInterval, 0.1)
    .addOption(
      new Option('--timer <name>', 'how to measure a run (default: the first that works)').choices(TIMER_NAMES),
    )
    .option('--profile', "find Suricata's slowest rules, or Zeek's hottest functions, in extra runs")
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

export function lineRateOption(): Option {
  const help = "give the cores and memory that the trace's traffic needs at this many bits a second, such as 10G";
  return new Option('--line-rate <rate>', help).argParser((text) => {
    const rate = parseLineRate(text);
    if (rate) return rate;
    throw new InvalidArgumentError('Give bits a second, such as 500M, 10G or 2.5Gbit/s.');
  });
}

function duration(text: string): number {
  const [, amount, unit = 's'] =
    /^(\d*\.?\d+)\s*(?:(s|m|h)(?:ec|econd|in|inute|our)?s?)?$/.exec(text.trim().toLowerCase().replace(/\dms$/, '?')) ??
    [];
  const total = Number(amount) * (SECONDS_IN[unit] ?? 1);
  if (total > 0) return total;
  throw new InvalidArgumentError('Give seconds, or a time such as 90s, 10m or 1h.');
}

function workerCounts(text: string, earlier: number[] = []): number[] {
  const counts = text
    .trim()
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((count) => (/^\d+$/.test(count) ? Number(count) : 0));
  if (counts.length > 0 && counts.every((count) => count >= 1 && count <= MOST_WORKERS)) return [...earlier, ...counts];
  throw new InvalidArgumentError(`Give numbers from 1 to ${MOST_WORKERS}, such as 1,2,4.`);
}

function runCount(least: number): (text: string) => number {
  return (text) => {
    const count = wholeNumber(least)(text);
    if (count <= MOST_RUNS) return count;
    throw new InvalidArgumentError(`Give ${MOST_RUNS} or fewer.`);
  };
}
