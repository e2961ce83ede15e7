// The tables and sections on sizing, on scaling with workers, and on slow rules.
import type { Trial } from '../../benchmark/model.ts';
import { median } from '../../benchmark/statistics.ts';
import { formatPart, inspectionOf, isLow } from '../../results/inspection.ts';
import type { Results } from '../../results/model.ts';
import { formatRange, formatRate, hasOnlyLowerBound } from '../../results/rates.ts';
import { formatCores, UNKNOWN } from '../../results/sizing/describe.ts';
import { aboutScalingClock, describeLoad, speedUp } from '../../results/sizing/loads.ts';
import { type Sized, sizeTrial } from '../../results/sizing/size.ts';
import { slowRules } from '../../results/slow-rules.ts';
import { formatBytes, formatCount, formatDuration, plural } from '../../system/units.ts';
import type { ReportTable } from '../model.ts';
import { chartFigure, chartRow, type Estimate } from '../page/chart.ts';
import { formatShare, joinParts } from '../page/format.ts';
import type { Section } from '../page/layout.ts';
import { type Cell, type Figures, figure, tableHtml, tableOf } from '../page/table.ts';
import { comparisonFigures, differenceCell, rangeCell, steadyCell, steadyFigures } from './trials.ts';

interface SizingRow {
  trial: Trial;
  sizing: Sized | undefined;
  /** Why there is no figure. */
  reason: string;
}

export function sizingTable(results: Results, lineRate: number | undefined): ReportTable {
  const all = results.trials.flatMap((trial): SizingRow[] => {
    if (lineRate === undefined || !trial.statistics) return [];
    const outcome = sizeTrial(results, trial, lineRate);
    const isKnown = typeof outcome !== 'string';
    return [{ trial, sizing: isKnown ? outcome : undefined, reason: isKnown ? '' : UNKNOWN[outcome][0] }];
  });
  const rows = all.some(({ sizing }) => sizing) ? all : [];
  const traceName = ({ trial }: SizingRow): string | null => results.traces[trial.trace]?.name ?? null;
  const table = tableOf(rows, [
    { label: 'With', cell: ({ trial }) => describeLoad(results, trial) },
    { label: 'Trace', cell: (row) => (results.traces.length > 1 ? traceName(row) : '') },
    {
      label: 'Cores',
      cell: ({ sizing }) =>
        sizing
          ? rangeCell(sizing.cores, formatCores, formatRange(sizing.cores_low, sizing.cores_high, formatCores))
          : 'not known',
      numeric: true,
    },
    { label: 'Memory', cell: ({ sizing }) => sizing && memoryCell(sizing), numeric: true },
    {
      label: 'Extrapolated',
      cell: ({ sizing }) =>
        sizing &&
        (joinParts([sizing.cores_extrapolated && 'cores', sizing.memory_extrapolated && 'memory'], ', ') || 'nothing'),
    },
    { label: 'Note', cell: (row) => row.reason || aboutSkipping(results, row) || aboutFewerCores(results, row, rows) },
  ]);
  const figures = rows.flatMap((row) => (row.sizing ? { ...sizingFigures(row.sizing), trace: traceName(row) } : []));
  const title = lineRate === undefined ? 'Sizing' : `Sizing for ${formatRate(lineRate, 'bit')}`;
  return { name: 'sizing', title, table, figures };
}

function memoryCell({ memory_bytes: bytes, memory_bytes_low: low, memory_bytes_high: high }: Sized): Cell {
  const range = formatRange(low, high, formatBytes);
  return high === null ? { text: range, order: low } : rangeCell(bytes, formatBytes, range);
}

function sizingFigures({ basis: { factors, bits_per_second, quiet_runs }, ...sizing }: Sized): Figures {
  const named = Object.entries(factors).map(([name, factor]) => [`factor_${name}`, factor]);
  return { ...sizing, worker_bits_per_second: bits_per_second, quiet_runs, ...Object.fromEntries(named) };
}

function aboutSkipping(results: Results, { trial }: SizingRow): string {
  const inspection = inspectionOf(results, trial);
  return isLow(inspection) ? `only while ${formatPart(1 - inspection.share)} of the traffic is skipped` : '';
}

/** Explains why a trial that loads more than another seems to need fewer cores. */
function aboutFewerCores(results: Results, { trial, sizing }: SizingRow, rows: readonly SizingRow[]): string {
  const earlier = rows
    .slice(
      0,
      rows.findIndex((row) => row.trial === trial),
    )
    .filter((row) => row.trial.trace === trial.trace);
  const [most] = (results.settings.additive ? earlier : earlier.slice(0, 1))
    .filter((row) => row.sizing && sizing && row.sizing.cores > sizing.cores)
    .sort((a, b) => (b.sizing?.cores ?? 0) - (a.sizing?.cores ?? 0));
  if (!most) return '';
  const isClear = (sizing?.cores_high ?? Number.POSITIVE_INFINITY) < (most.sizing?.cores_low ?? 0);
  const reason = isClear ? 'what it adds saves work, as a pass rule or a filter does' : 'the difference is noise';
  return `fewer than with ${describeLoad(results, most.trial)}: ${reason}`;
}

export function sizingSection({ name, title, table }: ReportTable): Section | false {
  const note =
    "Cores like this machine's, on traffic like the trace's, spread evenly over the workers. They include the " +
    "kernel's work in capturing, but no reserve for more rules or costlier traffic.";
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
    { label: 'Note', cell: ({ trial, workers }) => (workers === 1 ? aboutScalingClock(trial) : '') },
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
      const row = { label: plural(workers, 'worker'), low, high, colour: 0 };
      return hasOnlyLowerBound(steady)
        ? [{ ...row, text: formatRange(low, high, formatCount), value: null }]
        : [{ ...row, text: formatRate(value, 'pkt'), value }];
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
    {
      label: "Share of its trial's rules",
      cell: ({ share, cost }) => (cost.verdict === 'higher' ? figure(share, formatShare) : 'not known'),
      numeric: true,
    },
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
