// Brig 0.1.0 reported some values differently. After an upgrade of Brig, those are not changes on the host.
// This also runs in the browser, so it imports nothing from Node.
import type { Inventory } from '../../inventory/model.ts';
import type { Change } from './diff.ts';

/** Each earlier name of a hypervisor or container, with the name that systemd-detect-virt gives it. */
const RENAMED = ['virtualbox oracle', 'hyperv microsoft', 'unknown vm-other', 'qemu kvm', 'kubernetes container-other'];

/** Whether just one of the two is from before the `toolchain` section was added. */
export function differInFormat(one: Inventory, other: Inventory): boolean {
  return 'toolchain' in one.status !== 'toolchain' in other.status;
}

export function isFormatChange({ section, item, field, before, after }: Change): boolean {
  if (section === 'system') return RENAMED.includes(`${before} ${after}`) || RENAMED.includes(`${after} ${before}`);
  if (section === 'disks') return /^(md|zd|nvme\d+c)\d/.test(item);
  return section === 'listeners' && ['working_folder', 'config_files'].includes(field ?? '');
}
