// The script of a page about benchmarks.
import { drawCharts } from './charts.ts';
import { enhanceTables } from './tables.ts';

/** A click on a frame widens it to the whole graph, and a click on one of its callers goes back. */
function zoomOnClick(graph: Element): void {
  graph.addEventListener('click', ({ target }) => {
    const chosen = (target as Element).closest('.frame');
    if (!chosen) return;
    for (const frame of graph.querySelectorAll('.zoomed')) frame.classList.remove('zoomed');
    for (let frame: Element | null = chosen; frame && frame !== graph; frame = frame.parentElement) {
      frame.classList.add('zoomed');
    }
  });
}

/** Shows the panel that the picker selects. The options and the panels are in the same order. */
function showChosenPanel(picker: HTMLSelectElement): void {
  const panels = [...(picker.closest('section')?.querySelectorAll<HTMLElement>('.panel') ?? [])];
  picker.addEventListener('change', () => {
    for (const [index, panel] of panels.entries()) panel.hidden = index !== picker.selectedIndex;
  });
}

enhanceTables(document);
drawCharts(document);
document.querySelectorAll('.flame').forEach(zoomOnClick);
document.querySelectorAll<HTMLSelectElement>('.picker select').forEach(showChosenPanel);
