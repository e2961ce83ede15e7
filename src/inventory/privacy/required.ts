import { isRecord } from '../../system/text.ts';
import type { SectionName } from '../model.ts';

/** The key that an entry must have, where it is not `name`. */
const REQUIRED: Partial<Record<SectionName, string>> = {
  swap: 'device',
  pci: 'slot',
  routes: 'destination',
  listeners: 'protocol',
  config_files: 'path',
  rule_files: 'path',
  trust: 'kind',
  syslog: 'host',
};
const NAMED: readonly SectionName[] = [
  'disks',
  'quotas',
  'packages',
  'built',
  'services',
  'users',
  'groups',
  'printers',
];

/** Keeps a filtered entry valid: a withheld required key becomes `[withheld]`, and a listener with no port, or an event with no time or kind, is dropped. */
export function withRequiredKeys(
  section: SectionName,
  entry: Record<string, unknown>,
): Record<string, unknown> | undefined {
  if (section === 'listeners' && entry.port === undefined) return undefined;
  if (section === 'events' && (entry.time === undefined || entry.event === undefined)) return undefined;
  if (isRecord(entry.statistics) && entry.statistics.state === undefined)
    entry.statistics.state = 'packets' in entry.statistics || 'dropped' in entry.statistics ? 'known' : 'unknown';
  const key = NAMED.includes(section) ? 'name' : REQUIRED[section];
  return key === undefined || key in entry ? entry : { [key]: '[withheld]', ...entry };
}
