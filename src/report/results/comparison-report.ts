// The report on several benchmarks. Each is compared with the first.
import type { Comparison, Metric, Trial } from '../../benchmark/model.ts';
import { subjectOf } from '../../fleet/compare/wording.ts';
import type { Results } from '../../results/model.ts';
import { plural } from '../../system/units.ts';
import { sideBySideTable } from '../changes.ts';
import { hostsTable } from '../host/report.ts';
import type { Labelled, Report, ReportTable } from '../model.ts';
import { type Colour, chartFigure, chartRow } from '../page/chart.ts';
import { formatTime } from '../page/format.ts';
import type { Html } from '../page/html.ts';
import type { Section } from '../page/layout.ts';
import { type Cell, type Figures, tableHtml, tableOf } from '../page/table.ts';
import { type Compared, compareResults, type TrialPair } from './comparison.ts';
import { findings, warningsOf } from './findings.ts';
import { renderResultsPage } from './frame.ts';
import { describeEngine, hostOf } from './provenance.ts';
import * as trials from './trials.ts';

const COLOURS: Record<Comparison['verdict'], Colour> = { higher: 'bad', lower: 'good', noise: 'rest', unknown: 'rest' };
/** How many differences the answer names. */
const MOST_NAMED = 4;

export function comparisonReport(reference: Labelled<Results>, others: readonly Labelled<Results>[]): Report {
  const all = [reference, ...others];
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
    answer: comparisons.flatMap(({ compared }) => [...aboutTime(compared), aboutDifferences(compared)]),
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

/** The later trial of a pair if there is one, with the results that hold it. */
function subject({ reference, other }: Compared, { before, after }: TrialPair): [Results, Trial] {
  return after ? [other.document, after] : [reference.document, before as Trial];
}

function aboutTime(compared: Compared): string[] {
  const [later, earlier] = [compared.other.label, compared.reference.label];
  const timed = compared.pairs.flatMap((pair) => (pair.time ? { ...pair, time: pair.time } : []));
  const size = ({ time }: (typeof timed)[number]): number => Math.abs(time.relative ?? 0);
  const withVerdict = (verdict: Comparison['verdict']): typeof timed =>
    timed.filter(({ time }) => time.verdict === verdict).sort((a, b) => size(b) - size(a));
  const most = (pair: (typeof timed)[number]): string =>
    `${trials.trialTitle(...subject(compared, pair))}, ${trials.describeDifference(pair.time, 'wall_seconds')}`;
  const of = `of ${plural(timed.length, 'trial')}`;
  if (timed.length === 0) return [`${later} and ${earlier} have no measured trial in common.`];
  const sentences = Object.entries({ slower: withVerdict('higher'), faster: withVerdict('lower') }).flatMap(
    ([word, pairs]) =>
      pairs[0]
        ? `${later} is ${word} than ${earlier} in ${pairs.length} ${of}, beyond the noise; most in ${most(pairs[0])}.`
        : [],
  );
  if (sentences.length > 0) return sentences;
  return withVerdict('unknown').length > 0
    ? [`There are too few runs to tell whether ${later} differs from ${earlier}.`]
    : [`${later} is as fast as ${earlier}: every difference in time is within the noise.`];
}

function aboutDifferences({ differences, reference, other }: Compared): string {
  const scope =
    hostOf(reference.document) && hostOf(other.document) ? 'builds, settings and hosts' : 'builds and settings';
  if (differences.length === 0) return `Their ${scope} show no difference.`;
  const more = differences.length > MOST_NAMED ? ` and ${differences.length - MOST_NAMED} more` : '';
  return `Their ${scope} differ in: ${differences.slice(0, MOST_NAMED).map(subjectOf).join(', ')}${more}.`;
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
  const { reference, other, pairs } = compared;
  const verdict = ({ before, after, time }: TrialPair): Cell => {
    if (time) return trials.verdictCell(time);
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
    { label: 'Change in time', cell: ({ time }) => trials.differenceCell(time, 'wall_seconds'), numeric: true },
    { label: 'Verdict', cell: verdict },
    { label: 'Change in memory', cell: ({ memory }) => trials.differenceCell(memory, 'peak_rss_bytes'), numeric: true },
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
    ...trials.comparisonFigures('wall', pair.time),
    peak_rss_bytes_before: pair.before?.statistics?.peak_rss_bytes.median ?? null,
    peak_rss_bytes_after: pair.after?.statistics?.peak_rss_bytes.median ?? null,
    ...trials.comparisonFigures('memory', pair.memory),
  };
}

function timesSection(compared: Compared, { name, title, table }: ReportTable): Section {
  const chart = (caption: string, metric: Metric, side: 'time' | 'memory'): Html | undefined => {
    const rows = compared.pairs.flatMap((pair) => {
      const change = pair[side];
      if (!change) return [];
      const [label, text] = [trials.trialTitle(...subject(compared, pair)), trials.describeDifference(change, metric)];
      return {
        label,
        text,
        value: change.difference,
        low: change.low,
        high: change.high,
        colour: COLOURS[change.verdict],
      };
    });
    return rows.length > 0 ? chartFigure(caption, { type: 'estimates', unit: trials.unitOf(metric), rows }) : undefined;
  };
  const charts = [
    chart('Change in time', 'wall_seconds', 'time'),
    chart('Change in peak memory', 'peak_rss_bytes', 'memory'),
  ];
  const note =
    'With 99% intervals; a grey bar is within the noise. The noise is that between the runs of each benchmark, ' +
    'so a machine that was busier during one of them looks slower.';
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
