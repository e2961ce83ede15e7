// Compares an inventory with the host's earlier ones. If the previous inventory did not see a section, the last one
// that did is used, so that one filtered or timed-out inventory can't hide a change.
import type { Inventory } from '../../inventory/model.ts';
import { type Change, type Difference, diffSection, type Uncompared, uncompared, urgentFirst } from './diff.ts';
import { comparedSections, coverageOf, sawLess, visibilityOf } from './visibility.ts';

/** An earlier inventory, which is read only if it is needed. `read` gives undefined if its file is damaged or gone. */
export interface Earlier {
  number: number;
  read(): Inventory | undefined;
}

export interface HistoryDifference extends Difference {
  /** The sections that were compared with a version before the previous one, and that version's number. */
  compared_with?: Record<string, number>;
}

/** `older` gives the versions before `previous`, newest first. */
export function diffWithHistory(
  now: Inventory,
  previous: Inventory,
  older: () => Iterable<Earlier>,
  sections: readonly string[] = comparedSections(previous, now),
): HistoryDifference {
  const changes: Change[][] = [];
  const notCompared: Uncompared[] = [];
  const comparedWith: [string, number][] = [];
  for (const section of sections) {
    const recent = diffSection(previous, now, section);
    const base = sawLess(previous, now, section) ? findBase(now, previous, older(), section) : undefined;
    changes.push(recent);
    if (base) {
      const reported = [recent, ...base.skipped.map((skipped) => diffSection(base.inventory, skipped, section))];
      const known = new Set(reported.flat().map(subjectKey));
      changes.push(diffSection(base.inventory, now, section).filter((change) => !known.has(subjectKey(change))));
      comparedWith.push([section, base.number]);
    }
    const gap = uncompared(base?.inventory ?? previous, now, section, sections);
    if (gap) notCompared.push(gap);
  }
  return {
    changes: urgentFirst(changes.flat()),
    not_compared: notCompared,
    ...(comparedWith.length > 0 && { compared_with: Object.fromEntries(comparedWith) }),
  };
}

function subjectKey({ item, field }: Change): string {
  return JSON.stringify([item, field]);
}

interface Base {
  number: number;
  inventory: Inventory;
  /** The later inventories that saw a part of the section. What they showed has been reported already. */
  skipped: Inventory[];
}

/** The newest version that saw as much of the section as `now`. Failing that, the one that saw the most. */
function findBase(now: Inventory, previous: Inventory, older: Iterable<Earlier>, section: string): Base | undefined {
  const skipped = [previous];
  let best: Base | undefined;
  for (const { number, read } of older) {
    const inventory = read();
    if (!inventory || !visibilityOf(inventory, section).readable) continue;
    if (!sawLess(inventory, now, section)) return { number, inventory, skipped };
    const rival = best?.inventory ?? previous;
    if (sawLess(rival, inventory, section) && !sawLess(inventory, rival, section)) {
      best = { number, inventory, skipped: [...skipped] };
    }
    // If `now` is itself incomplete, no version can match it, so the first that can be compared will do.
    if (['timeout', 'failed'].includes(coverageOf(now, section))) return best;
    skipped.push(inventory);
  }
  return best;
}

/** The sections of which `now` shows less than earlier inventories did. `lost` is the same list for `previous`. */
export function sectionsNoLongerSeen(now: Inventory, previous: Inventory, lost: readonly string[]): string[] {
  return comparedSections(previous, now).filter((section) => {
    const coverage = coverageOf(now, section);
    const isWhole = coverage === 'ok' && visibilityOf(now, section).unseen.length === 0;
    if (isWhole) return false;
    if (!lost.includes(section)) return sawLess(now, previous, section) && !sawLess(previous, now, section);
    // `unsupported` twice in a row means that the tool or the hardware is gone.
    const hasRecovered = sawLess(previous, now, section) && ['ok', 'denied', 'filtered'].includes(coverage);
    return !hasRecovered && coverage !== 'unsupported';
  });
}
