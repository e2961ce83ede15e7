// The paths that are on remote mounts. Any access to a mount whose server is down can hang the process forever.
import { dirname, join, resolve } from 'node:path';
import { ownPrefix } from '../../system/locations.ts';
import type { Entry } from '../model.ts';
import { type Mount, parseFstab, parseMount, parseMountinfo } from '../parsers/mounts.ts';
import { parsed } from '../parsers/text.ts';
import type { Probe, Session } from '../probe/probe.ts';

type PathTest = (path: string) => boolean;

const REMOTE_TYPE =
  /^(?:nfs\d?|cifs|smb.*|afs|afpfs|webdav|davfs|ceph|glusterfs|lustre|gpfs|beegfs|panfs|pvfs2|wekafs|ocfs2|gfs2|coda|ncpfs|9p|p9fs|virtiofs|vboxsf|vmhgfs|prl_fs|autofs|.*fuse(?!ctl).*|sshfs|ftp|cvfs|acfs|gfs|orangefs|drvfs|vboxvfs|applevirtiofs)$/i;
/** These folders are read even when remote, since no program could run if they did not respond. */
const NEEDED_ANYWAY = new Set(['/', '/etc', '/usr', '/var']);
const MOST_LINKS = 40;

export function isRemote({ fstype = '', device = '' }: Entry<'partitions'>): boolean {
  return REMOTE_TYPE.test(fstype) || /^\/\/|^[^/]+:\//.test(device);
}

export function mountinfo(probe: Probe): string | undefined {
  return probe.once(mountinfo, () => probe.file('/proc/self/mountinfo'));
}

/** The mount table, where the kernel gives it as a file. */
export function kernelMounts(probe: Probe): (Mount & { root?: string })[] | undefined {
  return probe.once(kernelMounts, () =>
    probe.platform === 'Linux'
      ? (parsed(mountinfo(probe), parseMountinfo) ?? parsed(probe.file('/proc/mounts'), parseFstab))
      : undefined,
  );
}

/** The mounts that can be seen, by their mount points: a later mount hides an earlier mount. */
export async function visibleMounts(probe: Probe): Promise<Map<string, Mount> | undefined> {
  const mounts = kernelMounts(probe) ?? parsed(await probe.command('mount'), parseMount);
  return mounts && probe.once(visibleMounts, () => new Map(mounts.map((mount) => [mount.mountpoint, mount])));
}

/** The mount that a real path is on. */
export async function mountOf(probe: Probe, path: string): Promise<Mount | undefined> {
  const mounts = await visibleMounts(probe);
  let folder = path;
  while (!mounts?.has(folder) && dirname(folder) !== folder) folder = dirname(folder);
  return mounts?.get(folder);
}

/** Tests of whether reaching a path means going through a remote mount. Undefined when there is no such mount. */
export async function findRemotePaths(probe: Probe): Promise<Pick<Session, 'isRemote' | 'leadsToRemote'> | undefined> {
  const mounts = (await visibleMounts(probe)) ?? new Map<string, Mount>();
  const remote = new Set(
    [...mounts.values()].filter((mount) => isRemote(mount) && !NEEDED_ANYWAY.has(mount.mountpoint)),
  );
  if (remote.size === 0) return undefined;
  const isOnRemote: PathTest = (path) => {
    let isMounted = false;
    for (let end = path.length; end > 0; end = path.lastIndexOf('/', end - 1)) {
      const mount = mounts.get(path.slice(0, end));
      // A path under an automount point is safe once a local disk is mounted there.
      if (mount && remote.has(mount) && !(isMounted && mount.fstype === 'autofs')) return true;
      isMounted ||= mount !== undefined;
    }
    return false;
  };
  // The prefix is most often in a home folder. If this program was loaded from that folder, the folder's server is
  // answering.
  const { prefix } = probe;
  const isPrefixRemote = leadsTo(isOnRemote, resolve(prefix), probe.quiet);
  const isPrefixBlocked = isPrefixRemote && prefix !== ownPrefix();
  return {
    isRemote: (path) => (isPrefixRemote && `${path}/`.startsWith(`${prefix}/`) ? isPrefixBlocked : isOnRemote(path)),
    leadsToRemote: (path) => leadsTo(isOnRemote, resolve('/', path), probe.quiet),
  };
}

/** Whether the path resolves into a blocked path. Follows symlinks part by part, and never accesses a blocked part. */
function leadsTo(isBlocked: PathTest, path: string, probe: Probe, links: number = 0): boolean {
  const parts = path.split('/');
  for (let count = 2; count <= parts.length && links < MOST_LINKS; count++) {
    const above = parts.slice(0, count).join('/');
    if (isBlocked(above)) return true;
    const target = probe.once(`link ${above}`, () => probe.link(above));
    if (target !== undefined)
      return leadsTo(isBlocked, join(resolve(dirname(above), target), ...parts.slice(count)), probe, links + 1);
  }
  return false;
}
