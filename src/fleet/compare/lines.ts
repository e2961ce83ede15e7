// The changed lines of a configuration file. This also runs in the browser, so it imports nothing from Node.
import { diffArrays } from 'diff';

/** The time to find the shortest difference grows with the square of its length, so the search stops at this length. */
const MOST_EDITS = 1000;

/**
 * The lines that differ, each as `-12: text` or `+12: text`. A removed line has its number in the earlier text, and an
 * added one has its number in the later text.
 */
export function changedLines(before: string, after: string): string {
  const [old, fresh] = [linesOf(before), linesOf(after)];
  const parts = diffArrays(old, fresh, { maxEditLength: MOST_EDITS }) ?? [
    { value: old, removed: true, added: false },
    { value: fresh, removed: false, added: true },
  ];
  const lines: string[] = [];
  let [oldNumber, freshNumber] = [0, 0];
  for (const { value, added, removed } of parts) {
    for (const text of value) {
      if (!added) oldNumber++;
      if (!removed) freshNumber++;
      if (added) lines.push(`+${freshNumber}: ${text}`);
      if (removed) lines.push(`-${oldNumber}: ${text}`);
    }
  }
  return lines.join('\n');
}

function linesOf(text: string): string[] {
  return text === '' ? [] : text.replace(/\n$/, '').split('\n');
}
