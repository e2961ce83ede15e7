import { BrigError } from '../system/errors.ts';
import { lineOfJsonPath } from '../system/json-position.ts';
import { isRecord, parseJson, readText } from '../system/text.ts';
import { formatBytes } from '../system/units.ts';
import { safeParse } from '../system/validate.ts';
import { INVENTORY_FORMAT, type Inventory, SECTION_NAMES } from './model.ts';
import { inventory } from './schema.ts';

export const INVENTORY_LIMIT: number = 64 * 2 ** 20;

/** Deep enough for any report, and shallow enough that no walk over an inventory runs out of stack. */
const DEPTH_LIMIT = 100;
const HINT = 'Give a file that `gather` wrote as JSON.';

/** The inventory in a file, or on standard input for `-`. */
export function readInventory(path: string): Inventory {
  return parseInventory(readText(path, INVENTORY_LIMIT), path === '-' ? 'standard input' : path);
}

/** The inventory in JSON text. `subject` names its origin in errors. */
export function parseInventory(text: string, subject: string): Inventory {
  if (Buffer.byteLength(text) > INVENTORY_LIMIT) {
    throw new BrigError('LIMIT', `${subject}: larger than the limit of ${formatBytes(INVENTORY_LIMIT)}`, HINT);
  }
  return checkInventory(parseJson(text, subject), subject, text);
}

/**
 * Validates a parsed inventory, and keeps the keys that it doesn't know. An inventory needs a `uuid`; any section may
 * be absent. A null counts as absent, and a missing `format` or `status` is filled in, as in what PyBrIG wrote. With
 * the `text` that was parsed, an error gives its line.
 */
export function checkInventory(value: unknown, subject: string, text?: string): Inventory {
  if (!isRecord(value) || !('uuid' in value)) {
    throw new BrigError('NOT_AN_INVENTORY', `${subject}: not an inventory, since it has no "uuid"`, HINT);
  }
  if (typeof value.format === 'number' && value.format > INVENTORY_FORMAT) {
    throw new BrigError(
      'NEWER_FORMAT',
      `${subject}: has format ${value.format}, which is newer than this Brig reads (${INVENTORY_FORMAT})`,
      'Use a newer Brig.',
    );
  }
  dropNulls(value, subject, 0);
  const present = SECTION_NAMES.filter((name) => name in value);
  const status = value.status ?? Object.fromEntries(present.map((name) => [name, { state: 'ok' }]));
  const whole = { format: INVENTORY_FORMAT, ...value, status };
  if (Array.isArray(value.partitions)) Object.assign(whole, { partitions: value.partitions.map(namePartitionFields) });
  const [issue] = safeParse(inventory, whole).error?.issues ?? [];
  if (issue) {
    const line = text && lineOfJsonPath(text, issue.path);
    throw new BrigError(
      'NOT_AN_INVENTORY',
      `${subject}: not a valid inventory: ${issue.path.join('.')}: ${issue.message}${line ? ` (line ${line})` : ''}`,
      HINT,
    );
  }
  return whole as Inventory;
}

function dropNulls(value: object, subject: string, depth: number): void {
  if (depth > DEPTH_LIMIT) throw new BrigError('LIMIT', `${subject}: nested over ${DEPTH_LIMIT} levels deep`, HINT);
  if (Array.isArray(value)) {
    for (const item of value) if (typeof item === 'object' && item !== null) dropNulls(item, subject, depth + 1);
    return;
  }
  const entries = value as Record<string, unknown>;
  for (const key of Object.keys(entries)) {
    const child = entries[key];
    if (child === null) delete entries[key];
    else if (typeof child === 'object') dropNulls(child, subject, depth + 1);
  }
}

/** PyBrIG wrote each partition as a list. */
function namePartitionFields(partition: unknown): unknown {
  if (!Array.isArray(partition)) return partition;
  const [device, mountpoint, fstype, options] = partition;
  return { device, mountpoint, fstype, options: String(options ?? '').split(',') };
}
