// What every measurement shares. A file bench/NAME.bench.ts exports `measure`, and `npm run bench -- NAME` runs it.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { median } from '../src/benchmark/statistics.ts';

export const ROOT: string = fileURLToPath(new URL('..', import.meta.url));
export const BIN: string = join(ROOT, 'dist/bin');

export interface Figure {
  name: string;
  value: number;
}

/** One line of the table. With a peer, the target applies to the ratio of our figure to the peer's. */
export interface Row {
  subject: string;
  unit: 's' | 'MB' | '%' | 'Mbit/s' | 'runs';
  ours: number;
  peer?: Figure;
  /** The least that any program could take, such as an empty one or a bare read. */
  floor?: Figure;
  /** Left out for a figure that is only shown. */
  target?: { atMost?: number; atLeast?: number };
}

export interface Context {
  /** An empty folder, removed afterwards. */
  folder: string;
  /** A compiled program that does nothing. */
  emptyProgram: string;
  /** Include the measurements that take many minutes or gigabytes. */
  full: boolean;
}

export type Measure = (context: Context) => Promise<Row[]>;

export interface Usage {
  seconds: number;
  cpuSeconds: number;
  peakMB: number;
}

/** Runs a shell command, which must succeed, and returns its output. */
export function sh(command: string, cwd?: string): string {
  return execFileSync('sh', ['-ec', command], { cwd, encoding: 'utf8', maxBuffer: 2 ** 28, stdio: 'pipe' });
}

/** The time and peak memory of one run of a shell command, by GNU time. */
export function usageOf(command: string, cwd: string): Usage {
  const report = join(cwd, '.usage');
  const began = performance.now();
  const { status, stderr } = spawnSync('/usr/bin/time', ['-f', '%U %S %M', '-o', report, 'sh', '-ec', command], {
    cwd,
    stdio: ['ignore', 'ignore', 'pipe'],
    maxBuffer: 2 ** 28,
  });
  const seconds = (performance.now() - began) / 1000;
  if (status !== 0) throw new Error(`${command} exited with ${status}\n${stderr}`);
  const [user = 0, system = 0, kilobytes = 0] = readFileSync(report, 'utf8').trim().split(' ').map(Number);
  return { seconds, cpuSeconds: user + system, peakMB: (kilobytes * 1024) / 1e6 };
}

export interface Timing {
  runs?: number;
  warmup?: number;
  /** A command to run, untimed, before each run. */
  prepare?: string;
  /** The words of a command that runs hyperfine, given after them. */
  within?: readonly string[];
  /** Let a command fail. */
  lenient?: boolean;
}

/**
 * The median seconds of each command, by hyperfine. The runs alternate, so that a change in the machine's speed affects
 * all equally. Commands run with no shell; use `sh -c` for one.
 */
export function medianSeconds<const T extends readonly string[]>(
  commands: T,
  cwd: string,
  { runs = 10, warmup = 1, prepare, within = [], lenient }: Timing = {},
): { [K in keyof T]: number } {
  const report = join(cwd, '.hyperfine.json');
  const flags = ['-N', '--runs=1', ...(prepare ? ['--prepare', prepare] : []), ...(lenient ? ['-i'] : [])];
  const [program = '', ...args] = [...within, 'hyperfine', ...flags, '--export-json', report, ...commands];
  const turns = Array.from({ length: warmup + runs }, (): { median: number }[] => {
    execFileSync(program, args, { cwd, stdio: 'pipe' });
    return JSON.parse(readFileSync(report, 'utf8')).results;
  }).slice(warmup);
  const medians = commands.map((_, index) => median(turns.map((turn) => turn[index]?.median ?? Number.NaN)));
  return medians as { [K in keyof T]: number };
}
