// Whether a sizing's interval is honest: ten sizings of one input, every second one beside a load that comes and goes.
// It also sizes the memory from traces of two lengths. Nothing else may run.
import { availableParallelism } from 'node:os';
import type { Sizing } from '../src/benchmark/figures.ts';
import { median } from '../src/benchmark/statistics.ts';
import { start } from '../src/system/process.ts';
import { notice } from '../src/system/progress.ts';
import { BIN, type Context, type Row, sh } from './harness.ts';
import { sizeWith, writeRuleSets } from './sizing-rules.ts';

/** With a time in place of a number of runs, Brig adds runs until enough were quiet, as it does by default. */
const REPEATED = '-r 30.pcap --time 30';
/** For each loaded sizing, the seconds for which the load works and then rests. */
const LOADS = [
  [0.3, 0.7],
  [1, 1],
  [2, 4],
  [4, 2],
  [0.1, 0.9],
] as const;

export async function measure({ folder }: Context): Promise<Row[]> {
  writeRuleSets(folder);
  for (const size of [12, 30, 60]) sh(`${BIN}/brig traces make --size ${size}MB -o ${size}.pcap`, folder);
  const size = (flags: string): Sizing | undefined => {
    const [sizing] = sizeWith('slow', flags, folder).sizing ?? [];
    const { cores, cores_low, cores_high, basis } = sizing ?? {};
    notice(sizing ? `${cores} cores (${cores_low} to ${cores_high}), from ${basis?.quiet_runs} runs` : 'Not known');
    return sizing;
  };
  const [quiet, loaded]: [(Sizing | undefined)[], (Sizing | undefined)[]] = [[], []];
  for (const [work, rest] of LOADS) {
    quiet.push(size(REPEATED));
    loaded.push(await beside(work, rest, () => size(REPEATED)));
  }
  const answer = median(quiet.flatMap((sizing) => sizing?.cores ?? []));
  const isHonest = (sizing: Sizing | undefined): boolean =>
    !sizing || ((sizing.cores_low ?? 0) <= answer && answer <= (sizing.cores_high ?? 0));
  const [short = 0, long = 0] = [12, 60].map((each) => (size(`-r ${each}.pcap --runs 6`)?.memory_bytes ?? 0) / 1e6);
  return [
    {
      subject: 'benchmark: sizings of 10, 5 under load, that hold the quiet answer or say "not known"',
      unit: 'runs',
      ours: [...quiet, ...loaded].filter(isHonest).length,
      target: { atLeast: 9 },
    },
    {
      subject: 'benchmark: quiet sizings of 5 that give a figure',
      unit: 'runs',
      ours: quiet.filter(Boolean).length,
      target: { atLeast: 5 },
    },
    {
      subject: 'benchmark: sizings of 5 under load that give a figure',
      unit: 'runs',
      ours: loaded.filter(Boolean).length,
    },
    {
      subject: 'benchmark: memory for 10 Gbit/s, from a trace of 12 MB',
      unit: 'MB',
      ours: short,
      peer: { name: 'from 60 MB', value: long },
      target: { atLeast: 1 / 1.25, atMost: 1.25 },
    },
  ];
}

/** The load has a process for each processor. They work and rest together. */
async function beside<T>(work: number, rest: number, action: () => T): Promise<T> {
  const each = `timeout --foreground ${work} sha256sum /dev/zero &`;
  const script = `while :; do ${each.repeat(availableParallelism())} wait; sleep ${rest}; done`;
  const load = await start('sh', ['-c', script], { stdio: ['ignore', 'ignore', 'ignore'] });
  try {
    return action();
  } finally {
    load.kill();
    await load.ended;
  }
}
