// Every program that gather may start, by the name that its output has in a recording. None of them uses the network.
import type { Platform } from '../model.ts';

type CommandLine = readonly [program: string, ...args: string[]];
type ByPlatform = Partial<Record<Platform, CommandLine>>;

const everywhere = (...line: CommandLine): ByPlatform => ({ Linux: line, Darwin: line, FreeBSD: line });
const bsd = (...line: CommandLine): ByPlatform => ({ Darwin: line, FreeBSD: line });

const RPM_FIELDS =
  '%{NAME}\\t%|EPOCH?{%{EPOCH}}:{0}|\\t%{VERSION}\\t%{RELEASE}\\t%{INSTALLTIME}\\t%{ARCH}\\t%{VENDOR}\\t%{SOURCERPM}\\n';

/** The packages of build tools in the Red Hat and SUSE families. */
export const RPM_TOOLS: readonly string[] =
  'glibc gcc gcc-c++ clang binutils make cmake ninja-build meson pkgconf pkgconfig m4 flex bison byacc autoconf automake libtool perl-interpreter perl python3 cargo rust patch'.split(
    ' ',
  );

export const ETHTOOL_OPTIONS: readonly string[][] = [['-i'], [], ['-g'], ['-l'], ['-k'], ['-c']];

export const COMMANDS = {
  crontab: everywhere('crontab', '-l'),
  // -n gives the figures that the kernel already has, and asks no file system for new ones.
  df: { Linux: ['df', '-klPT'], ...bsd('df', '-kn') },
  'diskutil-list': { Darwin: ['diskutil', 'list', '-plist'] },
  dmesg: everywhere('dmesg'),
  dmidecode: { Linux: ['dmidecode', '-t', '0,1,2,3'], FreeBSD: ['dmidecode', '-t', '0,1,2,3'] },
  dpkg: { Linux: ['dpkg', '-l'] },
  'dscl-groups': {
    Darwin: ['dscl', '-plist', '.', '-readall', '/Groups', 'RecordName', 'PrimaryGroupID', 'GroupMembership'],
  },
  'dscl-users': {
    Darwin: [
      'dscl',
      '-plist',
      '.',
      '-readall',
      '/Users',
      'RecordName',
      'UniqueID',
      'PrimaryGroupID',
      'RealName',
      'NFSHomeDirectory',
      'UserShell',
    ],
  },
  // Under Node ethtool is run with each of ETHTOOL_OPTIONS, for each interface. The executable asks the kernel itself.
  ethtool: { Linux: ['ethtool'] },
  facter: everywhere('facter', '--json'),
  'freebsd-version': { FreeBSD: ['freebsd-version', '-u'] },
  'geom-disk': { FreeBSD: ['geom', 'disk', 'list'] },
  ifconfig: everywhere('ifconfig', '-a'),
  ioreg: { Darwin: ['ioreg', '-rd1', '-c', 'IOPlatformExpertDevice'] },
  'ioreg-pci': { Darwin: ['ioreg', '-rd1', '-w0', '-c', 'IOPCIDevice'] },
  'ip-address': { Linux: ['ip', 'address', 'show'] },
  'ip-link': { Linux: ['ip', '-details', 'link', 'show'] },
  'ip-route': { Linux: ['ip', 'route', 'show'] },
  kenv: { FreeBSD: ['kenv'] },
  kextstat: { Darwin: ['kextstat', '-l'] },
  kldstat: { FreeBSD: ['kldstat'] },
  'launchctl-list': { Darwin: ['launchctl', 'list'] },
  lsblk: { Linux: ['lsblk', '-b'] },
  lscpu: { Linux: ['lscpu'] },
  lsmod: { Linux: ['lsmod'] },
  lsof: { Darwin: ['lsof', '-bw', '-nP', '-i', '-FpcLtPnT'] },
  'lsof-files': { Darwin: ['lsof', '-bw', '-nP', '-Fpfatn', '-p'] },
  lspci: { Linux: ['lspci', '-nnmmvk'] },
  lstopo: everywhere('lstopo', '--of', 'console'),
  // `mount` runs before the remote mounts are known, so searching PATH could hang.
  mount: { Linux: ['/bin/mount'], ...bsd('/sbin/mount') },
  // Without -W an IPv6 address is cut short.
  'netstat-an': everywhere('netstat', '-anW'),
  'netstat-B': bsd('netstat', '-B'),
  'netstat-i': bsd('netstat', '-ibn'),
  'netstat-r': { Linux: ['netstat', '-rn'], Darwin: ['netstat', '-rnl'], FreeBSD: ['netstat', '-rnW'] },
  // Asks only this host's own daemon.
  ntpq: everywhere('ntpq', '-pn', '127.0.0.1'),
  nvram: { Darwin: ['nvram', '-p'] },
  pciconf: { FreeBSD: ['pciconf', '-lv'] },
  pkg: { FreeBSD: ['/usr/local/sbin/pkg', 'query', '-a', '%n %v %q %R'] },
  'pkg-which': { FreeBSD: ['/usr/local/sbin/pkg', 'which'] },
  pkgutil: { Darwin: ['pkgutil', '--regexp', '--pkg-info', '.*'] },
  'pkgutil-file': { Darwin: ['pkgutil'] },
  ps: { Linux: ['ps', '-efww'], ...bsd('ps', '-axww', '-o', 'user', '-o', 'pid', '-o', 'ppid', '-o', 'command') },
  'ps-executable': { Darwin: ['ps', '-axww', '-o', 'pid', '-o', 'comm'] },
  procstat: { FreeBSD: ['procstat', '-b', '-a'] },
  'procstat-files': { FreeBSD: ['procstat', '-f'] },
  repquota: {
    Linux: ['repquota', '-a', '-u', '-g', '-n'],
    FreeBSD: ['repquota', '-a', '-n', '-v'],
    Darwin: ['repquota', '-a', '-v'],
  },
  'route-get': bsd('route', '-n', 'get', 'default'),
  rpm: { Linux: ['rpm', '-qa', '--nodigest', '--nosignature', '--queryformat', RPM_FIELDS] },
  'rpm-file': { Linux: ['rpm', '-qf', '--nodigest', '--nosignature', '--queryformat', '[%{=NAME}\\t%{FILENAMES}\\n]'] },
  'rpm-tools': {
    Linux: ['rpm', '-q', '--nodigest', '--nosignature', '--queryformat', '%{NAME} %{VERSION}\\n', ...RPM_TOOLS],
  },
  sockstat: { FreeBSD: ['sockstat', '-46lw'] },
  ss: { Linux: ['ss', '-tulpen'] },
  // Without `fs.`, which would access every mount.
  statgrab: everywhere(
    'statgrab',
    'const.',
    'cpu.',
    'general.',
    'load.',
    'mem.',
    'swap.',
    'page.',
    'proc.',
    'disk.',
    'net.',
  ),
  sw_vers: { Darwin: ['sw_vers'] },
  swapinfo: { FreeBSD: ['swapinfo', '-k'] },
  sysctl: everywhere('sysctl', '-a'),
  system_profiler: { Darwin: ['system_profiler', 'SPHardwareDataType'] },
  'system_profiler-xml': { Darwin: ['system_profiler', '-xml', '-detailLevel', 'basic'] },
  tcpdump: everywhere('tcpdump', '--version'),
  ulimit: bsd('/bin/sh', '-c', 'ulimit -l'),
  uname: everywhere('uname', '-a'),
  uptime: everywhere('uptime'),
  vm_stat: { Darwin: ['vm_stat'] },
  vmstat: { FreeBSD: ['vmstat', '-H'] },
  who: bsd('who'),
} satisfies Record<string, ByPlatform>;

/**
 * Brig itself answers `getifaddrs`, `built`, `prefixes` and Linux's `uname`, which are recorded like the output of a program.
 * `version-NAME` asks a build tool for its version, and takes its whole command line as arguments.
 */
export type CommandName = keyof typeof COMMANDS | 'getifaddrs' | 'built' | 'prefixes' | `version-${string}`;

export function commandLine(name: CommandName, platform: Platform): CommandLine | undefined {
  return (COMMANDS as Partial<Record<CommandName, ByPlatform>>)[name]?.[platform];
}
