// The report on several benchmarks. Each is compared with the first.
import type { Comparison, Metric, Trial } from '../../benchmark/model.ts';
import type { Difference } from '../../benchmark/statistics.ts';
import type { Costs } from '../../benchmark/timing.ts';
import { mainCost } from '../../results/costs.ts';
import type { Results } from '../../results/model.ts';
import { describeSizing } from '../../results/sizing/describe.ts';
import { sideBySideTable } from '../changes.ts';
import { hostsTable } from '../host/report.ts';
import type { Labelled, Report, ReportTable } from '../model.ts';
import { type Colour, chartFigure, chartRow } from '../page/chart.ts';
import { formatTime } from '../page/format.ts';
import type { Html } from '../page/html.ts';
import type { Section } from '../page/layout.ts';
import { type Cell, type Column, type Figures, tableHtml, tableOf } from '../page/table.ts';
import { warningsOf } from './cautions.ts';
import { type Compared, compareResults, type TrialPair } from './comparison.ts';
import { comparisonFindings, subject } from './comparison-findings.ts';
import { findings } from './findings.ts';
import { renderResultsPage } from './frame.ts';
import { describeEngine, hostOf } from './provenance.ts';
import * as trials from './trials.ts';

const COLOURS: Record<Comparison['verdict'], Colour> = { higher: 'bad', lower: 'good', noise: 'rest', unknown: 'rest' };

export function comparisonReport(
  reference: Labelled<Results>,
  others: readonly Labelled<Results>[],
  lineRate?: number,
): Report {
  const all = [reference, ...others];
  const sizings =
    lineRate === undefined
      ? []
      : all.flatMap(({ label, document }) =>
          describeSizing(document, lineRate).map((sentence) => `${label}: ${sentence}`),
        );
  const comparisons = others.map((other, index) => {
    const compared = compareResults(reference, other);
    const suffix = index === 0 ? '' : `_${index + 1}`;
    return { compared, times: timesTable(compared, suffix), differences: differencesTable(compared, suffix) };
  });
  const hosts = all.flatMap(({ label, document }) => {
    const inventory = hostOf(document);
    return inventory ? { label, document: inventory } : [];
  });
  const shared = [benchmarksTable(all), hostsTable(hosts)];
  const report: Omit<Report, 'page'> = {
    kind: 'comparison',
    title: `${others.map(({ label }) => label).join(', ')} against ${reference.label}`,
    answer: [...comparisons.flatMap(({ compared }) => comparisonFindings(compared)), ...sizings],
    cautions: [
      ...comparisons.flatMap(({ compared }) => workDifferences(compared)),
      ...all.flatMap(({ label, document }) => warningsOf(document).map((warning) => `${label}: ${warning}`)),
    ],
    tables: [...comparisons.flatMap(({ times, differences }) => [times, differences]), ...shared],
    mainFigures: comparisons.flatMap(({ times }) => times.figures),
    sensitive: all.some(({ document }) => !document.redacted),
  };
  const page = (): string =>
    renderResultsPage(report, {
      kind: 'Benchmarks compared',
      sections: [
        ...comparisons.flatMap(({ compared, times, differences }) => [
          timesSection(compared, times),
          plain(differences),
        ]),
        ...shared.map(plain),
      ],
    });
  return { ...report, page };
}

function plain({ name, title, table }: ReportTable): Section | false {
  return table.rows.length > 0 && { id: name, title, body: tableHtml(table) };
}

function workDifferences({ reference, other, pairs }: Compared): string[] {
  const hashes = ({ document }: Labelled<Results>): string =>
    document.traces
      .map(({ sha256 }) => sha256)
      .sort()
      .join();
  const traces = `${other.label} and ${reference.label} read different traces, so their times may not be comparable.`;
  const changed = pairs.flatMap(({ before, after }) =>
    before && after && before.label !== after.label
      ? `${after.name} adds ${before.label} in ${reference.label}, but ${after.label} in ${other.label}.`
      : [],
  );
  return hashes(reference) === hashes(other) ? changed : [traces, ...changed];
}

function timesTable(compared: Compared, suffix: string): ReportTable {
  const { reference, other, pairs, clock } = compared;
  const change = (
    label: string,
    metric: Metric,
    pick: (costs: Costs) => Comparison | undefined,
  ): Column<TrialPair> => ({
    label,
    cell: ({ costs }) => trials.differenceCell(costs && pick(costs), metric),
    numeric: true,
  });
  const scope = pairs.some(({ costs }) => costs?.steady) ? ' on packets' : '';
  const verdict = ({ before, after, costs }: TrialPair): Cell => {
    if (costs) return trials.verdictCell(mainCost(costs, clock));
    return trials.badgeCell(
      before && after ? 'not measured in both' : `only in ${(after ? other : reference).label}`,
      'warn',
    );
  };
  const table = tableOf(pairs, [
    { label: 'Trial', cell: (pair) => trials.nameCell(...subject(compared, pair)) },
    {
      label: reference.label,
      cell: ({ before }) => before && trials.medianCell(before, 'wall_seconds'),
      numeric: true,
    },
    { label: other.label, cell: ({ after }) => after && trials.medianCell(after, 'wall_seconds'), numeric: true },
    change(`Change in time${scope}`, 'wall_seconds', (costs) => mainCost(costs, 'wall_seconds')),
    { label: 'Verdict', cell: verdict },
    { label: 'Inputs', cell: ({ isUnchanged }) => (isUnchanged ? 'the same' : '') },
    change(`Change in CPU time${scope}`, 'cpu_seconds', (costs) => mainCost(costs, 'cpu_seconds')),
    {
      label: `Steady rate in ${reference.label}`,
      cell: ({ before }) => trials.steadyCell(before?.steady),
      numeric: true,
    },
    { label: `Steady rate in ${other.label}`, cell: ({ after }) => trials.steadyCell(after?.steady), numeric: true },
    change('Change in start-up', clock, (costs) => costs.startup?.[clock]),
    change('Change in memory', 'peak_rss_bytes', (costs) => costs.metrics.peak_rss_bytes),
  ]);
  const figures = pairs.map((pair) => pairFigures(compared, pair));
  return { name: `trials${suffix}`, title: `${other.label} against ${reference.label}`, table, figures };
}

function pairFigures(compared: Compared, pair: TrialPair): Figures {
  const [results, trial] = subject(compared, pair);
  return {
    reference: compared.reference.label,
    compared: compared.other.label,
    trial: trial.name,
    label: trial.label,
    trace: results.traces[trial.trace]?.name ?? null,
    wall_seconds_before: pair.before?.statistics?.wall_seconds.median ?? null,
    wall_seconds_after: pair.after?.statistics?.wall_seconds.median ?? null,
    ...trials.comparisonFigures('wall', pair.costs?.metrics.wall_seconds),
    peak_rss_bytes_before: pair.before?.statistics?.peak_rss_bytes.median ?? null,
    peak_rss_bytes_after: pair.after?.statistics?.peak_rss_bytes.median ?? null,
    ...trials.comparisonFigures('memory', pair.costs?.metrics.peak_rss_bytes),
    ...beforeAndAfter(pair, 'cpu_seconds', (each) => each.statistics?.cpu_seconds.median),
    ...beforeAndAfter(pair, 'startup_wall_seconds', (each) => each.startup?.wall_seconds),
    ...beforeAndAfter(pair, 'steady_packets_per_second', (each) => each.steady?.packets_per_second),
    ...beforeAndAfter(pair, 'steady_bits_per_second', (each) => each.steady?.bits_per_second),
    ...trials.costFigures(pair.costs),
    same_inputs: pair.isUnchanged,
  };
}

function beforeAndAfter(
  { before, after }: TrialPair,
  key: string,
  read: (trial: Trial) => number | undefined,
): Figures {
  return { [`${key}_before`]: (before && read(before)) ?? null, [`${key}_after`]: (after && read(after)) ?? null };
}

function timesSection(compared: Compared, { name, title, table }: ReportTable): Section {
  const chart = (caption: string, metric: Metric, pick: (costs: Costs) => Difference | undefined): Html | undefined => {
    const rows = compared.pairs.flatMap((pair) => {
      const change = pair.costs && pick(pair.costs);
      const label = trials.trialTitle(...subject(compared, pair));
      return change ? trials.differenceEstimate(label, change, metric, COLOURS[change.verdict]) : [];
    });
    return rows.length > 0 ? chartFigure(caption, { type: 'estimates', unit: trials.unitOf(metric), rows }) : undefined;
  };
  const charts = [
    chart('Change in time', 'wall_seconds', (costs) => mainCost(costs, 'wall_seconds')),
    chart('Change in CPU time', 'cpu_seconds', (costs) => mainCost(costs, 'cpu_seconds')),
    chart('Change in start-up', compared.clock, (costs) => costs.startup?.[compared.clock]),
    chart('Change in peak memory', 'peak_rss_bytes', (costs) => costs.metrics.peak_rss_bytes),
  ];
  const note =
    `With 99% intervals. ${trials.ABOUT_MISSING_BARS} Times leave out the start-up where both benchmarks measured it. ` +
    'The noise is that between the runs of each benchmark, and that of any trial whose inputs are the same in both.';
  return { id: name, title, note, body: [chartRow(charts), tableHtml(table)] };
}

function differencesTable({ reference, other, differences }: Compared, suffix: string): ReportTable {
  return {
    name: `differences${suffix}`,
    title: `What differed in ${other.label}`,
    table: sideBySideTable(differences, [reference.label, other.label]),
    figures: differences.map((change) => ({ compared: other.label, ...change })),
  };
}

function benchmarksTable(all: readonly Labelled<Results>[]): ReportTable {
  const figures = all.map(({ label, document }) => ({
    label,
    id: document.id,
    engine: describeEngine(document),
    started: document.started,
    finding: findings(document)[0],
  }));
  const table = tableOf(figures, [
    { label: 'Benchmark', cell: ({ label }) => label },
    { label: 'Engine', cell: ({ engine }) => engine },
    { label: 'Started', cell: ({ started }) => formatTime(started) },
    { label: 'Finding', cell: ({ finding }) => finding },
  ]);
  return { name: 'benchmarks', title: 'Benchmarks', table, figures };
}
