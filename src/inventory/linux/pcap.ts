import type { Probe } from '../probe/probe.ts';

const MACHINES = ['x86_64-linux-gnu', 'aarch64-linux-gnu'];
const FOLDERS = ['/usr/local/lib', ...MACHINES.map((machine) => `/usr/lib/${machine}`), '/usr/lib64', '/usr/lib'];

/** The library's file name holds its version, so it need not be loaded. Brig's own build comes first. */
export function pcapVersion(probe: Probe): string {
  const own = /^Version: *(\S+)/m.exec(probe.quiet.file(`${probe.prefix}/lib/pkgconfig/libpcap.pc`) ?? '')?.[1];
  if (own) return `libpcap version ${own}`;
  for (const path of FOLDERS.flatMap((folder) => [`${folder}/libpcap.so.1`, `${folder}/libpcap.so.0.8`])) {
    const version = /\.so\.(\d+\.\d+\.\d+)$/.exec(probe.quiet.link(path) ?? '')?.[1];
    if (version) return `libpcap version ${version}`;
  }
  return '(none)';
}
