// A benchmark's answer in words, and what the reader must know before trusting it.
import type { Comparison, Metric, Trial } from '../../benchmark/model.ts';
import { BASELINE } from '../../benchmark/trials.ts';
import type { Results } from '../../results/model.ts';
import { formatBytes, formatDuration, plural } from '../../system/units.ts';
import { formatShare } from '../page/format.ts';
import { describeDifference, describeInterval, trialTitle } from './trials.ts';

export interface Cost {
  trial: Trial;
  cost: Comparison;
}

/** Highest cost first. Differences beyond the noise come before all others. */
export function rankedCosts({ trials }: Results, metric: Metric): Cost[] {
  const isSure = ({ cost }: Cost): number => Number(cost.verdict === 'higher');
  return trials
    .flatMap((trial) => (trial.cost ? { trial, cost: trial.cost.metrics[metric] } : []))
    .sort((a, b) => isSure(b) - isSure(a) || b.cost.difference - a.cost.difference);
}

export function findings(results: Results): string[] {
  const costs = rankedCosts(results, 'wall_seconds');
  const [costliest] = costs;
  if (!costliest) return [withoutCosts(results)];
  // CPU time is steadier than the clock on a busy machine, so it may have an answer where that has none.
  const cpu = costliest.cost.verdict === 'higher' ? [] : mostOf(results, 'cpu_seconds', 'CPU time');
  return [...aboutTime(results, costliest, costs), ...cpu, ...mostOf(results, 'peak_rss_bytes', 'memory')];
}

function mostOf(results: Results, metric: Metric, measure: string): string[] {
  const [most] = rankedCosts(results, metric);
  if (most?.cost.verdict !== 'higher') return [];
  return [`${trialTitle(results, most.trial)} adds the most ${measure}: ${describeDifference(most.cost, metric)}.`];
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

function aboutTime(results: Results, { trial, cost }: Cost, costs: readonly Cost[]): string[] {
  const [title, difference] = [trialTitle(results, trial), describeDifference(cost, 'wall_seconds')];
  if (cost.verdict === 'unknown' && cost.difference > 0) {
    return [`${title} seems to cost the most: ${difference}.`, 'One run is too few to tell a cost from noise.'];
  }
  if (cost.verdict === 'unknown') return ['No trial took longer, but one run is too few to tell.'];
  if (cost.verdict !== 'higher') {
    const largest = cost.difference > 0 ? [`The largest difference, ${difference} for ${title}, may be chance.`] : [];
    return ['No trial costs more time than the noise between runs.', ...largest];
  }
  const interval = `${formatShare(cost.confidence)} interval ${describeInterval(cost, 'wall_seconds')}`;
  const others = costs.length - 1;
  const noisy = costs.filter((other) => other.cost.verdict === 'noise').length;
  const some = `Of ${plural(others, 'other trial')}, ${plural(noisy, 'is', 'are')}`;
  const rest = noisy > 0 ? ` ${noisy === others ? 'Every other trial is' : some} within the noise.` : '';
  const reference = trial.cost?.over === BASELINE ? 'the baseline' : 'the trial before';
  return [
    `${title} costs the most: ${difference}.`,
    `That is over ${reference}, and beyond the noise (${interval}).${rest}`,
  ];
}

export function warningsOf(results: Results): string[] {
  const { trials, traces, gaps, finished } = results;
  const good = trials.flatMap(({ runs }) => runs).filter(({ state }) => state === 'ok');
  const unproven = good.filter(({ proven }) => !proven).length;
  const failures = byMessage(results, ({ state, error }) => (state === 'failed' ? [`failed: ${error}`] : []));
  const explained = new Set(trials.filter(({ state }) => state === 'failed').map(({ name }) => name));
  const lines = [
    ...(finished === null ? ['This benchmark is unfinished.'] : []),
    ...failures,
    ...gaps.filter(({ subject }) => !explained.has(subject)).map(({ subject, reason }) => `${subject}: ${reason}`),
    ...results.warnings.map((warning) => warning.replace(/^the /, 'The ')),
    ...traces.flatMap(({ name, warnings }) => warnings.map((warning) => `${name}: ${warning}`)),
    ...byMessage(results, ({ warnings }) => warnings),
    ...(unproven > 0 && traces.length > 0
      ? [`${unproven} of ${plural(good.length, 'run')} gave no packet count, so nothing proves that the work was done.`]
      : []),
  ];
  return [...new Set(lines)];
}

/** A message that many trials share is given once. */
function byMessage(results: Results, messagesOf: (trial: Trial) => readonly string[]): string[] {
  const titles = new Map<string, string[]>();
  for (const trial of results.trials) {
    for (const message of messagesOf(trial))
      titles.set(message, [...(titles.get(message) ?? []), trialTitle(results, trial)]);
  }
  return [...titles].map(
    ([message, who]) => `${who.length > 3 ? plural(who.length, 'trial') : who.join(', ')}: ${message}`,
  );
}
