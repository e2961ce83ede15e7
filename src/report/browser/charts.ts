// Draws the charts with Observable Plot. They are SVG coloured by the style sheet, so dark mode and print need no redraw.
import * as Plot from '@observablehq/plot';
import { formatDuration } from '../../system/units.ts';
import { type Chart, cssColour, type Estimate, FORMATS, type Series, type Unit } from '../page/chart.ts';

type ChartOf<Type> = Extract<Chart, { type: Type }>;

const LONG_TIMES = [
  [86_400, 'd'],
  [3600, 'h'],
  [60, 'min'],
] as const;

const FONT_SIZE = 12;
/** An upper estimate of a letter's width, in pixels. */
const LETTER_WIDTH = 6.9;
const ROW_HEIGHT = 49;
/** The height of the band that holds a row's marks. The row's label is above the band. */
const TRACK_HEIGHT = 21;
const PIXELS_PER_TICK = 105;

export function drawCharts(root: ParentNode): void {
  for (const figure of root.querySelectorAll('figure.chart')) {
    const chart: Chart = JSON.parse(figure.querySelector('script')?.textContent ?? '');
    const canvas = figure.querySelector('div') as HTMLElement;
    let drawnWidth = 0;
    const draw = (): void => {
      if (canvas.clientWidth === drawnWidth || canvas.clientWidth === 0) return;
      drawnWidth = canvas.clientWidth;
      const options = chart.type === 'estimates' ? estimates(chart, drawnWidth) : overTime(chart, drawnWidth);
      const ariaLabel = figure.querySelector('figcaption')?.textContent;
      const style = { fontSize: `${FONT_SIZE}px`, fontFamily: 'inherit', overflow: 'visible' };
      canvas.replaceChildren(Plot.plot({ ...options, width: drawnWidth, ariaLabel, style }));
    };
    draw();
    new ResizeObserver(draw).observe(canvas);
  }
}

/** Scales an axis to the unit of its labels, so that ticks fall on round numbers of KiB, minutes or hours. */
function axisUnit(unit: Unit, values: readonly number[]): { size: number; tickFormat: (tick: number) => string } {
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
  const long = unit === 'seconds' && LONG_TIMES.find(([seconds]) => largest >= 3 * seconds);
  if (long) return { size: long[0], tickFormat: (tick) => `${tick} ${long[1]}` };
  const size = unit === 'bytes' ? 1024 ** Math.floor(Math.log2(largest) / 10) : 1;
  const format = (tick: number): string => (unit === 'count' && tick % 1 !== 0 ? '' : FORMATS[unit](tick * size));
  return { size, tickFormat: (tick) => (tick === 0 ? '0' : format(tick).replace('-', '−')) };
}

function shorten(text: string, letters: number): string {
  const kept = Math.max(Math.floor(letters / 2), 3);
  return text.length <= letters ? text : `${text.slice(0, kept)}…${text.slice(1 - kept)}`;
}

/** A row for each estimate. The name goes above the row, so that it fits on a phone too. */
function estimates({ unit, rows }: ChartOf<'estimates'>, width: number): Plot.PlotOptions {
  const placed = rows.map((row, place) => ({ ...row, place, fill: cssColour(row.colour) }));
  const runs = placed.flatMap(({ points = [], place, fill }) => points.map((value) => ({ value, place, fill })));
  const known = placed.filter(({ value }) => value !== null);
  const bars = known.filter(({ points }) => !points);
  const intervals = placed.filter(({ low, high }) => low !== null && high !== null);
  const unbounded = placed.filter(({ low, high }) => low !== null && high === null);
  const extent = [
    ...runs.map(({ value }) => value),
    ...rows.flatMap(({ value, low, high }) => [value ?? 0, low ?? 0, high ?? 0]),
  ];
  // An interval with no upper bound is an arrow that ends beyond every other mark.
  const beyond = 1.2 * Math.max(...extent);
  const { size, tickFormat } = axisUnit(unit, extent);
  const ticks = Math.max(width / PIXELS_PER_TICK, 2);
  const name = ({ label, text }: Estimate): string => shorten(label, width / LETTER_WIDTH - text.length - 3);
  const words = { y: 'place', dy: -TRACK_HEIGHT };
  return {
    height: (rows.length - 0.2) * ROW_HEIGHT + 34,
    marginTop: 8,
    marginLeft: 4,
    marginRight: 4,
    marginBottom: 26,
    x: {
      nice: true,
      zero: true,
      insetLeft: extent.some((value) => value < 0) ? 24 : 0,
      insetRight: 24,
      transform: (value) => value / size,
      label: null,
    },
    y: { domain: [rows.length - 0.75, -0.55], axis: null },
    marks: [
      Plot.ruleY(placed, { y: 'place', stroke: 'var(--wash)', strokeWidth: TRACK_HEIGHT }),
      // The grid has the background's colour, so it shows on the bands and not behind the labels.
      Plot.gridX({ ticks, stroke: 'var(--card)', strokeOpacity: 1, strokeWidth: 1.5 }),
      Plot.axisX({ ticks, tickFormat, tickSize: 0, color: 'var(--muted)' }),
      Plot.ruleY(bars, { y: 'place', x1: 0, x2: 'value', stroke: 'fill', strokeWidth: 13 }),
      Plot.ruleX(bars, {
        x: 0,
        y1: ({ place }) => place - TRACK_HEIGHT / ROW_HEIGHT / 2,
        y2: ({ place }) => place + TRACK_HEIGHT / ROW_HEIGHT / 2,
        stroke: 'var(--muted)',
      }),
      Plot.dot(runs, { y: 'place', x: 'value', fill: 'fill', fillOpacity: 0.55, r: 4 }),
      Plot.link(intervals, { y: 'place', x1: 'low', x2: 'high', strokeWidth: 1.2, marker: 'tick' }),
      Plot.link(unbounded, {
        y: 'place',
        x1: 'low',
        x2: () => beyond,
        strokeWidth: 1.2,
        markerStart: 'tick',
        markerEnd: 'arrow',
      }),
      Plot.dot(known, { y: 'place', x: 'value', fill: 'currentColor', r: 2.5, filter: ({ low }) => low !== null }),
      Plot.text(placed, { ...words, frameAnchor: 'left', text: name, title: 'label', fill: 'var(--ink)' }),
      Plot.text(placed, { ...words, frameAnchor: 'right', text: 'text', fill: 'var(--muted)' }),
    ],
  };
}

function overTime(chart: ChartOf<'lines' | 'stacks'>, width: number): Plot.PlotOptions {
  const points = chart.series.flatMap(pointsOf(chart.unit));
  const { size, tickFormat } = axisUnit(
    chart.unit,
    points.map(({ value }) => value),
  );
  const clock = axisUnit(
    'seconds',
    points.map(({ time }) => time),
  );
  const position = { x: 'time', y: 'value' };
  const marks =
    chart.type === 'lines'
      ? [
          Plot.line(points, { ...position, z: 'series', stroke: 'colour', strokeWidth: 'weight' }),
          Plot.dot(points, { ...position, fill: 'colour', r: 2.5, filter: 'sparse' }),
          Plot.tip(points, Plot.pointer({ ...position, title: 'title' })),
        ]
      : [
          Plot.rectY(points, {
            x1: 'time',
            x2: ({ time }) => time + chart.step,
            y: 'value',
            z: 'series',
            fill: 'colour',
            title: 'title',
            tip: true,
          }),
        ];
  return {
    height: 250,
    marginTop: 12,
    marginLeft: 62,
    marginBottom: 42,
    x: { zero: true, transform: (seconds) => seconds / clock.size },
    y: { zero: true, nice: true, transform: (value) => value / size },
    marks: [
      Plot.gridY({ ticks: 5 }),
      Plot.axisY({ ticks: 5, tickFormat, tickSize: 0, label: null, color: 'var(--muted)' }),
      Plot.axisX({
        ticks: Math.max(width / PIXELS_PER_TICK - 1, 2),
        tickFormat: clock.tickFormat,
        label: chart.timeLabel,
        labelAnchor: 'center',
        labelArrow: false,
        color: 'var(--muted)',
      }),
      Plot.ruleY([0], { stroke: 'var(--muted)' }),
      ...marks,
    ],
  };
}

interface Point {
  series: number;
  time: number;
  value: number;
  colour: string;
  weight: number;
  /** The point's series has too few points to be read as a line alone. */
  sparse: boolean;
  title: string;
}

function pointsOf(unit: Unit): (series: Series, index: number) => Point[] {
  return ({ label, colour, points }, series) =>
    points.map(([time, value]) => ({
      series,
      time,
      value,
      colour: cssColour(colour),
      weight: colour === 'rest' ? 1 : 1.8,
      sparse: points.length < 4,
      title: `${label}\n${FORMATS[unit](value)} at ${formatDuration(time)}`,
    }));
}
