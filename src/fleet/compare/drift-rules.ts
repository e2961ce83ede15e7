// What drift compares in each section.
import type { Inventory, SectionName } from '../../inventory/model.ts';
import { isCapture, programOf } from '../health/captures.ts';
import { type Item, itemsOf, setting, VALUE } from './items.ts';

export interface Rule {
  /** The field whose value is compared. Without a field, only the item's presence is compared. */
  field?: string;
  /** Text to put before a value that is unclear on its own. */
  prefix?: string;
  /** Only matching items are compared. The others are expected to differ between hosts. */
  shared?: RegExp;
  /** A host that lacks an item is not an outlier. */
  optional?: boolean;
  /** Compare each of these fields as an item of its own, such as `eth0: mtu`, on the hosts that have the field. */
  eachField?: RegExp;
  /** Gives the items, in place of the section's own. Undefined if the inventory does not show them. */
  items?: (inventory: Inventory) => Item[] | undefined;
}

/** Files that hold a host's own name, addresses or disks. */
const HOST_SPECIFIC_FILE =
  /\/(hostname|hosts|mailname|machine-id|fstab|crypttab|network\/interfaces(\.d\/.*)?|netplan\/.*|network-scripts\/.*|systemd\/network\/.*)$/;

/** Hardware, addresses and names are meant to differ, so of those sections only the settings are here. */
export const RULES: readonly (readonly [SectionName, Rule])[] = [
  ['system', { field: VALUE, shared: /^(os|patch_level|kernel)$/, optional: true }],
  ['system', { field: VALUE, items: bootOptions }],
  ['capture_processes', { items: capturePrograms }],
  ['rule_files', { field: 'sha256' }],
  ['listeners', { items: listenerPorts }],
  ['users', { field: 'uid', prefix: 'uid ' }],
  ['trust', {}],
  ['groups', { field: 'members', prefix: 'members: ' }],
  [
    'config_files',
    {
      field: 'sha256',
      shared: new RegExp(`^(?!.*${HOST_SPECIFIC_FILE.source})`),
      eachField: /^(owner|group|mode|target)$/,
    },
  ],
  ['packages', { field: 'version' }],
  ['owner_packages', {}],
  ['prefixes', { field: 'bundle', prefix: 'bundle ', optional: true }],
  ['built', { field: 'version' }],
  ['pcap_version', { field: VALUE }],
  ['services', {}],
  ['cron', { field: 'schedule' }],
  ['name_services', { field: VALUE, shared: /^(?!hosts$)/ }],
  ['time_service', { field: VALUE }],
  ['mail_server', { field: VALUE }],
  ['syslog', { field: VALUE }],
  ['printers', { field: 'device' }],
  ['toolchain', { field: VALUE, shared: /^(selinux|fapolicyd|fips)$/, optional: true }],
  ['cpus', { field: VALUE, items: governor, optional: true }],
  ['disks', { eachField: /^scheduler$/, optional: true }],
  ['fstab', { eachField: /^options$/, optional: true }],
  ['memory_details', { field: VALUE, shared: /huge_page/, optional: true }],
  [
    'capture',
    {
      field: VALUE,
      optional: true,
      eachField: /^(offload .*|[rt]x_(ring|queues|usecs|frames)|adaptive_.x|mtu|promiscuous|firmware)$/,
    },
  ],
  ['modules', {}],
  // Which settings exist depends on the interfaces and modules, and a few name the host or follow its memory.
  ['sysctl', { field: VALUE, shared: /^(?!user\.max_|kern(el)?\.(host|bootuuid|uuid|threads-max))/, optional: true }],
];

export const DRIFT_SECTIONS: readonly string[] = [...new Set(RULES.map(([section]) => section))];

/** Options that name a host's own kernel file, disks, addresses or name. */
const HOST_SPECIFIC_OPTION =
  /^(BOOT_IMAGE|BOOTIF|initrd|root|resume(_offset)?|rd\.(lvm|luks|md|dm)\..+|cryptdevice|ostree|ip|ifname|netroot|nfsroot|ds|(systemd\.)?(hostname|machine_id))$/;

function bootOptions({ system }: Inventory): Item[] | undefined {
  const options = system?.boot_options?.matchAll(/([^\s=]+)(?:=((?:"[^"]*"|\S)*))?/g);
  return (
    options &&
    [...options]
      .filter(([, name = '']) => !HOST_SPECIFIC_OPTION.test(name))
      .map(([, name, value]) => setting(`boot option ${name}`, value ?? 'present'))
  );
}

/** A virtual machine has no CPU frequency governor. */
function governor({ cpus = [] }: Inventory): Item[] {
  return [...new Set(cpus.flatMap((cpu) => cpu.governor ?? []))].map((name) => setting('governor', name));
}

/** Interfaces have other names on other hardware, so captures are compared by program. */
function capturePrograms({ capture_processes = [] }: Inventory): Item[] | undefined {
  const programs = capture_processes.filter(isCapture).map(programOf);
  return programs.includes(undefined) ? undefined : [...new Set(programs)].map((name = '') => setting(name, ''));
}

/** Each host has its own addresses, so listeners are compared by port. Ephemeral client ports are ignored. */
function listenerPorts(inventory: Inventory): Item[] {
  return itemsOf(inventory, 'listeners')
    .filter(({ key, name }) => key === name)
    .map((item) => ({ ...item, name: item.name.replace(/ .*:/, ' ') }));
}
