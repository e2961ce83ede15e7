// The tables and sections on sizing, on scaling with workers, and on slow rules.
import type { Sizing } from '../../benchmark/figures.ts';
import { median } from '../../benchmark/statistics.ts';
import type { Results } from '../../results/model.ts';
import { formatRange, formatRate } from '../../results/rates.ts';
import { describeLoad, formatCores, sizeTrials, speedUp } from '../../results/sizing.ts';
import { slowRules } from '../../results/slow-rules.ts';
import { formatBytes, formatDuration, plural } from '../../system/units.ts';
import type { ReportTable } from '../model.ts';
import { chartFigure, chartRow, type Estimate } from '../page/chart.ts';
import { formatShare } from '../page/format.ts';
import type { Section } from '../page/layout.ts';
import { figure, tableHtml, tableOf } from '../page/table.ts';
import { comparisonFigures, differenceCell, rangeCell, steadyCell, steadyFigures } from './trials.ts';

export function sizingTable(results: Results, lineRate: number | undefined): ReportTable {
  const sizings = lineRate === undefined ? [] : sizeTrials(results, lineRate);
  const load = (sizing: Sizing): string | undefined => {
    const trial = results.trials.find(({ name, trace }) => name === sizing.trial && trace === sizing.trace);
    return trial && describeLoad(results, trial);
  };
  const traceName = ({ trace }: Sizing): string | null => results.traces[trace]?.name ?? null;
  const table = tableOf(sizings, [
    { label: 'With', cell: load },
    { label: 'Trace', cell: (sizing) => (results.traces.length > 1 ? traceName(sizing) : '') },
    {
      label: 'Cores',
      cell: ({ cores, cores_low, cores_high }) =>
        rangeCell(cores, formatCores, formatRange(cores_low, cores_high, formatCores)),
      numeric: true,
    },
    {
      label: 'Memory',
      cell: ({ memory_bytes, memory_bytes_low: low, memory_bytes_high: high }) =>
        rangeCell(memory_bytes, formatBytes, formatRange(low, high, formatBytes)),
      numeric: true,
    },
    {
      label: 'Extrapolated',
      cell: (sizing) =>
        [sizing.cores_extrapolated && 'cores', sizing.memory_extrapolated && 'memory'].filter(Boolean).join(', ') ||
        'nothing',
    },
  ]);
  const title = lineRate === undefined ? 'Sizing' : `Sizing for ${formatRate(lineRate, 'bit')}`;
  return { name: 'sizing', title, table, figures: sizings.map((sizing) => ({ ...sizing, trace: traceName(sizing) })) };
}

export function sizingSection({ name, title, table }: ReportTable): Section | false {
  const note =
    "Cores like this machine's, fully used, on traffic like the trace's. Add a reserve for bursts, and for the " +
    "kernel's work in capturing packets, which reading a trace does not measure.";
  return table.rows.length > 0 && { id: name, title, note, body: tableHtml(table) };
}

export function scalingTable(results: Results): ReportTable {
  const rows = results.trials.flatMap((trial) =>
    (trial.scaling ?? []).map(({ workers, steady, runs }) => ({
      trial,
      workers,
      steady,
      ratio: speedUp(trial, steady),
      peak: runs.length > 0 ? median(runs.map((run) => run.peak_rss_bytes)) : null,
    })),
  );
  const table = tableOf(rows, [
    { label: 'With', cell: ({ trial }) => describeLoad(results, trial) },
    { label: 'Trace', cell: ({ trial }) => (results.traces.length > 1 ? results.traces[trial.trace]?.name : '') },
    { label: 'Workers', cell: ({ workers }) => figure(workers, String), numeric: true },
    { label: 'Steady rate', cell: ({ steady }) => steadyCell(steady), numeric: true },
    { label: 'Speed-up', cell: ({ ratio }) => figure(ratio, (value) => value.toFixed(2)), numeric: true },
    { label: 'CPU time on packets', cell: ({ steady }) => figure(steady?.cpu_seconds, formatDuration), numeric: true },
    { label: 'Peak memory', cell: ({ peak }) => figure(peak, formatBytes), numeric: true },
  ]);
  const figures = rows.map(({ trial, workers, steady, ratio, peak }) => ({
    trial: trial.name,
    trace: results.traces[trial.trace]?.name ?? null,
    workers,
    ...steadyFigures(steady),
    speed_up: ratio,
    peak_rss_bytes: peak,
  }));
  return { name: 'scaling', title: 'Scaling with workers', table, figures };
}

export function scalingSection(results: Results, { name, title, table }: ReportTable): Section | false {
  const charts = results.trials.map(({ scaling = [], trace }) => {
    const rows = scaling.flatMap(({ workers, steady }): Estimate[] => {
      if (!steady) return [];
      const { packets_per_second: value, packets_per_second_low: low, packets_per_second_high: high } = steady;
      return [{ label: plural(workers, 'worker'), text: formatRate(value, 'pkt'), value, low, high, colour: 0 }];
    });
    const caption = `Packets a second${results.traces.length > 1 ? ` on ${results.traces[trace]?.name}` : ''}`;
    return rows.length > 1 ? chartFigure(caption, { type: 'estimates', unit: 'count', rows }) : undefined;
  });
  const note =
    `The engine could use ${plural(results.settings.processors ?? 0, 'processor')}. With a trace, one thread reads ` +
    'for all the workers, so light rules scale less well here than in a live capture.';
  return table.rows.length > 0 && { id: name, title, note, body: [chartRow(charts), tableHtml(table)] };
}

export function rulesTable(results: Results): ReportTable {
  const rules = slowRules(results);
  const table = tableOf(rules, [
    { label: 'sid', cell: ({ sid }) => figure(sid, String), numeric: true },
    { label: 'Rule', cell: ({ file, line }) => `${file}, line ${line}` },
    { label: 'Trace', cell: ({ trial }) => (results.traces.length > 1 ? results.traces[trial.trace]?.name : '') },
    { label: 'Adds', cell: ({ cost }) => differenceCell(cost, 'cpu_seconds'), numeric: true },
    { label: "Share of its trial's rules", cell: ({ share }) => figure(share, formatShare), numeric: true },
  ]);
  const figures = rules.map(({ trial, cost, ...rule }) => ({
    trial: trial.name,
    trace: results.traces[trial.trace]?.name ?? null,
    ...rule,
    ...comparisonFigures('cost', cost),
  }));
  return { name: 'rules', title: 'Slowest rules', table, figures };
}

export function rulesSection(results: Results, { name, title, table }: ReportTable): Section | false {
  if (results.provenance.engine.name !== 'suricata') return false;
  if (table.rows.length > 0) {
    return { id: name, title, note: 'Each rule was timed alone, against a run with no rules.', body: tableHtml(table) };
  }
  const note = results.settings.profile
    ? 'No single rule is measurably slow.'
    : 'benchmark --profile searches for them.';
  return { id: name, title, note, body: [] };
}
