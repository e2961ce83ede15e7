// A benchmark's answer in words.
import type { Metric, Trial } from '../../benchmark/model.ts';
import type { Difference } from '../../benchmark/statistics.ts';
import type { Costs } from '../../benchmark/timing.ts';
import { BASELINE } from '../../benchmark/trials.ts';
import { clockOf, costsOf, isPrecise, mainCost } from '../../results/costs.ts';
import type { Results } from '../../results/model.ts';
import { formatSteady } from '../../results/rates.ts';
import { describeInspection } from '../../results/sizing/describe.ts';
import { describeHeaviest, heaviestTrials } from '../../results/sizing/loads.ts';
import { describeSlowRules } from '../../results/slow-rules.ts';
import { formatBytes, formatDuration, plural } from '../../system/units.ts';
import { formatShare } from '../page/format.ts';
import { describeBound, describeDifference, describeInterval, trialTitle } from './trials.ts';

export interface Cost {
  trial: Trial;
  cost: Difference;
}

/**
 * Highest cost first. Differences beyond the noise come before all others. By default, the cost is the time on packets.
 */
export function rankedCosts(results: Results, pick?: (costs: Costs) => Difference | undefined): Cost[] {
  const clock = clockOf(results);
  const isSure = ({ cost }: Cost): number => Number(cost.verdict === 'higher');
  return results.trials
    .flatMap((trial) => {
      const costs = costsOf(results, trial);
      const cost = costs && (pick ? pick(costs) : mainCost(costs, clock));
      return cost ? { trial, cost } : [];
    })
    .sort((a, b) => isSure(b) - isSure(a) || b.cost.difference - a.cost.difference);
}

export function findings(results: Results): string[] {
  const [clock, costs] = [clockOf(results), rankedCosts(results)];
  const [first] = costs;
  const details = [...describeSlowRules(results), ...describeInspection(results), ...aboutRates(results)];
  if (!first) return [withoutCosts(results), ...details];
  const mostOf = (measure: string, metric: Metric, pick: (costs: Costs) => Difference | undefined): string[] => {
    const [most] = rankedCosts(results, pick);
    if (most?.cost.verdict !== 'higher') return [];
    return [`${trialTitle(results, most.trial)} adds the most ${measure}: ${describeDifference(most.cost, metric)}.`];
  };
  // CPU time varies less than wall time, so it may show a difference where wall time shows none.
  const triesCpu = first.cost.verdict !== 'higher' && clock !== 'cpu_seconds';
  return [
    ...aboutTime(results, first, costs),
    ...(triesCpu ? mostOf('CPU time', 'cpu_seconds', (each) => mainCost(each, 'cpu_seconds')) : []),
    ...details,
    ...mostOf(
      'to the start-up, which happens once and does not lower the rate',
      clock,
      (each) => each.startup?.[clock],
    ),
    ...mostOf('memory', 'peak_rss_bytes', (each) => each.metrics.peak_rss_bytes),
  ];
}

function withoutCosts(results: Results): string {
  const measured = results.trials.flatMap((trial) => {
    if (!trial.statistics) return [];
    const { wall_seconds, peak_rss_bytes } = trial.statistics;
    const [time, memory] = [formatDuration(wall_seconds.median), formatBytes(peak_rss_bytes.median)];
    return `${trialTitle(results, trial)} takes ${time} and ${memory} of memory.`;
  });
  return measured.join(' ') || 'No trial has a good run, so nothing was measured.';
}

function aboutRates(results: Results): string[] {
  return results.traces.flatMap(({ name }, index) => {
    const heaviest = heaviestTrials(results, index);
    const [trial] = heaviest;
    if (!trial?.steady || !trial.startup) return [];
    const [rate, range] = formatSteady(trial.steady);
    const on = results.traces.length > 1 ? ` on ${name}` : '';
    const startup = formatDuration(trial.startup[trial.steady.clock]);
    return `With ${describeHeaviest(results, heaviest)}, the steady rate${on} is ${rate}${range && ` (${range})`}, after a start-up of ${startup}.`;
  });
}

function aboutTime(results: Results, { trial, cost }: Cost, costs: readonly Cost[]): string[] {
  const [title, difference] = [trialTitle(results, trial), describeDifference(cost, 'wall_seconds')];
  if (cost.verdict === 'unknown' && cost.difference > 0) {
    return [`${title} seems to cost the most: ${difference}.`, 'One run is too few to tell a cost from noise.'];
  }
  if (cost.verdict === 'unknown') return ['No trial took longer, but one run is too few to tell.'];
  if (cost.verdict !== 'higher') return withoutClearCost(results, costs);
  const interval = `${formatShare(cost.confidence)} interval ${describeInterval(cost, 'wall_seconds')}`;
  const noisy = costs.filter((other) => other.cost.verdict === 'noise');
  // A small cost that is certain must not hide a large cost that is uncertain.
  if (noisy.some((other) => other.cost.difference > cost.difference && !isPrecise(other.cost))) {
    return [...withoutClearCost(results, noisy), `${title} costs the most of those beyond the noise: ${difference}.`];
  }
  const isSmall = noisy.every((other) => isPrecise(other.cost));
  const verb = isSmall ? `${noisy.length === 1 ? 'adds' : 'add'} at most` : 'may add up to';
  const rest = noisy.length > 0 ? ` ${plural(noisy.length, 'other trial')} ${verb} ${largestBound(noisy)}.` : '';
  const reference = trial.cost?.over === BASELINE ? 'the baseline' : 'the trial before';
  const measure =
    (clockOf(results) === 'cpu_seconds' ? 'CPU time' : 'time') + (trial.cost?.steady ? ' on packets' : '');
  return [
    `${title} costs the most: ${difference}.`,
    `That is ${measure} over ${reference}, and beyond the noise (${interval}).${rest}`,
  ];
}

/** A cost within the noise is small only if its interval is narrow. Otherwise it is not known, and may be large. */
function withoutClearCost(results: Results, costs: readonly Cost[]): string[] {
  const [doubtful] = costs.filter(({ cost }) => cost.verdict !== 'lower' && !isPrecise(cost));
  const scope = results.trials.some(({ cost }) => cost?.steady) ? 'the time on packets' : 'the time';
  if (!doubtful) return [`No trial adds more than ${largestBound(costs)} to ${scope}.`];
  const { trial, cost } = doubtful;
  const [title, interval] = [trialTitle(results, trial), describeInterval(cost, 'wall_seconds')];
  const isShort = results.trials.every(({ steady }) => !steady) && trial.packets_needed;
  return [
    cost.difference > 0
      ? `${title} may cost the most, but its cost is not known.`
      : `The cost of ${title} is not known.`,
    `What it adds to ${scope} lies from ${interval || 'an unknown range'}. ` +
      (isShort ? 'Measure on a longer trace.' : 'Measure again with more runs, or with a longer --time and no --runs.'),
  ];
}

function largestBound(costs: readonly Cost[]): string {
  return describeBound(costs.map(({ cost }) => cost));
}
