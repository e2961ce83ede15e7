// What the reader must know before trusting a benchmark's figures.
import type { Trial } from '../../benchmark/model.ts';
import { clockOf, ratesIncludeStartup, shortTraceWarnings } from '../../results/costs.ts';
import type { Results } from '../../results/model.ts';
import { inspectionWarnings } from '../../results/sizing/describe.ts';
import { plural } from '../../system/units.ts';
import { trialTitle } from './trials.ts';

const OLD_RATES =
  "These results are from an older Brig: their rates and costs include the engine's start-up, so the true rates are " +
  'higher, and a slow start looks like a cost on traffic. Run the benchmark again to separate the two.';

export function warningsOf(results: Results): string[] {
  const { trials, traces, gaps, finished } = results;
  const good = trials.flatMap(({ runs }) => runs).filter(({ state }) => state === 'ok');
  const unproven = good.filter(({ proven }) => !proven).length;
  const failures = byMessage(results, ({ state, error }) => (state === 'failed' ? [`failed: ${error}`] : []));
  const explained = new Set(trials.filter(({ state }) => state === 'failed').map(({ name }) => name));
  const lines = [
    ...(finished === null ? ['This benchmark is unfinished.'] : []),
    ...failures,
    ...inspectionWarnings(results),
    ...(ratesIncludeStartup(results) ? [OLD_RATES] : []),
    ...shortTraceWarnings(results),
    ...(clockOf(results) === 'cpu_seconds'
      ? ['Other programs kept the machine busy, so rates and costs go by CPU time.']
      : []),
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

/** A message that many trials share is listed once. */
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
