import type { Wanted } from '../collector.ts';
import type { Entry } from '../model.ts';
import { parseLsblk, parseLspci, pciClassName, pciNames } from '../parsers/devices.ts';
import { pairs, parsed, scaled } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

const PCI = '/sys/bus/pci/devices';
/** Devices in memory or on top of disks, the paths to an NVMe drive, and the boot areas of an eMMC chip. */
const NOT_A_DISK = /^(?:loop|ram|zram|nbd|dm-|md|zd|bcache|drbd)\d|^nvme\d+c\d+n|^mmcblk\d+(?:boot|rpmb)/;

export async function pci(probe: Probe): Promise<Entry<'pci'>[] | undefined> {
  const slots = probe.folder(PCI);
  if (!slots) return probe.quiet.folder('/sys/kernel') ? [] : parsed(await probe.command('lspci'), parseLspci);
  const names = probe.quiet.file('/usr/share/misc/pci.ids') ?? probe.quiet.file('/usr/share/hwdata/pci.ids') ?? '';
  return slots.map((slot) => {
    const fields = pairs(probe.file(`${PCI}/${slot}/uevent`), '=');
    const id = fields.get('PCI_ID')?.toLowerCase() ?? '';
    const [vendor_id, device_id] = id ? id.split(':') : [];
    const class_id = fields.get('PCI_CLASS')?.toLowerCase().padStart(6, '0').slice(0, 4);
    const { vendor, device } = probe.once(`pci ${id}`, () => pciNames(names, vendor_id, device_id));
    return {
      slot,
      class: pciClassName(class_id),
      class_id,
      vendor,
      vendor_id,
      device,
      device_id,
      driver: fields.get('DRIVER'),
    };
  });
}

export async function disks(probe: Probe, wanted: Wanted): Promise<Entry<'disks'>[] | undefined> {
  const names = probe.folder('/sys/block');
  if (!names) return parsed(await probe.command('lsblk'), parseLsblk)?.filter(({ name }) => !NOT_A_DISK.test(name));
  return names
    .filter((name) => !NOT_A_DISK.test(name) && probe.quiet.value(`/sys/block/${name}/hidden`) !== '1')
    .map((name) => {
      const value = (file: string, field: string): string | undefined =>
        probe.for(field).value(`/sys/block/${name}/${file}`);
      const serial = (): string | undefined =>
        value('serial', 'serial_number') ??
        value('device/serial', 'serial_number') ??
        udevSerial(probe, value('dev', 'serial_number'));
      return {
        name,
        size: scaled(value('size', 'size'), 512),
        model: value('device/model', 'model'),
        serial_number: wanted.name('serial_number') ? serial() : undefined,
        rotational: parsed(value('queue/rotational', 'rotational'), (flag) => flag === '1'),
        removable: parsed(value('removable', 'removable'), (flag) => flag === '1'),
        scheduler: parsed(value('queue/scheduler', 'scheduler'), (choices) => /\[(.*)\]/.exec(choices)?.[1] ?? choices),
      };
    });
}

function udevSerial(probe: Probe, numbers: string | undefined): string | undefined {
  return /^E:ID_SERIAL_SHORT=(.*)/m.exec(probe.for('serial_number').file(`/run/udev/data/b${numbers}`) ?? '')?.[1];
}
