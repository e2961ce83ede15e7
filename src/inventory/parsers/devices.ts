// PCI devices and disks.
import type { Entry } from '../model.ts';
import { parseIoreg } from './system.ts';
import { blocks, byteCount, lines, pairs, words } from './text.ts';

type Device = Entry<'pci'>;

const CLASSES = [
  'Unclassified device',
  'Mass storage controller',
  'Network controller',
  'Display controller',
  'Multimedia controller',
  'Memory controller',
  'Bridge',
  'Communication controller',
  'Generic system peripheral',
  'Input device controller',
  'Docking station',
  'Processor',
  'Serial bus controller',
  'Wireless controller',
];

/** The name of a class such as `0200`, without its subclass. */
export function pciClassName(id: string | undefined): string | undefined {
  return CLASSES[Number.parseInt(id?.slice(0, 2) ?? '', 16)];
}

/** Looks a device up in the text of pci.ids, without parsing all of its megabyte. */
export function pciNames(database: string, vendorId?: string, deviceId?: string): Pick<Device, 'vendor' | 'device'> {
  const start = database.indexOf(`\n${vendorId}  `) + 1;
  if (start === 0) return {};
  const next = /\n[\da-f]{4} {2}/g;
  next.lastIndex = start;
  const block = database.slice(start, next.exec(database)?.index);
  const nameAt = (index: number): string | undefined => /.*/.exec(block.slice(index, index + 300))?.[0];
  const device = block.indexOf(`\n\t${deviceId}  `);
  return { vendor: nameAt(6), device: device < 0 ? undefined : nameAt(device + 8) };
}

function withDomain(slot: string): string {
  return slot.split(':').length === 2 ? `0000:${slot}` : slot;
}

/** `Intel Corporation [8086]`, or either half alone. */
function nameAndId(text: string | undefined): [name?: string, id?: string] {
  if (/^[\da-f]{4}$/.test(text ?? '')) return [undefined, text];
  const id = / \[([\da-f]{4})\]$/.exec(text ?? '');
  return id ? [text?.slice(0, id.index), id[1]] : [text];
}

/** `lspci`, plain or with `-mmv`, and with or without `-nn`. */
export function parseLspci(text: string): Device[] {
  if (!/^Slot:/m.test(text)) return blocks(text, /^[\da-f:]+\.\d /).map(plainDevice);
  return blocks(text, /^Slot:/).map((block) => {
    const fields = pairs(block);
    const [[kind, class_id], [vendor, vendor_id], [device, device_id]] = [
      nameAndId(fields.get('Class')),
      nameAndId(fields.get('Vendor')),
      nameAndId(fields.get('Device')),
    ];
    const slot = withDomain(fields.get('Slot') ?? '');
    return { slot, class: kind, class_id, vendor, vendor_id, device, device_id, driver: fields.get('Driver') };
  });
}

/** The plain form does not separate the vendor's name from the device's. */
function plainDevice(block: string): Device {
  const [, slot = '', kindText, rest = ''] = /^(\S+) (.*?): (.*)/.exec(block) ?? [];
  const [kind, class_id] = nameAndId(kindText);
  const [, vendor_id, device_id] = /\[([\da-f]{4}):([\da-f]{4})\]/.exec(rest) ?? [];
  const device = rest.replace(/ (?:\[[\da-f]{4}:[\da-f]{4}\]|\((?:rev|prog-if) ).*/, '');
  return {
    slot: withDomain(slot),
    class: kind,
    class_id,
    vendor_id,
    device,
    device_id,
    driver: /driver in use: (\S+)/.exec(block)?.[1],
  };
}

function slotOf(address: number[]): string {
  const [domain, bus, device, function_] = address.map((part, index) =>
    part.toString(16).padStart([4, 2, 2][index] ?? 1, '0'),
  );
  return `${domain}:${bus}:${device}.${function_}`;
}

/** FreeBSD's `pciconf -lv`. Before release 13 it joined the two ids as `chip=`. */
export function parsePciconf(text: string): Device[] {
  return blocks(text, /^\S+@pci\d/).map((block) => {
    const [first = '', ...rest] = lines(block);
    const hex = (name: string): string | undefined =>
      words(first)
        .find((word) => word.startsWith(`${name}=0x`))
        ?.split('0x')[1];
    const names = pairs(rest.join('\n'), '=');
    const named = (name: string): string | undefined => names.get(name)?.replace(/^'|'$/g, '');
    const address = /@pci([\d:]+)/.exec(first)?.[1]?.split(':').filter(Boolean).map(Number) ?? [];
    const driver = /^([^@]*?)\d+@/.exec(first)?.[1];
    return {
      slot: slotOf([0, ...address].slice(-4)),
      class: [named('class'), named('subclass')].filter(Boolean).join(' ') || pciClassName(hex('class')),
      class_id: hex('class')?.slice(0, 4),
      vendor: named('vendor'),
      vendor_id: hex('vendor') ?? hex('chip')?.slice(4),
      device: named('device'),
      device_id: hex('device') ?? hex('chip')?.slice(0, 4),
      driver: driver === 'none' ? undefined : driver,
    };
  });
}

/** `ioreg -c IOPCIDevice` on macOS, which prints ids as little-endian bytes. */
export function parseIoregPci(text: string): Device[] {
  return blocks(text, /^[ |]*\+-o /).map((block) => {
    const fields = parseIoreg(block);
    const id = (name: string, at: number): string | undefined =>
      fields
        .get(name)
        ?.slice(at, at + 4)
        .replace(/(..)(..)/, '$2$1');
    const address = /^(\d+):(\d+):(\d+)/
      .exec(fields.get('pcidebug') ?? '')
      ?.slice(1)
      .map(Number);
    const class_id = id('class-code', 2);
    const slot = address ? slotOf([0, ...address]) : (/\+-o (\S+)/.exec(block)?.[1] ?? '');
    return {
      slot,
      class: pciClassName(class_id),
      class_id,
      vendor_id: id('vendor-id', 0),
      device: fields.get('model'),
      device_id: id('device-id', 0),
    };
  });
}

/** The whole disks in `lsblk`. */
export function parseLsblk(text: string): Entry<'disks'>[] {
  const [heading = [], ...rows] = lines(text).map(words);
  return rows.flatMap((row) => {
    const cell = (name: string): string | undefined => row[heading.indexOf(name)];
    if (cell('TYPE') !== 'disk' && cell('TYPE') !== 'rom') return [];
    return [{ name: row[0] ?? '', size: byteCount(cell('SIZE')), removable: cell('RM') === '1' }];
  });
}

/** FreeBSD's `geom disk list`. */
export function parseGeomDisks(text: string): Entry<'disks'>[] {
  return blocks(text, /^Geom name:/).map((block) => {
    const fields = pairs(block);
    const rate = fields.get('rotationrate') ?? '';
    return {
      name: fields.get('Geom name') ?? '',
      size: byteCount(words(fields.get('Mediasize'))[0]),
      model: fields.get('descr'),
      serial_number: fields.get('ident')?.replace('(null)', '') || undefined,
      rotational: /^\d+$/.test(rate) ? rate !== '0' : undefined,
    };
  });
}
