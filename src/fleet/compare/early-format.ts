// Earlier releases reported some values differently, or not at all. After an upgrade of Brig, those differences are not
// changes on the host. This also runs in the browser, so it imports nothing from Node.
import type { Inventory } from '../../inventory/model.ts';
import type { Change } from './diff.ts';

/** Each earlier name of a hypervisor or container, with the name that systemd-detect-virt gives it. */
const RENAMED = ['virtualbox oracle', 'hyperv microsoft', 'unknown vm-other', 'qemu kvm', 'kubernetes container-other'];

/** For each release, a section that it added, and a test for the differences from the release before it. */
const RELEASES: [section: string, differs: (change: Change) => boolean][] = [
  ['toolchain', cameWith020],
  ['capture_processes', cameWith030],
];

export function isFormatChange(change: Change, one: Inventory, other: Inventory): boolean {
  return RELEASES.some(([section, differs]) => section in one.status !== section in other.status && differs(change));
}

function cameWith020({ section, item, field, before, after }: Change): boolean {
  if (section === 'system') return RENAMED.includes(`${before} ${after}`) || RENAMED.includes(`${after} ${before}`);
  if (section === 'disks') return /^(md|zd|nvme\d+c)\d/.test(item);
  return section === 'listeners' && ['working_folder', 'config_files'].includes(field ?? '');
}

const KEYS_OF_030 =
  /^(?:system os_(?:codename|like|cpe)|toolchain (?:fapolicyd|selinux|fips|namespaces_banned_by)|built (?:prefix|kind|purl|components)|listeners (?:executable_state|parent_script|started_by))$/;

function cameWith030({ section, item, field, before, after }: Change): boolean {
  const isScript =
    section === 'listeners' && field === 'started_by' && /(?:^|\n)(?:init )?script /.test(`${before}\n${after}`);
  return isScript || ((before === null || after === null) && KEYS_OF_030.test(`${section} ${field ?? item}`));
}
