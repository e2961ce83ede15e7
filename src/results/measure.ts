import { join } from 'node:path';
import { type BenchmarkOptions, runBenchmark } from '../benchmark/benchmark.ts';
import { RESULTS_FILE } from '../benchmark/results-folder.ts';
import { nameOf } from '../benchmark/trials.ts';
import { BrigError } from '../system/errors.ts';
import { writeFileAtomic } from '../system/files.ts';
import { warn } from '../system/progress.ts';
import { plural } from '../system/units.ts';
import { formatResults } from './format.ts';
import type { Results } from './model.ts';
import { readResults } from './read.ts';
import { closingWarnings } from './table.ts';

/** Runs a benchmark, and adds its document to the results folder. */
export function measure(options: BenchmarkOptions): Promise<Results> {
  return runBenchmark(options, async (folder) => {
    const results = await readResults(folder);
    await writeFileAtomic(join(folder, RESULTS_FILE), formatResults(results));
    for (const warning of closingWarnings(results)) warn(warning);
    return results;
  });
}

/** Fails if any trial did. */
export function checkTrials({ trials, traces }: Results): void {
  const failed = trials.filter(({ state }) => state === 'failed');
  const [first] = failed;
  if (!first) return;
  const timedOut = first.runs.some(({ state }) => state === 'timeout');
  throw new BrigError(
    'TRIAL',
    `${failed.length} of ${plural(trials.length, 'trial')} failed; ${nameOf(first, traces)}: ${first.error}`,
    timedOut ? 'Allow more time with --timeout.' : 'Fix the trial. To see all that the engine wrote, add --keep-logs.',
  );
}
