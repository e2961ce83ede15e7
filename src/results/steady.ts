// Adds to a trial its start-up, its steady rate, and its rates with more workers.
import { type Clock, type Scaling, timingSchema } from '../benchmark/figures.ts';
import type { Trial } from '../benchmark/model.ts';
import { hasRuns, type Plan, readRuns } from '../benchmark/results-folder.ts';
import { goodRuns, startupOf, steadyRate } from '../benchmark/timing.ts';
import { plural } from '../system/units.ts';
import { stepsOf } from './costs.ts';

/** A trial from Brig 0.1, which made no start-up runs, stays as it is. */
export function withSteadyRates(trial: Trial, folder: string, plan: Plan, clock: Clock): Trial {
  const { workers: counts, processors = 0 } = plan.settings;
  if (counts === undefined) return trial;
  const warnings = [...trial.warnings];
  const timingsOf = (workers: number, isStartup: boolean): Scaling['runs'] => {
    const runs =
      workers === 1 && !isStartup
        ? trial.runs
        : Array.from(readRuns(folder, { trial, workers, isStartup }), ({ run }) => run);
    const error = runs === trial.runs ? undefined : runs.find(({ state }) => state !== 'ok')?.error;
    const kind = isStartup ? 'on a trace of one packet, to measure the start-up,' : `with ${plural(workers, 'worker')}`;
    if (error) warnings.push(`a run ${kind} failed: ${error}`);
    return goodRuns(runs).map((run) => timingSchema.parse(run));
  };
  const measure = (workers: number, by: Clock): Scaling & Pick<Trial, 'packets_needed'> => {
    const [runs, startup, trace] = [timingsOf(workers, false), timingsOf(workers, true), plan.traces[trial.trace]];
    const rate = trace && steadyRate({ runs, startup }, trace, by, stepsOf(plan));
    return { workers, runs, startup: startupOf(startup), steady: null, packets_needed: null, ...rate };
  };
  // Several workers add up their CPU time, so only wall time shows what they gain.
  const byWall = (workers: number): Scaling => measure(workers, 'wall_seconds');
  const more = counts
    .filter((workers) => workers > 1 && hasRuns(folder, { trial, workers, isStartup: false }))
    .map(byWall);
  const tooMany = more.find(({ workers }) => workers > processors);
  if (tooMany)
    warnings.push(`${tooMany.workers} workers had only ${plural(processors, 'processor')}, which limits their rate`);
  if (more.length > 0 && clock === 'cpu_seconds')
    warnings.push('the machine was busy, so more workers gained less than they would on a quiet one');
  const { startup, steady, packets_needed } = measure(1, clock);
  return {
    ...trial,
    warnings,
    startup,
    steady,
    packets_needed,
    ...(more.length > 0 && { scaling: [byWall(1), ...more] }),
  };
}
