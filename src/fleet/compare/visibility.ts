// How much of a section an inventory shows. An item that the inventory could not see may still exist.
import {
  type Inventory,
  mayBeFiltered,
  NOT_ASKED_FOR,
  SECTION_NAMES,
  type SectionStatus,
} from '../../inventory/model.ts';
import { FILE_TEXT, itemsOf, NEVER_COMPARED, sectionOf } from './items.ts';

export interface Visibility {
  /** The section's state, or `absent` where the inventory doesn't mention it. */
  state: string;
  /** The section can be compared: it is present, or it is known to be empty. */
  readable: boolean;
  /** The names of the fields and settings that are missing for a reason. */
  unseen: string[];
}

/** These sections come first, since they show a sensor that has stopped, and what an intruder would change. */
const URGENT_SECTIONS = ['capture_processes', 'listeners', 'users', 'trust', 'groups', 'config_files', 'rule_files'];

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
  // A file's text is optional, since its hash shows any change.
  const unseen = Object.keys(status?.fields ?? {}).filter((name) => section !== 'config_files' || name !== FILE_TEXT);
  return { state, readable: present || state === 'ok', unseen };
}

/** The section's state, or `filtered` if privacy rules may have removed items from it. */
export function coverageOf(inventory: Inventory, section: string): string {
  const { state } = visibilityOf(inventory, section);
  return state === 'ok' && mayBeFiltered(inventory.privacy, section) ? 'filtered' : state;
}

/** Whether a result of `coverageOf` means that the host may have more than the inventory shows. */
export function isGap(coverage: string): boolean {
  return !['ok', 'unsupported', 'absent'].includes(coverage);
}

/** Whether the section is an optional one that was not asked for. Nearly every inventory lacks such sections. */
export function isUnasked(inventory: Inventory, section: string): boolean {
  return statusOf(inventory, section)?.reason === NOT_ASKED_FOR;
}

/** The sections that the inventory shows only in part or not at all, except those that its system does not have. */
export function sectionsNotSeen(inventory: Inventory): string[] {
  return comparedSections(inventory).filter((section) => isGap(coverageOf(inventory, section)));
}

/**
 * Whether an item that `inventory` lacks, and `other` has, is really missing from the host. Two inventories that lack
 * the same part of a section can still be compared in the rest of that section.
 */
export function provesAbsence(inventory: Inventory, other: Inventory, section: string): boolean {
  const [state, otherState] = [visibilityOf(inventory, section).state, visibilityOf(other, section).state];
  const { privacy = 'none' } = inventory;
  const lacksTheSame = state === otherState && ['denied', 'withheld'].includes(state);
  return (state === 'ok' || lacksTheSame) && (privacy === 'none' || privacy === other.privacy);
}

/** Whether `other` shows a part of the section that `inventory` may have missed. */
export function sawLess(inventory: Inventory, other: Inventory, section: string): boolean {
  const [own, theirs] = [visibilityOf(inventory, section), visibilityOf(other, section)];
  if (!theirs.readable) return false;
  if (!own.readable || !provesAbsence(inventory, other, section)) return true;
  const missed = own.unseen.filter((name) => !theirs.unseen.includes(name));
  return (
    missed.length > 0 &&
    itemsOf(other, section).some((item) => missed.some((name) => item.name === name || item.fields.has(name)))
  );
}
