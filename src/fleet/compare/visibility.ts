// How much of a section an inventory shows. What it could not see is not known to be absent.
import { type Inventory, SECTION_NAMES, type SectionStatus } from '../../inventory/model.ts';
import { NEVER_COMPARED, sectionOf } from './items.ts';

export interface Visibility {
  /** The section's state, or `absent` where the inventory doesn't mention it. */
  state: string;
  /** The section can be compared: it is present, or it is known to be empty. */
  readable: boolean;
  /** The names of the fields and settings that are missing for a reason. */
  unseen: string[];
}

/** These sections come first, since they are the ones that an intruder would change. */
const URGENT_SECTIONS = ['listeners', 'users', 'trust', 'groups'];

/** The sections to compare, in the order in which to show them, with any that only a newer Brig knows at the end. */
export function comparedSections(...inventories: Inventory[]): string[] {
  const named = inventories.flatMap((inventory) => Object.keys(inventory.status));
  return [...new Set([...URGENT_SECTIONS, ...SECTION_NAMES, ...named])].filter(
    (name) => !NEVER_COMPARED.includes(name),
  );
}

export function statusOf(inventory: Inventory, section: string): SectionStatus | undefined {
  return Object.hasOwn(inventory.status, section) ? inventory.status[section] : undefined;
}

export function visibilityOf(inventory: Inventory, section: string): Visibility {
  const status = statusOf(inventory, section);
  const present = sectionOf(inventory, section) !== undefined;
  const state = status?.state ?? (present ? 'ok' : 'absent');
  return { state, readable: present || state === 'ok', unseen: Object.keys(status?.fields ?? {}) };
}
