// Unpacking each shipped source, against `tar xf`. Ours is timed inside a fresh compiled process, so it includes
// loading and warming up the code, but not the runtime's start, which `configure` pays once for all sources.
import { join } from 'node:path';
import { median } from '../src/benchmark/statistics.ts';
import { BUN_FLAGS } from '../src/executable/compile.ts';
import { fetchRuntime } from '../src/executable/runtimes.ts';
import { hostTarget } from '../src/executable/targets.ts';
import { defaultCache } from '../src/system/locations.ts';
import { shellQuote } from '../src/system/process.ts';
import { BIN, type Measure, medianSeconds, ROOT, type Row, sh } from './harness.ts';

const RUNS = 9;

export const measure: Measure = async ({ folder, full }) => {
  const bun = await fetchRuntime(hostTarget(), { cache: defaultCache() });
  const driver = shellQuote(join(ROOT, 'bench/unpack-driver.ts'));
  // The only worker is the bzip2 compressor's, which unpacking never loads.
  sh(`${shellQuote(bun)} build ${BUN_FLAGS.join(' ')} --external '*?worker' ${driver} --outfile=unpack`, folder);
  const recipes = full ? 'default suricata' : 'default';
  sh(`${shellQuote(join(BIN, 'configure'))} ${recipes} --no-build --sources debian --srcdir sources`, folder);
  return sh('ls sources', folder)
    .trim()
    .split('\n')
    .map((name) => compare(name, folder));
};

function compare(name: string, folder: string): Row {
  const prepare = 'rm -rf tree; mkdir tree';
  const [ours, theirs]: [number[], number[]] = [[], []];
  // Alternate the two, so that both run under the same machine load and disk state.
  for (let run = 0; run < RUNS; run++) {
    ours.push(Number(sh(`${prepare}; ./unpack sources/${name} tree`, folder)));
    sh(prepare, folder);
    theirs.push(medianSeconds([`tar xf sources/${name} -C tree`], folder, { runs: 1, warmup: 0 })[0]);
  }
  const peer = { name: 'tar xf', value: median(theirs) };
  return { subject: `unpack ${name}`, unit: 's', ours: median(ours), peer, target: { atMost: 1.5 } };
}
