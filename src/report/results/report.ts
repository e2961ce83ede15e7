// The report on one benchmark.
import type { Trial } from '../../benchmark/model.ts';
import type { Inventory } from '../../inventory/model.ts';
import { clockOf, mainCost } from '../../results/costs.ts';
import { formatPart, inspectionOf } from '../../results/inspection.ts';
import type { Results } from '../../results/model.ts';
import { formatSteady } from '../../results/rates.ts';
import { describeSizing } from '../../results/sizing/describe.ts';
import { describeHeaviest, describeLoad, heaviestTrials } from '../../results/sizing/loads.ts';
import { describeRuns } from '../../results/table.ts';
import { formatBytes, formatDuration, plural } from '../../system/units.ts';
import { findingsSection } from '../host/findings.ts';
import { hostsTable } from '../host/report.ts';
import { hostSections } from '../host/sections.ts';
import { summaryTable } from '../host/summary.ts';
import type { Report } from '../model.ts';
import { chartRow } from '../page/chart.ts';
import { formatTime, joinParts } from '../page/format.ts';
import { type Html, html } from '../page/html.ts';
import type { Section } from '../page/layout.ts';
import { definitions, folded, type Tile, tiles } from '../page/parts.ts';
import { cellText, type Table, tableHtml } from '../page/table.ts';
import { aboutCapture, captureTable } from './capture.ts';
import { warningsOf } from './cautions.ts';
import { findings } from './findings.ts';
import { renderResultsPage } from './frame.ts';
import { functionsSection, functionsTables } from './functions.ts';
import { inspectionSection, inspectionTable } from './inspection.ts';
import { describeEngine, hostOf, provenanceFacts, provenanceTable } from './provenance.ts';
import { rulesSection, rulesTable, scalingSection, scalingTable, sizingSection, sizingTable } from './sizing.ts';
import { timelineSection } from './timeline.ts';
import { protocolsTable, trafficSection } from './traffic.ts';
import { ABOUT_MISSING_BARS, costChart, runsChart, runsTable, trialsTable } from './trials.ts';

/** `lineRate` is in bits a second. By default it is the rate that the benchmark was given, if any. */
export function benchmarkReport(
  results: Results,
  lineRate: number | undefined = results.settings.line_rate_bits_per_second ?? undefined,
): Report {
  const [sizing, scaling, rules] = [sizingTable(results, lineRate), scalingTable(results), rulesTable(results)];
  const [trials, runs, host] = [trialsTable(results), runsTable(results), hostOf(results)];
  const inspection = inspectionTable(results);
  const hosts = host ? [{ ...hostsTable([{ label: 'Host', document: host }]), title: 'Host' }] : [];
  const report: Omit<Report, 'page'> = {
    kind: 'benchmark',
    title: describeEngine(results),
    answer: [
      ...(lineRate === undefined ? [] : describeSizing(results, lineRate)),
      ...findings(results),
      ...aboutCapture(host),
    ],
    cautions: warningsOf(results),
    tables: [
      trials,
      sizing,
      inspection,
      scaling,
      rules,
      captureTable(host),
      protocolsTable(results),
      ...functionsTables(results),
      ...hosts,
      provenanceTable(results),
      runs,
    ],
    mainFigures: trials.figures,
    sensitive: !results.redacted,
  };
  const page = (): string =>
    renderResultsPage(report, {
      kind: 'Benchmark report',
      subtitle: joinParts([
        plural(results.trials.length, 'trial'),
        `${describeRuns(results.trials)} each`,
        formatTime(results.started),
      ]),
      lead: headlineFigures(results),
      sections: [
        sizingSection(sizing),
        inspectionSection(inspection),
        costSection(results, trials.table),
        rulesSection(results, rules),
        scalingSection(results, scaling),
        host && findingsSection(host),
        timelineSection(results),
        trafficSection(results),
        functionsSection(results),
        runsSection(results, runs.table),
        hostSection(host),
        { id: 'provenance', title: 'Provenance', body: definitions(provenanceFacts(results)) },
      ],
    });
  return { ...report, page };
}

function headlineFigures(results: Results): Html {
  const measured = results.trials.flatMap((trial) => (trial.statistics ? { trial, ...trial.statistics } : []));
  const [first] = measured;
  const [slowest] = measured.toSorted((a, b) => b.wall_seconds.median - a.wall_seconds.median);
  const [largest] = measured.toSorted((a, b) => b.peak_rss_bytes.median - a.peak_rss_bytes.median);
  const slowestTrials = heaviestTrials(results, 0);
  const [heaviest] = slowestTrials;
  const inspection = heaviest && inspectionOf(results, heaviest);
  const onTrace = (text: string): string =>
    joinParts([text, results.traces.length > 1 && results.traces[0]?.name], ' on ');
  const sizedFor = onTrace(describeHeaviest(results, slowestTrials));
  const loaded = (trial: Trial): string =>
    joinParts([describeLoad(results, trial), results.traces.length > 1 && results.traces[trial.trace]?.name], ' on ');
  const timeTile = (label: string, entry: typeof first): Tile => ({
    label,
    value: entry && formatDuration(entry.wall_seconds.median),
    detail: entry && loaded(entry.trial),
  });
  const total = (key: 'packets' | 'bytes'): number => results.traces.reduce((sum, trace) => sum + trace[key], 0);
  return tiles([
    ...(heaviest?.steady && heaviest.startup
      ? [
          { label: 'Steady rate', value: formatSteady(heaviest.steady)[0], detail: sizedFor },
          {
            label: 'Start-up',
            value: formatDuration(heaviest.startup[heaviest.steady.clock]),
            detail: sizedFor,
          },
        ]
      : [timeTile('Base time', first), timeTile('Longest time', slowest === first ? undefined : slowest)]),
    { label: 'Inspected', value: inspection && formatPart(inspection.share), detail: onTrace('of the bytes') },
    {
      label: 'Highest memory',
      value: largest && formatBytes(largest.peak_rss_bytes.median),
      detail: largest && loaded(largest.trial),
    },
    {
      label: results.traces.length > 1 ? plural(results.traces.length, 'trace') : 'Trace',
      value: results.traces.length > 0 && plural(total('packets'), 'packet'),
      detail: formatBytes(total('bytes')),
    },
  ]);
}

function costSection(results: Results, table: Table): Section {
  const clock = clockOf(results);
  const scope = results.trials.some(({ cost }) => cost?.steady) ? ' on packets' : '';
  const charts = [
    costChart(results, clock, `${clock === 'cpu_seconds' ? 'CPU time' : 'Time'} added${scope}`, (costs) =>
      mainCost(costs, clock),
    ),
    costChart(results, clock, 'Start-up added', (costs) => costs.startup?.[clock]),
    costChart(results, 'peak_rss_bytes', 'Peak memory added', (costs) => costs.metrics.peak_rss_bytes),
  ];
  const reference = results.settings.additive ? 'the trial before it' : 'the baseline';
  const note = `What each trial adds to ${reference}, with its 99% interval. ${ABOUT_MISSING_BARS}`;
  return {
    id: 'cost',
    title: 'Cost per trial',
    note: charts.some(Boolean) && note,
    body: [chartRow(charts), tableHtml(table)],
  };
}

function runsSection(results: Results, table: Table): Section | false {
  const charts = [runsChart(results, 'wall_seconds', 'Time'), runsChart(results, 'peak_rss_bytes', 'Peak memory')];
  return (
    table.rows.length > 0 && {
      id: 'runs',
      title: 'Every run',
      note: 'A dot for each good run, with the median and its interval.',
      body: [chartRow(charts), folded(`Show ${plural(table.rows.length, 'run')} as a table`, tableHtml(table))],
    }
  );
}

function hostSection(inventory: Inventory | undefined): Section {
  const section = { id: 'host', title: 'Host' };
  if (!inventory) return { ...section, note: 'These results hold no inventory that this Brig can read.', body: [] };
  const summary = summaryTable([inventory], ['']).rows.map(
    ([name = '', value = '']) => [cellText(name), cellText(value)] as const,
  );
  const whole = hostSections(inventory).map(({ title, body }) => html`<h3 class="kind">${title}</h3>${body}`);
  return { ...section, body: [definitions(summary), folded('Show the whole inventory', whole)] };
}
