import { type ProfilerTree, parseSystemProfiler } from '../../inventory/darwin/system-profiler/parse.ts';
import { INVENTORY_FORMAT, type Inventory, SECTION_NAMES, type SectionStatus } from '../../inventory/model.ts';
import { hostUuid, unlessPlaceholder } from '../../inventory/pseudonym.ts';
import { checkInventory, INVENTORY_LIMIT } from '../../inventory/read.ts';
import { BrigError } from '../../system/errors.ts';
import { readText } from '../../system/text.ts';
import { VERSION } from '../../system/version.ts';
import { sectionsOf } from './sections.ts';

/** The inventory of the Mac that a system_profiler report describes. */
export function importReport(path: string, name?: string): Inventory {
  const subject = path === '-' ? 'standard input' : path;
  return inventoryOfReport(parseSystemProfiler(readText(path, INVENTORY_LIMIT), subject), subject, name);
}

export function inventoryOfReport(tree: ProfilerTree, subject: string, name?: string): Inventory {
  const { system = {}, ...rest } = sectionsOf(tree);
  const hostname = agreedName(name?.trim(), system.hostname, subject);
  const [serial, hardwareUuid] = [system.serial_number, system.hardware_uuid].map(genuine);
  const sections: Partial<Inventory> = {
    system: { ...system, hostname, serial_number: serial, hardware_uuid: hardwareUuid },
    ...rest,
    system_profiler: tree,
  };
  const absent: SectionStatus = { state: 'unsupported', reason: 'not in the imported report' };
  const inventory = {
    format: INVENTORY_FORMAT,
    uuid: hostUuid(hardwareUuid ?? `imported ${serial ?? hostname}`),
    brig_version: VERSION,
    privacy: 'none',
    ...sections,
    status: Object.fromEntries(
      SECTION_NAMES.map((section) => [section, sections[section] !== undefined ? { state: 'ok' } : absent]),
    ),
  };
  return checkInventory(inventory, subject);
}

/** Ignores an id that someone blanked out in the report. Otherwise all such Macs would get the same uuid. */
function genuine(id: string | undefined): string | undefined {
  return id !== undefined && /\d/.test(id) ? unlessPlaceholder(id) : undefined;
}

function agreedName(given: string | undefined, reported: string | undefined, subject: string): string {
  const name = given ?? reported;
  if (!name) throw new BrigError('USAGE', `${subject}: the Mac has no name`, 'Give it one with --name HOST.');
  if (/[/\\\p{Cc}]|^\.+$/u.test(given ?? '') && given !== reported) {
    throw new BrigError('USAGE', `${JSON.stringify(name)} is not a host name`, 'Give --name a name, not a path.');
  }
  if (reported === undefined || spellings(name).some((spelling) => spellings(reported).includes(spelling))) return name;
  throw new BrigError(
    'USAGE',
    `${subject}: the report is of "${reported}", not of "${name}"`,
    "Check that this is the right file, or leave out --name to use the report's.",
  );
}

/** macOS makes the host name `Lab-iMac.local` of the computer name `Lab iMac`. Both give `labimac`. */
function spellings(name: string): string[] {
  const plain = (text: string): string =>
    text
      .normalize('NFKD')
      .toLowerCase()
      .replace(/[^\p{L}\p{N}]/gu, '');
  const withoutDomain = /^[^\s.]+(?=\.\S+$)/.exec(name)?.[0] ?? name;
  return [plain(name), plain(withoutDomain)];
}
