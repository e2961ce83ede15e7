// The small parts that pages are made of.
import { type Content, type Html, html } from './html.ts';

export type Tone = 'good' | 'bad' | 'warn' | 'quiet';

export function badge(text: string, tone: Tone): Html {
  return html`<span class="badge ${tone}">${text}</span>`;
}

export interface Tile {
  label: string;
  /** A tile with no value is left out. */
  value: Content;
  detail?: Content;
}

/** A row of headline figures. */
export function tiles(list: readonly Tile[]): Html {
  const items = list
    .filter((tile) => tile.value)
    .map(
      ({ label, value, detail }) =>
        html`<div><dt>${label}</dt><dd>${value}${detail && html`<small>${detail}</small>`}</dd></div>`,
    );
  return html`<dl class="tiles">${items}</dl>`;
}

/** A list of names and values. Those with no value are left out. */
export function definitions(pairs: readonly (readonly [string, Content])[]): Html {
  const items = pairs
    .filter(([, value]) => value || value === 0)
    .map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`);
  return html`<dl class="facts">${items}</dl>`;
}

/** More than this would push the figures off the first screen. */
const MOST_CAUTIONS = 4;

/** Things that the reader should know before trusting the page. */
export function cautions(messages: readonly string[]): Content {
  const list = (items: readonly string[]): Html => html`<ul>${items.map((item) => html`<li>${item}</li>`)}</ul>`;
  const rest = messages.slice(MOST_CAUTIONS);
  const more = rest.length > 0 && folded(`${rest.length} more`, list(rest));
  return messages.length > 0 && html`<aside class="cautions">${list(messages.slice(0, MOST_CAUTIONS))}${more}</aside>`;
}

export function folded(summary: Content, body: Content): Html {
  return html`<details><summary>${summary}</summary>${body}</details>`;
}

/** What the page has found. The first sentence stands out. */
export function answer(sentences: readonly string[]): Html {
  return html`<div class="answer">${sentences.map((sentence) => html`<p>${sentence}</p>`)}</div>`;
}
