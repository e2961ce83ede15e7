// The types of an inventory. Each key is described in schema.ts.
import type { z } from 'zod';
import type { inventory, sectionStatus, sections } from './schema.ts';

export const INVENTORY_FORMAT = 1;

/** The `reason` of a slow section, such as facter, that nobody asked for. */
export const NOT_ASKED_FOR = 'read only when asked for';

export const PLATFORMS = ['Linux', 'Darwin', 'FreeBSD'] as const;
/** As `uname -s` gives it. */
export type Platform = (typeof PLATFORMS)[number];

export function hostPlatform(): Platform {
  return PLATFORMS.find((platform) => platform.toLowerCase() === process.platform) ?? 'Linux';
}

/** The system that an inventory describes; this system, if the inventory doesn't say. */
export function platformOf({ system }: Inventory): Platform {
  return PLATFORMS.find((platform) => platform === system?.platform) ?? hostPlatform();
}

/**
 * Whether privacy rules may have removed items from a section without a record in its status. Custom rules can do that
 * in any section, and the default rules do it in `sysctl`.
 */
export function mayBeFiltered(privacy: string | undefined, section: string): boolean {
  return privacy === 'custom' || (privacy === 'default' && section === 'sysctl');
}

/**
 * Any section may be absent; `status` says why. An inventory read from a file may also hold keys that this Brig doesn't
 * know.
 */
export type Inventory = z.infer<typeof inventory>;
export type SectionStatus = z.infer<typeof sectionStatus>;
export type State = SectionStatus['state'];

/** Each section is one key of the inventory, and one of its `status`. */
export type SectionName = keyof typeof sections;
export type Section<Name extends SectionName> = NonNullable<Inventory[Name]>;
/** One entry of a section that is a list: `Entry<'listeners'>`. */
export type Entry<Name extends SectionName> = Section<Name> extends (infer Item)[] ? Item : never;

/** The sections in the order of the output, under the headings that `--only` and `--skip` also take. */
export const SECTION_GROUPS = {
  host: ['system', 'identity', 'firmware'],
  hardware: [
    'cpus',
    'cpu_features',
    'caches',
    'numa',
    'memory',
    'memory_details',
    'swap',
    'cgroup',
    'pci',
    'disks',
    'partitions',
    'fstab',
    'quotas',
  ],
  network: [
    'interfaces',
    'capture',
    'routes',
    'name_services',
    'pcap_version',
    'listeners',
    'capture_processes',
    'rule_files',
  ],
  kernel: ['sysctl', 'modules', 'dmesg'],
  software: [
    'toolchain',
    'packages',
    'owner_packages',
    'prefixes',
    'built',
    'services',
    'cron',
    'config_files',
    'users',
    'groups',
    'trust',
    'printers',
    'time_service',
    'mail_server',
    'syslog',
  ],
  extras: ['events', 'statgrab', 'lstopo', 'facter', 'system_profiler'],
} as const;

export const SECTION_NAMES: readonly SectionName[] = Object.values(SECTION_GROUPS).flat();

export function isSectionName(name: string): name is SectionName {
  return (SECTION_NAMES as readonly string[]).includes(name);
}
