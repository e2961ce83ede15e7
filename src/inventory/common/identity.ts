import type { HostNames } from '../collector.ts';
import type { Section } from '../model.ts';
import { parseHostsNotes } from '../parsers/settings.ts';
import { lines, words } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { hostUuid, pseudonym, unlessPlaceholder } from '../pseudonym.ts';

/** Hashes the machine id. Without one, it hashes the SSH host key with the hardware addresses, or else the host name. */
export async function uuidOf(probe: Probe, { machineId, hostname, hardwareAddresses }: HostNames): Promise<string> {
  if (machineId) return hostUuid(machineId);
  const key = words(probe.file('/etc/ssh/ssh_host_ed25519_key.pub') ?? probe.file('/etc/ssh/ssh_host_rsa_key.pub'))[1];
  return hostUuid(`${key} ${(await hardwareAddresses()).sort().join(' ') || hostname}`);
}

interface HardwareIds {
  uuid?: string;
  serial?: string;
  bootId?: string;
}

/** Serial numbers and hardware addresses could be found by trying all values, so the machine id is hashed in with them. */
export async function describeIdentity(
  names: HostNames,
  { uuid, serial, bootId }: HardwareIds,
): Promise<Section<'identity'>> {
  const hash = (purpose: string, parts: (string | undefined)[]): string | undefined =>
    parts.some(Boolean) ? pseudonym(purpose, [names.machineId, ...parts].join(' ').toLowerCase()) : undefined;
  return {
    hardware: hash('hardware', [unlessPlaceholder(uuid), unlessPlaceholder(serial)]),
    network: hash('network', (await names.hardwareAddresses()).sort()),
    boot: hash('boot', [bootId]),
  };
}

/** The owner's own description and serial number. */
export function ownerNotes(probe: Probe): Pick<Section<'system'>, 'description' | 'owner_serial_number'> {
  const note = (field: string, name: string): string | undefined => {
    const text =
      probe.for(field).value(`/etc/brig/${name}`) ?? probe.for(field).value(`/var/sadm/system/admin/${name}`);
    return (
      lines(text)
        .map((line) => line.trim())
        .join(' ') || undefined
    );
  };
  const comments = parseHostsNotes(probe.quiet.file('/etc/hosts'));
  return {
    description: note('description', 'PURPOSE') ?? comments.description,
    owner_serial_number: note('owner_serial_number', 'SERIALNUMBER') ?? comments.serial,
  };
}
