// Unpacking each shipped source, against `tar xf`. Ours is timed inside a fresh compiled process, so it includes
// loading and warming up the code, but not the runtime's start, which `configure` needs once for all sources.
import { join } from 'node:path';
import { median } from '../src/benchmark/statistics.ts';
import { shellQuote } from '../src/system/process.ts';
import { compileDriver } from './driver.ts';
import { BIN, type Measure, medianSeconds, type Row, sh, usageOf } from './harness.ts';

const RUNS = 9;
const WHEEL_RUNS = 3;

export const measure: Measure = async ({ folder, full }) => {
  await compileDriver('unpack', folder);
  const recipes = full ? 'default suricata' : 'default';
  sh(`${shellQuote(join(BIN, 'configure'))} ${recipes} --no-build --sources debian,pypi --srcdir sources`, folder);
  const names = sh('cd sources; ls *.tar*', folder).trim().split('\n');
  return [...names.map((name) => compare(name, folder)), ...(full ? [compareWheel(folder)] : [])];
};

/** The portable compiler's wheel, against unzip. Both must give the same files and modes. */
function compareWheel(folder: string): Row {
  sh('python3 -m pip download --quiet --no-deps --dest wheel ziglang==0.16.0', folder);
  const runs = Array.from({ length: WHEEL_RUNS }, () => {
    sh('rm -rf ours theirs', folder);
    return {
      ours: usageOf('./unpack wheel/*.whl ours', folder).cpuSeconds,
      theirs: usageOf('unzip -q wheel/*.whl -d theirs', folder).cpuSeconds,
    };
  });
  sh(`for tree in ours theirs; do find $tree -printf '%m %P\\n' | sort > $tree.list; done`, folder);
  sh('cmp ours.list theirs.list; diff -r ours theirs', folder);
  const peer = { name: 'unzip', value: median(runs.map((run) => run.theirs)) };
  const ours = median(runs.map((run) => run.ours));
  return { subject: "unpack the compiler's wheel, CPU", unit: 's', ours, peer, target: { atMost: 1.5 } };
}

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
