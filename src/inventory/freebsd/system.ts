import type { HostNames } from '../collector.ts';
import { addressesOf, kernelFacts, kernelSettings } from '../common/bsd.ts';
import { describeIdentity, ownerNotes } from '../common/identity.ts';
import { hypervisorIn, nameHypervisor } from '../common/virtualization.ts';
import type { Section } from '../model.ts';
import { parseDmidecode } from '../parsers/system.ts';
import { assignments, parsed, settingLines } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { unlessPlaceholder } from '../pseudonym.ts';

const VIRTUAL_INTERFACE = /^(?:lo|tap|tun|bridge|epair|vlan|lagg|vnet|wg|vm-)/;

export async function identify(probe: Probe): Promise<HostNames> {
  const [settings, { hostname }] = await Promise.all([kernelSettings(probe), kernelFacts(probe)]);
  return {
    hostname,
    machineId: unlessPlaceholder(settings.get('kern.hostuuid')) ?? unlessPlaceholder(probe.file('/etc/hostid')),
    hardwareAddresses: () => addressesOf(probe, (name) => !VIRTUAL_INTERFACE.test(name)),
  };
}

export async function firmware(probe: Probe): Promise<Section<'firmware'> | undefined> {
  const values =
    parsed(await probe.command('kenv'), assignments) ?? parsed(await probe.command('dmidecode'), parseDmidecode);
  return values && Object.fromEntries(values);
}

async function machine(probe: Probe): Promise<Section<'system'>> {
  const values = await firmware(probe.for('vendor', 'model', 'serial_number', 'hardware_uuid'));
  const value = (kenv: string, dmi: string): string | undefined =>
    unlessPlaceholder(values?.[`smbios.system.${kenv}`] ?? values?.[dmi]);
  return {
    vendor: value('maker', 'sys_vendor'),
    model: value('product', 'product_name'),
    serial_number: value('serial', 'product_serial'),
    hardware_uuid: value('uuid', 'product_uuid'),
  };
}

export async function identity(probe: Probe): Promise<Section<'identity'>> {
  const [names, { hardware_uuid, serial_number }, { boot_time }] = await Promise.all([
    identify(probe),
    machine(probe.quiet),
    kernelFacts(probe),
  ]);
  return describeIdentity(names, { uuid: hardware_uuid, serial: serial_number, bootId: boot_time });
}

export async function system(probe: Probe): Promise<Section<'system'>> {
  const [settings, kernel, made, userland] = await Promise.all([
    kernelSettings(probe),
    kernelFacts(probe),
    machine(probe),
    probe.quiet.command('freebsd-version'),
  ]);
  // A patch that does not change the kernel shows only in the userland's version.
  const patch_level = userland?.trim() || kernel.kernel;
  const guest = settings.get('kern.vm_guest');
  const signs = {
    firmware: `${made.vendor} ${made.model}`,
    detected: hypervisorIn(guest),
    isGuest: parsed(guest, (name) => name !== 'none'),
  };
  return {
    ...kernel,
    ...ownerNotes(probe),
    os: `FreeBSD ${patch_level?.replace(/-p\d+$/, '') ?? ''}`.trim(),
    os_id: 'freebsd',
    os_version: patch_level?.split('-')[0],
    patch_level,
    boot_options: settingLines(probe.for('boot_options').file('/boot/loader.conf')).join(' ') || undefined,
    virtualization: guest || made.vendor ? nameHypervisor(signs) : undefined,
    container: parsed(settings.get('security.jail.jailed'), (jailed) => (jailed === '1' ? 'jail' : 'none')),
    ...made,
  };
}
