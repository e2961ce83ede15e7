import type { Wanted } from '../collector.ts';
import { parseLinuxSysctl } from '../parsers/sysctl.ts';
import { parsed } from '../parsers/text.ts';
import { isSecretName } from '../privacy/secrets.ts';
import type { Probe } from '../probe/probe.ts';

/** Triggers that hold no value or do work when read, and settings whose reading makes the kernel log a warning. */
const UNREAD = new Set(
  'drop_caches compact_memory stat_refresh flush register base_reachable_time retrans_time'.split(' '),
);
/**
 * Each interface has some 130 settings, which on a host of thousands of interfaces would be far larger than the rest of
 * the inventory.
 */
const INTERFACE_LIMIT = 100;
const BY_INTERFACE = /^net\.\w+\.(?:conf|neigh)\.$/;

export async function sysctl(probe: Probe, wanted: Wanted): Promise<Record<string, string> | undefined> {
  const settings: Record<string, string> = {};
  const walk = (folder: string, start: string, entries: string[]): void => {
    for (const entry of entries.length > INTERFACE_LIMIT && BY_INTERFACE.test(start)
      ? firstInterfaces(probe, entries)
      : entries) {
      // A dot in a name, as in the interface eth0.100, is written as a slash.
      const name = start + entry.replaceAll('.', '/');
      const isWanted = wanted.name(name);
      if (!(isWanted || wanted.under(`${name}.`)) || UNREAD.has(entry) || isSecretName(entry)) continue;
      // Try each entry as a file first. Most are files, and this saves a stat call.
      const path = `${folder}/${entry}`;
      const text = isWanted ? probe.for(name).file(path) : undefined;
      if (text) settings[name] = text.endsWith('\n') ? text.slice(0, -1) : text;
      else if (text === undefined && wanted.under(`${name}.`)) walk(path, `${name}.`, probe.folder(path) ?? []);
    }
  };
  const top = probe.folder('/proc/sys');
  if (top) walk('/proc/sys', '', top);
  // A recording made by hand may have a few files of /proc/sys beside the whole output of the command.
  const isWhole = top?.includes('vm');
  const printed = isWhole ? undefined : parsed(await probe.command('sysctl'), parseLinuxSysctl);
  return printed ? { ...Object.fromEntries(printed), ...settings } : top && settings;
}

function firstInterfaces(probe: Probe, entries: string[]): string[] {
  const isGeneral = (entry: string): boolean => entry === 'all' || entry === 'default';
  const own = entries.filter((entry) => !isGeneral(entry));
  if (own.length <= INTERFACE_LIMIT) return entries;
  probe.report('ok', `has the settings of only the first ${INTERFACE_LIMIT} interfaces`);
  return [...entries.filter(isGeneral), ...own.slice(0, INTERFACE_LIMIT)];
}
