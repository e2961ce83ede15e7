import type { HostNames, Wanted } from '../collector.ts';
import { describeIdentity, ownerNotes } from '../common/identity.ts';
import type { Section } from '../model.ts';
import { parseBoardModel } from '../parsers/cpu.ts';
import { parseDmidecode, parseLoad, parseUname, parseUptime, type Uname } from '../parsers/system.ts';
import { assignments, isoTime, numberIn, parsed, words } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { unlessPlaceholder } from '../pseudonym.ts';
import { cpuReport } from './cpus.ts';
import { container, virtualization } from './virtualization.ts';

type System = Section<'system'>;

const DMI = '/sys/class/dmi/id';

/** /proc names the architecture only since Linux 6.1, and under an emulator it names the host's. */
export async function uname(probe: Probe): Promise<Uname> {
  const [hostname, kernel, kernel_version, arch] = ['hostname', 'osrelease', 'version', 'arch'].map((name) =>
    probe.value(`/proc/sys/kernel/${name}`),
  );
  const said = parseUname((await probe.command('uname')) ?? '');
  return {
    hostname: hostname ?? said.hostname,
    kernel: kernel ?? said.kernel,
    kernel_version: kernel_version ?? said.kernel_version,
    arch: said.arch ?? arch,
  };
}

export async function identify(probe: Probe): Promise<HostNames> {
  const idIn = (path: string): string | undefined => unlessPlaceholder(probe.file(path));
  return {
    hostname: (await probe.once(uname, () => uname(probe))).hostname,
    machineId: idIn('/etc/machine-id') ?? idIn('/var/lib/dbus/machine-id'),
    hardwareAddresses: () => hardwareAddresses(probe),
  };
}

function hardwareAddresses(probe: Probe): string[] {
  const virtual = new Set(probe.folder('/sys/devices/virtual/net'));
  return (probe.folder('/sys/class/net') ?? []).flatMap((name) => {
    // A member of a bond takes the bond's address, and keeps its own address here. The type 1 is an address drawn at
    // random.
    const value = (file: string): string | undefined => probe.value(`/sys/class/net/${name}/${file}`);
    if (virtual.has(name) || name === 'lo' || value('addr_assign_type') === '1') return [];
    return value('bonding_slave/perm_hwaddr') ?? value('address') ?? [];
  });
}

/** A reader of DMI values, by their names in /sys. Where there is no /sys, dmidecode gives them. */
async function dmiReader(probe: Probe): Promise<(name: string, field: string) => string | undefined> {
  const hasSys = probe.once(dmiReader, () => probe.quiet.folder('/sys/kernel') ?? probe.quiet.folder(DMI));
  const decoded = hasSys ? undefined : parsed(await probe.quiet.command('dmidecode'), parseDmidecode);
  return (name, field) => unlessPlaceholder(decoded ? decoded.get(name) : probe.for(field).file(`${DMI}/${name}`));
}

export async function identity(probe: Probe): Promise<Section<'identity'>> {
  const dmi = await dmiReader(probe);
  return describeIdentity(await identify(probe.quiet), {
    uuid: dmi('product_uuid', 'hardware'),
    serial: dmi('product_serial', 'hardware'),
    bootId: probe.for('boot').value('/proc/sys/kernel/random/boot_id'),
  });
}

export async function firmware(probe: Probe): Promise<Section<'firmware'> | undefined> {
  const names = probe.folder(DMI)?.filter((name) => !['uevent', 'modalias', 'power', 'subsystem'].includes(name));
  if (names)
    return Object.fromEntries(
      names.flatMap((name) => parsed(probe.for(name).value(`${DMI}/${name}`), (value) => [[name, value]]) ?? []),
    );
  return probe.quiet.folder('/sys/kernel')
    ? undefined
    : parsed(await probe.command('dmidecode'), (text) => Object.fromEntries(parseDmidecode(text)));
}

export async function system(probe: Probe, wanted: Wanted): Promise<System> {
  const { hostname, kernel, kernel_version, arch } = await probe.once(uname, () => uname(probe));
  const dmi = await dmiReader(probe);
  const deviceTree = (name: string, field: string): string | undefined =>
    unlessPlaceholder(probe.for(field).file(`/sys/firmware/devicetree/base/${name}`)?.replaceAll('\0', ''));
  const vendor = dmi('sys_vendor', 'vendor');
  const model =
    dmi('product_name', 'model') ??
    deviceTree('model', 'model') ??
    unlessPlaceholder(parsed((await cpuReport(probe.quiet))?.machine, parseBoardModel));
  // Some hypervisors let the administrator set the vendor and model, and then show only in these fields.
  const firmwareNames = [
    vendor,
    model,
    ...(vendor ? ['bios_vendor', 'product_version'] : []).map((name) => dmi(name, 'virtualization')),
  ];
  const ifWanted = <T>(field: string, read: () => T): T | undefined => (wanted.name(field) ? read() : undefined);
  return {
    hostname,
    ...(wanted.name('description') || wanted.name('owner_serial_number')
      ? ownerNotes(probe)
      : { description: undefined, owner_serial_number: undefined }),
    ...release(probe),
    platform: 'Linux',
    kernel,
    kernel_version,
    boot_options: ifWanted('boot_options', () => probe.for('boot_options').value('/proc/cmdline')),
    arch,
    virtualization: await virtualization(probe.quiet, firmwareNames.join(' ')),
    container: container(probe.quiet, kernel),
    ...(await times(probe)),
    vendor,
    model,
    serial_number: ifWanted(
      'serial_number',
      () => dmi('product_serial', 'serial_number') ?? deviceTree('serial-number', 'serial_number'),
    ),
    hardware_uuid: ifWanted('hardware_uuid', () => dmi('product_uuid', 'hardware_uuid')),
  };
}

function release(probe: Probe): System {
  const fields = assignments(probe.file('/etc/os-release') ?? probe.file('/usr/lib/os-release'));
  const get = (name: string): string | undefined => fields.get(name) || undefined;
  const os_id = get('ID');
  // Debian and the Red Hat family keep the point release in files of their own.
  const redHat = os_id === 'debian' || os_id === 'ubuntu' ? undefined : probe.quiet.value('/etc/redhat-release');
  const point =
    os_id === 'debian'
      ? probe.quiet.value('/etc/debian_version')
      : /\b\d+(?:\.\d+)+/.exec(redHat ?? get('VERSION') ?? '')?.[0];
  return {
    os:
      get('PRETTY_NAME') ??
      (get('NAME') ? words(`${get('NAME')} ${get('VERSION') ?? ''}`).join(' ') : (redHat ?? 'Linux')),
    os_id,
    os_version: get('VERSION_ID'),
    os_codename: get('VERSION_CODENAME'),
    os_like: get('ID_LIKE'),
    os_cpe: get('CPE_NAME'),
    patch_level: point ?? get('VERSION_ID') ?? get('BUILD_ID'),
  };
}

async function times(probe: Probe): Promise<System> {
  const booted = numberIn(/^btime (\d+)/m.exec(probe.file('/proc/stat') ?? '')?.[1]);
  const exact = numberIn(probe.file('/proc/uptime'));
  const rough = exact === undefined ? parseUptime((await probe.command('uptime')) ?? '') : {};
  const uptime = exact === undefined ? rough.uptime : Math.floor(exact);
  return {
    boot_time: isoTime(booted ?? (uptime === undefined ? undefined : probe.time.getTime() / 1000 - uptime)),
    uptime,
    load: parseLoad(probe.file('/proc/loadavg')) ?? rough.load,
  };
}
