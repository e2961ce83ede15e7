// What a hardened Linux host forbids. Everything is read from a few small files, so no program is started.
import { mountinfo } from '../common/remote.ts';
import { liveSource } from '../probe/live.ts';
import { Probe } from '../probe/probe.ts';

/** A null value means unknown. */
export interface Restrictions {
  namespaces: boolean | null;
  namespaces_banned_by?: string;
  fapolicyd: boolean | null;
  selinux: 'enforcing' | 'permissive' | 'disabled' | null;
  fips: boolean | null;
}

const CAP_SYS_ADMIN = 1 << 21;
const UNKNOWN: Restrictions = { namespaces: null, fapolicyd: null, selinux: null, fips: null };

/** The restrictions on this process, as `gather` would report them. */
export function liveRestrictions(): Restrictions {
  const session = { source: liveSource(), isRemote: () => false, leadsToRemote: () => false, shared: new Map() };
  return readRestrictions(new Probe(session, Number.POSITIVE_INFINITY));
}

export function readRestrictions(probe: Probe): Restrictions {
  if (probe.platform !== 'Linux') return { namespaces: false, fapolicyd: false, selinux: 'disabled', fips: false };
  const status = probe.file('/proc/self/status');
  if (status === undefined) return UNKNOWN;
  const mayMount = (Number.parseInt(/^CapEff:\s*\w*(\w{6})$/m.exec(status)?.[1] ?? '0', 16) & CAP_SYS_ADMIN) !== 0;
  const ban = namespaceBan(probe, mayMount);
  // A seccomp filter, such as Docker's, may or may not refuse namespaces.
  const isFiltered = !mayMount && /^Seccomp:\s*2/m.test(status);
  return {
    namespaces: ban ? false : isFiltered ? null : true,
    namespaces_banned_by: ban,
    fapolicyd: fapolicydEnforces(probe),
    selinux: selinuxMode(probe),
    fips: probe.value('/proc/sys/crypto/fips_enabled') === '1',
  };
}

/** What forbids namespaces. Judged from the kernel's settings, since trying would mean starting a program. */
function namespaceBan(probe: Probe, mayMount: boolean): string | undefined {
  const setTo = (value: string, ...names: string[]): string | undefined =>
    names.find((name) => probe.value(`/proc/sys/${name.replace('.', '/')}`) === value);
  if (probe.link('/proc/self/ns/net') === undefined) return 'kernel';
  const forAll = setTo('0', 'user.max_net_namespaces', 'user.max_mnt_namespaces');
  if (forAll || mayMount) return forAll;
  if (probe.link('/proc/self/ns/user') === undefined) return 'kernel';
  return (
    setTo('0', 'user.max_user_namespaces', 'kernel.unprivileged_userns_clone') ??
    setTo('1', 'kernel.apparmor_restrict_unprivileged_userns') ??
    // The kernel refuses user namespaces in a chroot, where the mount table has no entry for the root folder.
    (/^\S+ \S+ \S+ \S+ \/ /m.test(mountinfo(probe) ?? '') ? undefined : 'chroot')
  );
}

/** Only root may read fapolicyd's settings, so to other users a permissive daemon looks like an enforcing one. */
function fapolicydEnforces(probe: Probe): boolean | null {
  if (!probe.stat('/etc/fapolicyd')) return false;
  const pid = probe.value('/run/fapolicyd.pid');
  const isRunning =
    (pid !== undefined && probe.value(`/proc/${pid}/comm`) === 'fapolicyd') ||
    probe.link('/run/systemd/units/invocation:fapolicyd.service') !== undefined;
  if (isRunning) return !/^\s*permissive\s*=\s*1/m.test(probe.file('/etc/fapolicyd/fapolicyd.conf') ?? '');
  // With `hidepid`, /proc does not show whether the process in the pid file is alive.
  return probe.stat('/run/fapolicyd.pid') && (pid === undefined || !probe.value('/proc/1/comm')) ? null : false;
}

function selinuxMode(probe: Probe): Restrictions['selinux'] {
  const enforce = probe.value('/sys/fs/selinux/enforce');
  if (enforce !== undefined) return enforce === '0' ? 'permissive' : 'enforcing';
  // In a container the file system is not mounted, but the process still has a label.
  return /^\w+:\w+:\w+/.test(probe.file('/proc/self/attr/current') ?? '') ? null : 'disabled';
}
