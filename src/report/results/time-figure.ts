// A chart over time, with its figures in a table for those who have no pointer, no script or no sight of its colours.
import { formatDuration } from '../../system/units.ts';
import { type Chart, chartFigure, FORMATS, type Series } from '../page/chart.ts';
import { type Html, html } from '../page/html.ts';
import { folded } from '../page/parts.ts';
import { type Column, figure, type Table, tableHtml, tableOf } from '../page/table.ts';

type TimeChart = Extract<Chart, { series: Series[] }>;

/** Lines have up to 400 points each, at different times. The table shows the lines at this many common times. */
const MOMENTS = 10;

export function timeFigure(caption: string, chart: TimeChart): Html {
  const table = chart.type === 'lines' ? linesTable(chart) : stacksTable(chart);
  return html`<div>${chartFigure(caption, chart)}${folded(`${caption}, as a table`, tableHtml(table, false))}</div>`;
}

/** A row for each line: its highest point, and its latest value at each moment until it ends. */
function linesTable({ series, unit }: TimeChart): Table {
  const endOf = ({ points }: Series): number => points.at(-1)?.[0] ?? 0;
  const step = Math.max(...series.map(endOf)) / MOMENTS;
  const moments = Array.from({ length: step > 0 ? MOMENTS : 0 }, (_, index): Column<Series> => {
    const moment = (index + 1) * step * (1 + 1e-9);
    const valueAt = (line: Series): number | undefined =>
      endOf(line) > moment - step ? line.points.findLast(([time]) => time <= moment)?.[1] : undefined;
    return {
      label: `By ${formatDuration(moment)}`,
      cell: (line) => figure(valueAt(line), FORMATS[unit]),
      numeric: true,
    };
  });
  const highest = ({ points }: Series): number => points.reduce((most, [, value]) => Math.max(most, value), 0);
  return tableOf(series, [
    { label: 'Trial', cell: ({ label }) => label },
    { label: 'Highest', cell: (line) => figure(highest(line), FORMATS[unit]), numeric: true },
    ...moments,
  ]);
}

/** A row for each step. All the series have the same steps. */
function stacksTable({ series, unit }: TimeChart): Table {
  const steps = series[0]?.points.map(([time], index) => ({ time, index })) ?? [];
  return tableOf(steps, [
    { label: 'From', cell: ({ time }) => figure(time, formatDuration), numeric: true },
    ...series.map(({ label, points }): Column<{ index: number }> => {
      return { label, cell: ({ index }) => figure(points[index]?.[1], FORMATS[unit]), numeric: true };
    }),
  ]);
}
