// What each trial took, and what it cost over the previous trial.
import type { Steady } from '../../benchmark/figures.ts';
import type { Comparison, Metric, Trial } from '../../benchmark/model.ts';
import { type Difference, valuesOf } from '../../benchmark/statistics.ts';
import type { Costs } from '../../benchmark/timing.ts';
import { clockOf, costsOf, isPrecise, mainCost, ratesIncludeStartup } from '../../results/costs.ts';
import type { Results } from '../../results/model.ts';
import { formatRate, formatSteady } from '../../results/rates.ts';
import { formatBytes, formatDuration } from '../../system/units.ts';
import type { ReportTable } from '../model.ts';
import { type Chart, type Colour, chartFigure, type Estimate } from '../page/chart.ts';
import { formatShare, joinParts, signed } from '../page/format.ts';
import { type Html, html } from '../page/html.ts';
import { badge, type Tone } from '../page/parts.ts';
import { type Cell, type Figures, figure, tableOf } from '../page/table.ts';

function formatterOf(metric: Metric): (value: number) => string {
  return metric === 'peak_rss_bytes' ? formatBytes : formatDuration;
}

/** What to call a trial: what it adds, and on which trace if there are several. */
export function trialTitle({ traces }: Results, trial: Trial): string {
  return traces.length > 1 ? `${trial.label} on ${traces[trial.trace]?.name}` : trial.label;
}

/** `+120 ms (+12%)`. */
export function describeDifference({ difference, relative }: Comparison, metric: Metric): string {
  const share = relative === null ? '' : ` (${signed(relative, formatShare)})`;
  return signed(difference, formatterOf(metric)) + share;
}

export function describeInterval({ low, high }: Comparison, metric: Metric): string {
  const format = formatterOf(metric);
  return low === null || high === null ? '' : `${signed(low, format)} to ${signed(high, format)}`;
}

/**
 * The most that any of these differences can be, by their intervals: as a percentage if every difference has a
 * percentage.
 */
export function describeBound(differences: readonly Difference[]): string {
  const largest = (read: (difference: Difference) => number): number => Math.max(0, ...differences.map(read));
  return differences.every(({ relative }) => relative !== null)
    ? formatShare(largest(({ high, before }) => (high ?? 0) / before))
    : formatDuration(largest(({ high }) => high ?? 0));
}

/** A value, with its interval in smaller type. */
export function rangeCell(value: number, format: (value: number) => string, range: string): Cell {
  const text = joinParts([format(value), range && `(${range})`], ' ');
  return { text, html: html`${format(value)}<small>${range}</small>`, order: value };
}

/** Where the interval holds zero, only the interval is given. */
export function differenceCell(comparison: Comparison | undefined, metric: Metric): Cell {
  if (!comparison) return '';
  if (comparison.verdict === 'noise') return { text: describeInterval(comparison, metric), order: 0 };
  const [text, interval] = [describeDifference(comparison, metric), describeInterval(comparison, metric)];
  const marked = html`${text}<small>${interval}</small>`;
  return { text: joinParts([text, interval], ', from '), html: marked, order: comparison.difference };
}

export function badgeCell(text: string, tone: Tone): Cell {
  return { text, html: badge(text, tone) };
}

const VERDICTS: Record<Comparison['verdict'], [string, Tone]> = {
  higher: ['slower', 'bad'],
  lower: ['faster', 'good'],
  noise: ['within noise', 'quiet'],
  unknown: ['too few runs', 'warn'],
};

function verdictOf(comparison: Difference): [string, Tone] {
  return comparison.verdict === 'noise' && !isPrecise(comparison)
    ? ['not known', 'warn']
    : VERDICTS[comparison.verdict];
}

export function verdictCell(comparison: Difference | undefined): Cell {
  return comparison ? badgeCell(...verdictOf(comparison)) : '';
}

export const ABOUT_MISSING_BARS =
  'An interval that holds zero has no bar: the difference is "within noise" if the interval is narrow, and "not known" if it is wide.';

/** A row of a chart. A difference whose interval includes zero gets the table's words, and no bar. */
export function differenceEstimate(label: string, change: Difference, metric: Metric, colour: Colour): Estimate {
  const { difference, low, high, verdict } = change;
  return verdict === 'noise'
    ? { label, text: verdictOf(change)[0], value: null, low, high, colour }
    : { label, text: describeDifference(change, metric), value: difference, low, high, colour };
}

export function medianCell(trial: Trial, metric: Metric): Cell {
  const summary = trial.statistics?.[metric];
  if (!summary) return '';
  const format = formatterOf(metric);
  const sampled = trial.runs.some((run) =>
    metric === 'peak_rss_bytes' ? run.peak_rss_lower_bound : metric === 'cpu_seconds' && run.cpu_lower_bound,
  );
  const text = `${sampled ? '≥ ' : ''}${format(summary.median)}`;
  const interval =
    metric === 'wall_seconds' && summary.count > 1 && `${format(summary.low)} to ${format(summary.high)}`;
  return {
    text: joinParts([text, interval && `(${interval})`], ' '),
    html: html`${text}<small>${interval}</small>`,
    order: summary.median,
  };
}

export function steadyCell(steady: Steady | null | undefined): Cell {
  if (!steady) return '';
  const [value, range] = formatSteady(steady);
  return rangeCell(steady.bits_per_second, () => value, range);
}

function throughputCell({ packets_per_second, bits_per_second }: Trial): Cell {
  if (packets_per_second === null || bits_per_second === null) return '';
  const [bits, packets] = [formatRate(bits_per_second, 'bit'), formatRate(packets_per_second, 'pkt')];
  return { text: `${bits}, ${packets}`, html: html`${bits}<small>${packets}</small>`, order: bits_per_second };
}

export function trialsTable(results: Results): ReportTable {
  const clock = clockOf(results);
  const timeCost = (trial: Trial): Difference | undefined => {
    const costs = costsOf(results, trial);
    return costs && mainCost(costs, clock);
  };
  const isOld = ratesIncludeStartup(results);
  const table = tableOf(results.trials, [
    { label: 'Trial', cell: (trial) => nameCell(results, trial), always: true },
    { label: 'Time', cell: (trial) => medianCell(trial, 'wall_seconds'), numeric: true },
    {
      label: results.trials.some(({ cost }) => cost?.steady) ? 'Cost on packets' : 'Cost',
      cell: (trial) => differenceCell(timeCost(trial), 'wall_seconds'),
      numeric: true,
    },
    {
      label: 'Verdict',
      cell: (trial) =>
        trial.state === 'ok'
          ? verdictCell(timeCost(trial))
          : badgeCell(trial.state, trial.state === 'failed' ? 'bad' : 'warn'),
    },
    {
      label: 'Steady rate',
      cell: (trial) => (trial.packets_needed ? 'trace too short' : steadyCell(trial.steady)),
      numeric: true,
    },
    { label: 'Start-up', cell: ({ startup }) => figure(startup?.[clock], formatDuration), numeric: true },
    { label: 'CPU time', cell: (trial) => medianCell(trial, 'cpu_seconds'), numeric: true },
    { label: 'Peak memory', cell: (trial) => medianCell(trial, 'peak_rss_bytes'), numeric: true },
    { label: 'Rate with start-up', cell: (trial) => (isOld ? throughputCell(trial) : ''), numeric: true },
    { label: 'Runs', cell: ({ statistics }) => figure(statistics?.wall_seconds.count, String), numeric: true },
  ]);
  return {
    name: 'trials',
    title: 'Trials',
    table,
    figures: results.trials.map((trial) => trialFigures(results, trial)),
  };
}

export function nameCell(results: Results, trial: Trial): Cell {
  const title = trialTitle(results, trial);
  if (trial.name === trial.label) return title;
  return { text: `${title} (${trial.name})`, html: html`${title}<small>${trial.name}</small>` };
}

export function comparisonFigures(prefix: string, comparison: Comparison | undefined): Figures {
  const fields = ['difference', 'low', 'high', 'relative', 'verdict'] as const;
  return Object.fromEntries(fields.map((field) => [`${prefix}_${field}`, comparison?.[field] ?? null]));
}

export function steadyFigures(steady: Steady | null | undefined): Figures {
  const keys = ['packets_per_second', 'bits_per_second'].flatMap((rate) => [rate, `${rate}_low`, `${rate}_high`]);
  return Object.fromEntries(
    [...keys, 'wall_seconds', 'cpu_seconds', 'clock'].map((key) => [
      `steady_${key}`,
      steady?.[key as keyof Steady] ?? null,
    ]),
  );
}

/** The comparisons of CPU time, of the time on packets, and of the start-up. */
export function costFigures(costs: Costs | undefined): Figures {
  return {
    ...comparisonFigures('cpu', costs?.metrics.cpu_seconds),
    ...comparisonFigures('steady_wall', costs?.steady?.wall_seconds),
    ...comparisonFigures('steady_cpu', costs?.steady?.cpu_seconds),
    ...comparisonFigures('startup_wall', costs?.startup?.wall_seconds),
    ...comparisonFigures('startup_cpu', costs?.startup?.cpu_seconds),
  };
}

function trialFigures(results: Results, trial: Trial): Figures {
  const { statistics, cost, startup } = trial;
  const costs = costsOf(results, trial);
  const good = trial.runs.filter(({ state }) => state === 'ok');
  return {
    trial: trial.name,
    label: trial.label,
    trace: results.traces[trial.trace]?.name ?? null,
    state: trial.state,
    runs: good.length,
    proven: good.length > 0 && good.every(({ proven }) => proven),
    wall_seconds: statistics?.wall_seconds.median ?? null,
    wall_seconds_low: statistics?.wall_seconds.low ?? null,
    wall_seconds_high: statistics?.wall_seconds.high ?? null,
    cpu_seconds: statistics?.cpu_seconds.median ?? null,
    peak_rss_bytes: statistics?.peak_rss_bytes.median ?? null,
    packets_per_second: trial.packets_per_second,
    bits_per_second: trial.bits_per_second,
    cost_over: cost?.over ?? null,
    ...comparisonFigures('wall', costs?.metrics.wall_seconds),
    ...comparisonFigures('memory', costs?.metrics.peak_rss_bytes),
    error: trial.error,
    startup_wall_seconds: startup?.wall_seconds ?? null,
    startup_cpu_seconds: startup?.cpu_seconds ?? null,
    ...steadyFigures(trial.steady),
    packets_needed: trial.packets_needed ?? null,
    ...costFigures(costs),
    inspected_share: trial.inspection?.share ?? null,
  };
}

export function runsTable(results: Results): ReportTable {
  const runs = results.trials.flatMap((trial) => trial.runs.map((run) => ({ trial, run })));
  const table = tableOf(runs, [
    { label: 'Trial', cell: ({ trial }) => trialTitle(results, trial) },
    { label: 'Run', cell: ({ run }) => String(run.number), numeric: true },
    { label: 'Wall', cell: ({ run }) => figure(run.wall_seconds, formatDuration), numeric: true },
    { label: 'User', cell: ({ run }) => figure(run.user_seconds, formatDuration), numeric: true },
    { label: 'System', cell: ({ run }) => figure(run.system_seconds, formatDuration), numeric: true },
    { label: 'Peak memory', cell: ({ run }) => figure(run.peak_rss_bytes, formatBytes), numeric: true },
    { label: 'Packets', cell: ({ run }) => figure(run.packets, String), numeric: true },
    {
      label: 'Counted',
      cell: ({ run }) =>
        Object.entries(run.counters)
          .map((pair) => pair.join(' '))
          .join(', '),
    },
    { label: 'Failure', cell: ({ run }) => (run.state === 'ok' ? '' : (run.error ?? run.state)) },
  ]);
  const figures = runs.map(({ trial, run: { counters, ...run } }) => ({
    trial: trial.name,
    label: trial.label,
    trace: results.traces[trial.trace]?.name ?? null,
    ...counters,
    ...run,
  }));
  return { name: 'runs', title: 'Runs', table, figures };
}

export function unitOf(metric: Metric): Chart['unit'] {
  return metric === 'peak_rss_bytes' ? 'bytes' : 'seconds';
}

const COST_COLOURS: Record<Comparison['verdict'], Colour> = { higher: 0, lower: 2, noise: 'rest', unknown: 'rest' };

export function costChart(
  results: Results,
  metric: Metric,
  caption: string,
  pick: (costs: Costs) => Difference | undefined,
): Html | undefined {
  const rows = results.trials.flatMap((trial) => {
    const costs = costsOf(results, trial);
    const cost = costs && pick(costs);
    return cost ? differenceEstimate(trialTitle(results, trial), cost, metric, COST_COLOURS[cost.verdict]) : [];
  });
  return rows.length > 0 ? chartFigure(caption, { type: 'estimates', unit: unitOf(metric), rows }) : undefined;
}

export function runsChart(results: Results, metric: Metric, caption: string): Html | undefined {
  const rows = results.trials.flatMap((trial) => {
    const summary = trial.statistics?.[metric];
    if (!summary) return [];
    const { median: value, low, high } = summary;
    const text = formatterOf(metric)(value);
    return {
      label: trialTitle(results, trial),
      text,
      value,
      low,
      high,
      colour: 0,
      points: valuesOf(trial.runs, metric),
    };
  });
  return rows.length > 0 ? chartFigure(caption, { type: 'estimates', unit: unitOf(metric), rows }) : undefined;
}
