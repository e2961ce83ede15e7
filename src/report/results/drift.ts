// A trial whose inputs are the same in two benchmarks should take the same time. Any difference is the machine's drift
// from one benchmark to the other, which the runs within one benchmark can't show.
import type { Trial } from '../../benchmark/model.ts';
import type { Difference } from '../../benchmark/statistics.ts';
import type { Costs } from '../../benchmark/timing.ts';
import { usableLines } from '../../benchmark/trials.ts';
import type { Results } from '../../results/model.ts';

/** All that a trial's runs depend on, apart from the host. Undefined for results that hold no hashes of files. */
export function inputsOf({ trials, traces, settings, provenance }: Results, trial: Trial): string | undefined {
  const earlier = trials.slice(0, trials.indexOf(trial)).filter(({ trace }) => trace === trial.trace);
  const loaded = [...(settings.additive ? earlier.filter(({ statistics }) => statistics) : earlier.slice(0, 1)), trial];
  if (loaded.some(({ contents }) => !contents)) return undefined;
  const lines = loaded.flatMap((each) =>
    usableLines(each).map((line) => each.contents?.[each.adds.indexOf(line)]?.sha256 ?? line),
  );
  const { name, version, sha256, config_sha256 } = provenance.engine;
  const packages = provenance.packages.map(({ recipe_key }) => recipe_key);
  const setup = [name, version, sha256, config_sha256, packages, settings.command, settings.cpus, settings.bare_mode];
  return JSON.stringify([setup, traces[trial.trace]?.sha256, lines]);
}

/** Widens the intervals of times by the largest relative change, in each direction, among the `unchanged` trials. */
export function withDrift(costs: Costs, unchanged: readonly Costs[]): Costs {
  const widenAll = <Key extends string>(
    group: Record<Key, Difference>,
    pick: (costs: Costs) => Partial<Record<Key, Difference>> | undefined,
  ): Record<Key, Difference> => {
    const entries = (Object.entries(group) as [Key, Difference][]).map(([key, change]) => {
      const drifts = key === 'peak_rss_bytes' ? [] : unchanged.flatMap((each) => pick(each)?.[key]?.relative ?? []);
      return [key, widen(change, drifts)];
    });
    return Object.fromEntries(entries);
  };
  return {
    metrics: widenAll(costs.metrics, (each) => each.metrics),
    steady: costs.steady && widenAll(costs.steady, (each) => each.steady),
    startup: costs.startup && widenAll(costs.startup, (each) => each.startup),
  };
}

/** Drift multiplies a time: had the machine not been slower by a part `r`, the later time would be `after / (1 + r)`. */
function widen(change: Difference, drifts: readonly number[]): Difference {
  if (change.low === null || change.high === null || drifts.length === 0) return change;
  const shifts = drifts.map((drift) => Math.max(change.after, 0) * (1 / Math.max(1 + drift, 0.1) - 1));
  const [low, high] = [change.low + Math.min(0, ...shifts), change.high + Math.max(0, ...shifts)];
  return { ...change, low, high, verdict: low <= 0 && high >= 0 ? 'noise' : change.verdict };
}
