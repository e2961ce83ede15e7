// Code of Brig's own beside the library that could replace it, in CPU time. It stays while the library takes over
// 1.5 times as long.
import { median } from '../src/benchmark/statistics.ts';
import { shellQuote } from '../src/system/process.ts';
import { compileDriver } from './driver.ts';
import { type Measure, ROOT, sh, usageOf } from './harness.ts';

const RUNS = 3;
const SIZE = 20_000_000;

export const measure: Measure = async ({ folder }) => {
  await compileDriver('libraries', folder);
  sh(`tar -cf - -C ${shellQuote(ROOT)} --sort=name node_modules/. | head -c ${SIZE} | bzip2 > source.bz2`, folder);
  const time = (decoder: string): number =>
    usageOf(`test "$(./libraries ${decoder} source.bz2)" = ${SIZE}`, folder).cpuSeconds;
  const runs = Array.from({ length: RUNS }, () => ({ ours: time('brig'), theirs: time('unbzip2-stream') }));
  return [
    {
      subject: 'bzip2: decode 20 MB, CPU',
      unit: 's',
      ours: median(runs.map((run) => run.ours)),
      peer: { name: 'unbzip2-stream', value: median(runs.map((run) => run.theirs)) },
      target: { atMost: 1 / 1.5 },
    },
  ];
};
