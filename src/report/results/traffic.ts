// What is in the traces.
import type { Results, ResultTrace } from '../../results/model.ts';
import { formatBytes, formatCount, formatDuration, plural } from '../../system/units.ts';
import type { ReportTable } from '../model.ts';
import { type Colour, chartFigure, chartRow, type Estimate, legend, type Series } from '../page/chart.ts';
import { formatShare, joinParts } from '../page/format.ts';
import { type Content, html } from '../page/html.ts';
import type { Section } from '../page/layout.ts';
import { figure, tableOf } from '../page/table.ts';
import { timeFigure } from './time-figure.ts';

const PALETTE_SIZE = 8;

const SPELLINGS = new Map([
  ['icmpv6', 'ICMPv6'],
  ['other_ip', 'other IP'],
  ['other', 'other'],
]);

interface Share {
  name: string;
  packets: number;
  share: number;
}

function spell(name: string): string {
  return SPELLINGS.get(name) ?? name.toUpperCase();
}

function sharesOf(counts: Record<string, number | undefined>, total: number): Share[] {
  return Object.entries(counts)
    .map(([name, packets = 0]) => ({ name, packets, share: packets / Math.max(total, 1) }))
    .sort((a, b) => b.packets - a.packets);
}

export function protocolsTable({ traces }: Results): ReportTable {
  const figures = traces.flatMap(({ name: trace, protocols, services, packets }) => [
    ...sharesOf(protocols, packets).map((share) => ({ trace, layer: 'protocol', ...share })),
    ...sharesOf(services, packets).map((share) => ({ trace, layer: 'service', ...share })),
  ]);
  const table = tableOf(figures, [
    { label: 'Trace', cell: ({ trace }) => (traces.length > 1 ? trace : '') },
    { label: 'Layer', cell: ({ layer }) => layer },
    { label: 'Name', cell: ({ name }) => spell(name) },
    { label: 'Packets', cell: ({ packets }) => figure(packets, formatCount), numeric: true },
    { label: 'Share', cell: ({ share }) => figure(share, formatShare), numeric: true },
  ]);
  return { name: 'protocols', title: 'Protocol mix', table, figures };
}

function describeTrace({ packets, bytes, duration }: ResultTrace): string {
  return `${plural(packets, 'packet')}, ${formatBytes(bytes)} over ${formatDuration(duration)}`;
}

export function trafficSection({ traces }: Results): Section | undefined {
  if (traces.length === 0) return undefined;
  const body = traces.map((trace) => [
    traces.length > 1 && html`<h3>${trace.name}</h3>`,
    html`<p class="note">${joinParts([describeTrace(trace), ...trace.changes])}</p>`,
    trace.packets > 0 && traceCharts(trace),
  ]);
  return { id: 'protocols', title: 'Protocol mix', body };
}

function traceCharts({ protocols, services, packets: total, buckets, duration }: ResultTrace): Content {
  const colourAt = (place: number): Colour => (place < PALETTE_SIZE ? place : 'rest');
  const bar = ({ name, packets, share }: Share, colour: Colour): Estimate => {
    const text = `${formatCount(packets)} (${formatShare(share)})`;
    return { label: spell(name), text, value: share, low: null, high: null, colour };
  };
  const mix = sharesOf(protocols, total);
  const series = mix.map(({ name }, place): Series => {
    const points = buckets.map((bucket): [number, number] => [
      bucket.offset,
      new Map(Object.entries(bucket.protocols)).get(name) ?? 0,
    ]);
    return { label: spell(name), colour: colourAt(place), points };
  });
  const ports = sharesOf(services, total).map((share) => bar(share, 'rest'));
  const rows = mix.map((share, place) => bar(share, colourAt(place)));
  const step = duration / buckets.length;
  const timeLabel = 'time into the trace';
  return [
    chartRow([
      chartFigure('Packets by protocol', { type: 'estimates', unit: 'share', rows }),
      ports.length > 0
        ? chartFigure('Packets by well-known port', { type: 'estimates', unit: 'share', rows: ports })
        : undefined,
    ]),
    step > 0 && [
      timeFigure(`Packets in each ${formatDuration(step)}`, {
        type: 'stacks',
        unit: 'count',
        timeLabel,
        step,
        series,
      }),
      legend(series),
    ],
  ];
}
