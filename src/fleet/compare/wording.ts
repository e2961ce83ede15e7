// Formats changes as text, for the terminal, pages and mail.
import { formatBytes, plural } from '../../system/units.ts';
import { type Change, type Difference, isUrgent } from './diff.ts';

const SIGNS: Record<Change['kind'], string> = { added: '+', removed: '-', changed: '~' };

const BYTE_FIELDS = /^(memory|cache|size|used|available|free|swap_\w+|huge_page_size|(memory|soft|hard)_limit)$/;

/**
 * Whether a field of Brig's own sections is a number of bytes. It does not apply to other tools' output, such as
 * Facter's.
 */
export function isByteField(name: string): boolean {
  return BYTE_FIELDS.test(name);
}

export function subjectOf({ item, field }: Change): string {
  return field ? `${item}: ${field}` : item;
}

/** The values before and after, with sizes in units where those still tell them apart. */
export function valuesOf({ item, field, before, after }: Change): [before: string | null, after: string | null] {
  const isSize = isByteField(field ?? item) && /^\d+ \d+$/.test(`${before} ${after}`);
  const [was, is] = [formatBytes(Number(before)), formatBytes(Number(after))];
  return isSize && was !== is ? [was, is] : [before, after];
}

export function describeChange(change: Change): string {
  const [before, after] = valuesOf(change).map((value) => value?.replace(/\s*\n\s*/g, ' '));
  const detail = change.kind === 'changed' ? `${before ?? '(none)'} -> ${after ?? '(none)'}` : (after ?? before);
  return `${SIGNS[change.kind]} ${subjectOf(change)}${detail ? `  ${detail}` : ''}`;
}

/** `2 new listeners, 14 in packages`. */
export function summarizeChanges(changes: readonly Change[]): string {
  const counts = new Map<string, number>();
  for (const change of changes) {
    const heading = headingOf(change);
    counts.set(heading, (counts.get(heading) ?? 0) + 1);
  }
  const parts = [...counts].map(([heading, count]) =>
    heading.startsWith('new ') ? plural(count, heading.slice(0, -1), heading) : `${count} in ${heading}`,
  );
  return parts.join(', ');
}

function headingOf(change: Change): string {
  return isUrgent(change) ? `new ${change.section === 'trust' ? 'trusted logins' : change.section}` : change.section;
}

/** The changes under their headings. */
export function formatChanges(changes: readonly Change[]): string[] {
  return changes.flatMap((change, index) => {
    const previous = changes[index - 1];
    const heading = headingOf(change);
    return [...(previous && headingOf(previous) === heading ? [] : [heading]), `  ${describeChange(change)}`];
  });
}

/** `Not compared in full: cron, trust (ok, then denied).`, or nothing. */
export function describeUncompared({ not_compared }: Difference): string | undefined {
  const byStates = new Map<string, string[]>();
  for (const { section, before, after } of not_compared) {
    const states = `${before}, then ${after}`;
    byStates.set(states, [...(byStates.get(states) ?? []), section]);
  }
  const parts = [...byStates].map(([states, sections]) => `${sections.join(', ')} (${states})`);
  return parts.length > 0 ? `Not compared in full: ${parts.join('; ')}.` : undefined;
}
