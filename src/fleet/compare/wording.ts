// Formats changes as text, for the terminal, pages and mail.
import { oneLine } from '../../system/printable.ts';
import { formatBytes, formatCount, plural } from '../../system/units.ts';
import { type Change, type Difference, isUrgent } from './diff.ts';

const SIGNS: Record<Change['kind'], string> = { added: '+', removed: '-', changed: '~' };

const BYTE_FIELDS =
  /^(memory|cache|size|used|available|free|buffers|cached|shared|swap_\w+|huge_page_size|(\w*memory|soft|hard)_limit|receive_buffer_\w+|free_bytes)$/;

/** Enough of a file's hash to tell two hashes apart. */
export const HASH_SHOWN = 12;
/** How many names a sentence lists before it gives a count. */
const MOST_LISTED = 8;

/**
 * Whether a field of Brig's own sections is a number of bytes. It does not apply to other tools' output, such as
 * Facter's.
 */
export function isByteField(name: string): boolean {
  return BYTE_FIELDS.test(name);
}

export function subjectOf({ item, field }: Change): string {
  return field ? `${item}: ${field === 'sha256' ? 'content' : field}` : item;
}

/** The values before and after, with sizes in units where the rounded sizes still differ. */
export function valuesOf({ item, field, before, after }: Change): [before: string | null, after: string | null] {
  if (field === 'sha256') return [before?.slice(0, HASH_SHOWN) ?? null, after?.slice(0, HASH_SHOWN) ?? null];
  const isSize = isByteField(field ?? item) && /^\d+ \d+$/.test(`${before} ${after}`);
  const [was, is] = [formatBytes(Number(before)), formatBytes(Number(after))];
  return isSize && was !== is ? [was, is] : [before, after];
}

export function describeChange(change: Change): string {
  const [before, after] = valuesOf(change).map((value) => value?.replace(/\s*\n\s*/g, ' '));
  const detail = change.kind === 'changed' ? `${before || '(none)'} -> ${after || '(none)'}` : (after ?? before);
  return oneLine(`${SIGNS[change.kind]} ${subjectOf(change)}${detail ? `  ${detail}` : ''}`);
}

/** Up to `limit` of a file's changed lines. */
export function formatLines(text: string | undefined, limit: number = Infinity): string[] {
  if (text === undefined) return [];
  if (text === '') return ['(no visible line differs: the change is in a masked secret, or in a line end)'];
  const lines = text.split('\n');
  return lines.length > limit
    ? [...lines.slice(0, limit), `… and ${plural(lines.length - limit, 'more line')}`]
    : lines;
}

/** `a, b, c and 12 more`. */
export function listNames(names: readonly string[], limit: number = MOST_LISTED): string {
  const more = names.length > limit ? ` and ${formatCount(names.length - limit)} more` : '';
  return oneLine(`${names.slice(0, limit).join(', ')}${more}`);
}

/** `2 new listeners, 14 in packages`. */
export function summarizeChanges(changes: readonly Change[]): string {
  const counts = new Map<string, number>();
  for (const change of changes) {
    const heading = headingOf(change);
    counts.set(heading, (counts.get(heading) ?? 0) + 1);
  }
  const parts = [...counts].map(([heading, count]) =>
    heading.includes(' ') ? plural(count, heading.slice(0, -1), heading) : `${count} in ${heading}`,
  );
  return parts.join(', ');
}

function headingOf(change: Change): string {
  const { section, kind } = change;
  if (section === 'events') return 'new events';
  if (!isUrgent(change)) return section;
  if (section === 'capture_processes') return kind === 'added' ? 'new captures' : 'stopped captures';
  return `new ${section === 'trust' ? 'trusted logins' : section}`;
}

/** The changes under their headings. */
export function formatChanges(changes: readonly Change[], mostLines?: number): string[] {
  return changes.flatMap((change, index) => {
    const previous = changes[index - 1];
    const heading = headingOf(change);
    return [
      ...(previous && headingOf(previous) === heading ? [] : [oneLine(heading)]),
      `  ${describeChange(change)}`,
      ...formatLines(change.lines, mostLines).map((line) => `      ${line}`),
    ];
  });
}

/** `Not compared in full: cron, trust (ok, then denied).`, or nothing. */
export function describeUncompared({ not_compared }: Difference): string | undefined {
  const byStates = new Map<string, string[]>();
  for (const { section, before, after, fields } of not_compared) {
    const states = fields
      ? `without ${listNames(fields)}`
      : before === after
        ? `${before} in both`
        : `${before}, then ${after}`;
    byStates.set(states, [...(byStates.get(states) ?? []), section]);
  }
  const parts = [...byStates].map(([states, sections]) => oneLine(`${sections.join(', ')} (${states})`));
  return parts.length > 0 ? `Not compared in full: ${parts.join('; ')}.` : undefined;
}

/** `Compared with version 4, the last to show them: users, cron.` for each such version. */
export function describeBases(comparedWith: Record<string, number> = {}): string[] {
  const entries = Object.entries(comparedWith);
  return [...new Set(Object.values(comparedWith))].map((version) => {
    const sections = entries.filter(([, number]) => number === version).map(([section]) => section);
    return `Compared with version ${version}, the last to show them: ${listNames(sections)}.`;
  });
}
