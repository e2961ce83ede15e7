// What a page tells its script about a chart. browser/charts.ts draws the chart.
import { formatBytes, formatCount, formatDuration } from '../../system/units.ts';
import { formatShare } from './format.ts';
import { dataElement, type Html, html } from './html.ts';

export type Unit = 'seconds' | 'bytes' | 'share' | 'count';

export const FORMATS: Record<Unit, (value: number) => string> = {
  seconds: formatDuration,
  bytes: formatBytes,
  share: formatShare,
  count: formatCount,
};

/** An index in the palette, or what the mark means. */
export type Colour = number | 'rest' | 'good' | 'bad';

export interface Estimate {
  label: string;
  /** The formatted value. */
  text: string;
  /** Null if only the interval is known. */
  value: number | null;
  low: number | null;
  /** Null when `low` is set means that there is no upper bound. */
  high: number | null;
  colour: Colour;
  /**
   * The single measurements behind the value. If they are given, the value is drawn as a dot among them, not as a bar
   * from zero.
   */
  points?: number[];
}

export interface Series {
  label: string;
  colour: Colour;
  points: [seconds: number, value: number][];
}

export type Chart =
  | { type: 'estimates'; unit: Unit; rows: Estimate[] }
  | { type: 'lines'; unit: Unit; timeLabel: string; series: Series[] }
  | { type: 'stacks'; unit: Unit; timeLabel: string; step: number; series: Series[] };

export function cssColour(colour: Colour): string {
  return colour === 'good' || colour === 'bad' ? `var(--${colour})` : `var(--series-${colour})`;
}

export function chartFigure(caption: string, chart: Chart): Html {
  return html`<figure class="chart"><figcaption>${caption}</figcaption>${dataElement(chart)}<div></div></figure>`;
}

/** Figures next to each other where there is room. Undefined figures are left out. */
export function chartRow(figures: readonly (Html | undefined)[]): Html {
  return html`<div class="charts">${figures}</div>`;
}

export function legend(entries: readonly Pick<Series, 'label' | 'colour'>[]): Html {
  const items = entries.map(
    ({ label, colour }) => html`<li><i style="background:${cssColour(colour)}"></i>${label}</li>`,
  );
  return html`<ul class="legend">${items}</ul>`;
}
