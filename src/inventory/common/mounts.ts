import type { Entry } from '../model.ts';
import { type Mount, parseDf, parseFstab, parseRepquota } from '../parsers/mounts.ts';
import { parsed } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { readUsers } from './accounts.ts';
import { isRemote, kernelMounts, visibleMounts } from './remote.ts';

/** Pseudo file systems, which df leaves out. */
const PSEUDO_TYPE =
  /^(?:autofs|proc|sysfs|devpts|cgroup2?|debugfs|tracefs|securityfs|fusectl|mqueue|pstore|bpf|configfs|nsfs|nfsd|rpc_pipefs|binfmt_misc|selinuxfs)$/;
export async function partitions(probe: Probe): Promise<Entry<'partitions'>[] | undefined> {
  const mounts = await visibleMounts(probe);
  const rows = kernelMounts(probe) ? undefined : parsed(await probe.command('df'), parseDf);
  if (!mounts && !rows) return undefined;
  const sized = new Map(rows?.map((row) => [row.mountpoint ?? '', row]));
  const listed = [...(mounts?.values() ?? [])].filter(
    (mount) => !PSEUDO_TYPE.test(mount.fstype) && (!rows || isRemote(mount)),
  );
  const mountpoints = new Set([...sized.keys(), ...listed.map(({ mountpoint }) => mountpoint)]);
  const entries = await Promise.all(
    [...mountpoints].map((path) => describe(probe, path, mounts?.get(path), sized.get(path))),
  );
  return entries.filter(({ size, mountpoint = '' }) => size !== 0 || sized.has(mountpoint));
}

async function describe(
  probe: Probe,
  mountpoint: string,
  mount?: Mount,
  row?: Entry<'partitions'>,
): Promise<Entry<'partitions'>> {
  const named = {
    device: mount?.device ?? row?.device,
    mountpoint,
    fstype: mount?.fstype ?? row?.fstype,
    options: mount?.options,
  };
  const remote = isRemote(named);
  // A volume of APFS shares its space with others, and only df knows its own part.
  const measured =
    remote || probe.platform === 'Darwin' ? undefined : await probe.for('size', 'used', 'available').space(mountpoint);
  const { size, used, available } = measured ?? row ?? {};
  return { ...named, size, used, available, remote };
}

export function fstab(probe: Probe): Entry<'fstab'>[] {
  return parseFstab(probe.file('/etc/fstab') ?? '');
}

export async function quotas(probe: Probe): Promise<Entry<'quotas'>[] | undefined> {
  const mounts = await visibleMounts(probe);
  const hasQuotas = ({ options }: Mount): boolean =>
    options.some((option) => /quota/.test(option) && option !== 'noquota');
  if (mounts && ![...mounts.values()].some((mount) => hasQuotas(mount) && !isRemote(mount))) return [];
  const names = new Map((await readUsers(probe.quiet))?.map(({ uid, name }) => [`${uid}`, name]));
  // Numbers are asked for, since a name could mean a request to a directory server.
  return parsed(await probe.command('repquota'), parseRepquota)?.map((quota) => ({
    ...quota,
    name: (quota.kind === 'group' ? undefined : names.get(quota.name.replace('#', ''))) ?? quota.name,
  }));
}
