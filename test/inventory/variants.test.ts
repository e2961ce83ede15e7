// Less common hosts and forms of output, each with the right reading.
import { describe, expect, test } from 'vitest';
import { BIN, lacksTool, sh } from '../support/index.ts';
import { replay } from './support.ts';

const dmi = (sys_vendor, product_name) => ({
  '/sys/class/dmi/id/sys_vendor': sys_vendor,
  '/sys/class/dmi/id/product_name': product_name,
});
const cpuinfo = (rest) => ({ '/proc/cpuinfo': `processor\t: 0\n${rest}\n` });
const [GUEST, METAL] = [cpuinfo('flags\t: fpu hypervisor'), cpuinfo('flags\t: fpu vmx')];
const clock = (name) => ({
  '/sys/devices/system/clocksource/clocksource0/available_clocksource': `tsc ${name} acpi_pm`,
});

const mounted = (line) => ({ '/proc/1/cgroup': '0::/\n', '/proc/self/mountinfo': `1 0 0:9 ${line}\n` });

describe('virtualization', () => {
  test.each([
    ['kvm', { ...dmi('QEMU', 'Standard PC'), ...GUEST, ...clock('kvm-clock') }],
    ['qemu', { ...dmi('QEMU', 'Standard PC'), ...GUEST }],
    ['oracle', { ...dmi('innotek GmbH', 'VirtualBox'), ...GUEST, ...clock('kvm-clock') }],
    ['microsoft', { ...dmi('Microsoft Corporation', 'Virtual Machine'), ...GUEST }],
    ['microsoft', { ...GUEST, ...clock('hyperv_clocksource_tsc_page') }],
    ['none', { ...dmi('Microsoft Corporation', 'Surface Pro'), ...METAL }],
    ['amazon', { ...dmi('Amazon EC2', 'c5.large'), ...GUEST, ...clock('kvm-clock') }],
    ['none', dmi('Amazon EC2', 'm7g.metal')],
    ['none', { ...dmi('Google', 'Google Compute Engine'), ...METAL }],
    ['xen', { '/sys/hypervisor/type': 'xen', '/sys/hypervisor/properties/features': '00002705' }],
    ['none', { '/sys/hypervisor/type': 'xen', '/sys/hypervisor/properties/features': '000028f0', ...GUEST }],
    ['kvm', { '/proc/device-tree/hypervisor/compatible': 'linux,kvm\0' }],
    ['qemu', cpuinfo('cpu\t: POWER9\n\nplatform\t: pSeries\nmodel\t: IBM pSeries (emulated by qemu)')],
    ['powervm', cpuinfo('cpu\t: POWER9\n\nplatform\t: pSeries\nmodel\t: IBM,9009-42A')],
    ['none', cpuinfo('cpu\t: POWER9\n\nplatform\t: PowerNV\nmodel\t: 9006-22P')],
    ['uml', cpuinfo('vendor_id\t: User Mode Linux\nmodel name\t: UML')],
    ['zvm', { '/proc/sysinfo': 'VM00 Control Program: z/VM    7.2.0' }],
    ['zvm', { lscpu: 'CPU(s): 1\nHypervisor: z/VM 6.1.0\nHypervisor vendor: IBM\n' }],
    ['none', { lscpu: 'CPU(s): 1\nHypervisor: PR/SM\nHypervisor vendor: IBM\n' }],
    ['oracle', { lscpu: 'CPU(s): 1\nHypervisor vendor: Oracle\n' }],
    ['vm-other', GUEST],
  ])('%s %#', async (name, files) => {
    expect((await replay('Linux', files)).system.virtualization).toBe(name);
  });

  test.each([
    ['systemd-nspawn', { '/run/systemd/container': 'systemd-nspawn', '/.dockerenv': '' }],
    ['lxc', { '/proc/1/environ': 'A=b\0container=lxc\0' }],
    ['podman', { '/proc/1/environ': 'container=oci\0', '/run/.containerenv': '' }],
    ['container-other', { '/run/host/container-manager': 'flatpak' }],
    ['container-other', { '/proc/1/cgroup': '1:cpu:/kubepods/pod1/abc' }],
    ['container-other', { '/run/secrets/kubernetes.io/serviceaccount/namespace': 'lab' }],
    ['container-other', { '/proc/1/environ': 'A=b\0KUBERNETES_SERVICE_HOST=192.0.2.1\0' }],
    ['container-other', mounted('/var/lib/kubelet/pods/1/etc-hosts /etc/hosts rw - ext4 /dev/sda1 rw')],
    ['container-other', mounted('/ / rw - overlay overlay lowerdir=/k3s/io.containerd.snapshotter.v1.overlayfs/1')],
    ['docker', mounted('/var/lib/docker/containers/1/hostname /etc/hostname rw - ext4 /dev/sda1 rw')],
    ['podman', mounted('/ / rw - overlay overlay lowerdir=/var/lib/containers/storage/overlay/l/A')],
    ['lxc', mounted('/proc/meminfo /proc/meminfo rw - fuse.lxcfs lxcfs rw')],
    // A node that runs pods, and a live medium.
    ['none', mounted('/ /var/lib/kubelet/pods/1/volumes/a rw - tmpfs tmpfs rw')],
    ['none', mounted('/ / rw - overlay overlay lowerdir=/run/live/rootfs')],
    ['openvz', { '/proc/vz/veinfo': '' }],
    ['proot', { '/proc/self/status': 'TracerPid:\t5\n', '/proc/5/comm': 'proot\n' }],
    ['none', { '/proc/vz/veinfo': '', '/proc/bc/0': '' }],
    ['wsl', { '/proc/sys/kernel/osrelease': '5.15.90.1-microsoft-standard-WSL2' }],
  ])('container %s %#', async (name, files) => {
    expect((await replay('Linux', files)).system.container).toBe(name);
  });

  test.each([
    ['vbox', '', 'oracle'],
    ['hv', '', 'microsoft'],
    ['kvm', 'QEMU', 'kvm'],
    ['generic', '', 'vm-other'],
    ['none', 'Amazon EC2', 'none'],
  ])('FreeBSD as %s', async (guest, maker, name) => {
    const texts = { sysctl: `kern.vm_guest: ${guest}\n`, kenv: `smbios.system.maker="${maker}"\n` };
    expect((await replay('FreeBSD', texts)).system.virtualization).toBe(name);
  });

  test.skipIf(lacksTool('systemd-detect-virt'))('this machine is what systemd-detect-virt says', () => {
    const { virtualization, container } = JSON.parse(sh(`${BIN}/gather --only system`)).system;
    expect(`${virtualization}\n${container}\n`).toBe(
      sh('systemd-detect-virt -v || true; systemd-detect-virt -c || true'),
    );
  });
});

describe('processors', () => {
  const totals = ({ cpus }) => [cpus.length, cpus[0].total_cores, cpus[0].total_sockets];
  const shape = (threads, cores, sockets) =>
    `Thread(s) per core: ${threads}\nCore(s) per socket: ${cores}\nSocket(s): ${sockets}\n`;

  test.each([
    ['offline threads', `CPU(s): 16\nOn-line CPU(s) list: 0,4,8,12\n${shape(1, 2, 2)}`, [4, 4, 2]],
    ['a hybrid chip', `CPU(s): 20\n${shape(2, 14, 1)}`, [20, 14, 1]],
    [
      'two models',
      `CPU(s): 6\nModel name: Cortex-A53\n${shape(1, 4, 1)}Model name: Cortex-A72\n${shape(1, 2, 1)}`,
      [6, 6, 1],
    ],
  ])('lscpu with %s', async (_, lscpu, expected) => {
    const host = await replay('Linux', { lscpu });
    expect(totals(host)).toEqual(expected);
    expect(host.cpus.at(-1).model).toBe(/A72/.test(lscpu) ? 'Cortex-A72' : undefined);
  });

  test("a board's model comes from cpuinfo", async () => {
    const { system } = await replay(
      'Linux',
      cpuinfo('CPU part\t: 0xd08\n\nHardware\t: BCM2835\nModel\t\t: Raspberry Pi 4'),
    );
    expect(system.model).toBe('Raspberry Pi 4');
  });

  test("a Mac's guest is not given Apple's name", async () => {
    const system_profiler = 'Model Identifier: VMware7,1\nTotal Number Of Cores: 2\nL3 Cache (per Processor): 8 MB\n';
    const { cpus, system } = await replay('Darwin', { system_profiler });
    expect([cpus[0].vendor, cpus[0].cache, system.vendor]).toEqual([undefined, 2 ** 23, undefined]);
  });

  test('the cores of a graphics chip are not CPUs', async () => {
    const system_profiler = 'Graphics/Displays:\n\n    Apple M3:\n\n      Total Number of Cores: 18\n';
    expect((await replay('Darwin', { system_profiler })).cpus).toBeUndefined();
  });

  test('Rosetta does not hide an Apple chip', async () => {
    const { system, cpus } = await replay('Darwin', {
      uname: 'Darwin a 23.1.0 Darwin Kernel Version 23.1.0 x86_64',
      sysctl: 'hw.ncpu: 8\nhw.optional.arm64: 1\nmachdep.cpu.vendor: GenuineIntel\n',
    });
    expect([system.arch, cpus[0].vendor]).toEqual(['arm64', 'Apple']);
  });
});

describe('network', () => {
  const hops = ({ routes }) => routes.map(({ destination, gateway = '-' }) => `${destination} ${gateway}`);

  test('address6 is the lasting global address', async () => {
    const lines = ['::1', 'fe80::1%en0', 'fd00::1', '2001:db8::7', '2001:db8::9'].map(
      (address) => `\tinet6 ${address} prefixlen 64${address.endsWith('7') ? ' autoconf temporary' : ''}\n`,
    );
    const { interfaces } = await replay('Darwin', { ifconfig: `en0: flags=8049<UP> mtu 1500\n${lines.join('')}` });
    expect(interfaces[0]).toMatchObject({ address6: '2001:db8::9', temporary_addresses: ['2001:db8::7/64'] });
  });

  test.each([
    [{ 'ip-address': '2: a: <UP> mtu 1\n    inet6 2001:db8::7/64 scope global temporary dynamic\n' }],
    [{ '/proc/net/dev': 'a: 1\n', '/proc/net/if_inet6': '20010db8000000000000000000000007 02 40 00 01 a\n' }],
  ])('a temporary address on Linux %#', async (texts) => {
    expect((await replay('Linux', texts)).interfaces[0].temporary_addresses).toEqual(['2001:db8::7/64']);
  });

  test('BSD routes have a prefix length, and only an address is a next hop', async () => {
    const table = `Internet:\nDestination Gateway Flags Netif\n192.0.2.7 127.0.0.1 UHS lo0\n10.0.0.1 ppp0 UH ppp0
Internet6:\nDestination Gateway Flags Netif\n2001:db8::7 2:0:0:a:b:c UHL lo0\nfe80::%en0 link#4 UCI en0\n`;
    const expected = ['192.0.2.7/32 127.0.0.1', '10.0.0.1/32 -', '2001:db8::7/128 -', 'fe80::%en0 -'];
    expect(hops(await replay('Darwin', { 'netstat-r': table }))).toEqual(expected);
  });

  test('every next hop is listed, or the status says why not', async () => {
    const proc = { '/proc/net/route': 'Iface\nup0\t00000000\t010200C0\t0003\t0\t0\t0\t00000000\n' };
    const listing = `default \n\tnexthop via 192.0.2.1 dev up0 weight 1\n\tnexthop via 198.51.100.1 dev up1 weight 1
10.0.0.1 via inet6 fe80::1 dev up0\n10.0.0.2 dev up0\n    cache\n`;
    const expected = ['default 192.0.2.1', 'default 198.51.100.1', '10.0.0.1/32 fe80::1'];
    expect(hops(await replay('Linux', { ...proc, 'ip-route': listing }))).toEqual(expected);
    expect((await replay('Linux', proc)).status.routes.reason).toContain('first next hop');
  });

  test('a FreeBSD driver is named only where it is known', async () => {
    const block = (name, more = '') => `${name}: flags=8843<UP> mtu 1500\n${more}`;
    const { interfaces } = await replay('FreeBSD', {
      ifconfig: block('span0') + block('rare0') + block('wan', '\tdrivername: igb1\n'),
      sysctl: 'dev.rare.0.%driver: rare\n',
    });
    expect(interfaces.map(({ driver }) => driver)).toEqual([undefined, 'rare', 'igb']);
  });

  test("ntpq's placeholders are not peers", async () => {
    const ntpq =
      '===\n pool.example .POOL. 16 p\n 192.0.2.255 .BCST. 16 B\n*long.example\n                 .GPS. 1 u\n';
    expect((await replay('Linux', { ntpq })).time_service).toMatchObject({ peers: ['long.example'] });
  });
});

test('only drives are disks', async () => {
  const names = ['md0', 'mmcblk0', 'mmcblk0boot0', 'nvme0c0n1', 'nvme0n1', 'zd0'];
  const { disks } = await replay('Linux', Object.fromEntries(names.map((name) => [`/sys/block/${name}/size`, '8'])));
  expect(disks.map(({ name }) => name)).toEqual(['mmcblk0', 'nvme0n1']);
});

test.each(['osxfusefs', 'macfuse_sshfs', 'fusefs.rclone', 'AppleVirtIOFS'])('a mount of %s is remote', async (type) => {
  expect((await replay('Darwin', { mount: `a on /mnt/a (${type}, nobrowse)\n` })).partitions[0].remote).toBe(true);
});

describe("FreeBSD's services", () => {
  const parts = ['submit', 'outbound', 'msp_queue'].map((part) => `sendmail_${part}_enable="YES"\n`).join('');
  const defaults = `cron_enable="YES"\ncrashinfo_enable="YES"\ngateway_enable="YES"\n${parts}firewall_enable="YES"\n`;
  const scripts = { '/etc/rc.d/cron': '', '/etc/rc.d/sendmail': '', '/etc/rc.d/ipfw': 'rcvar="firewall_enable"\n' };

  test.each([
    ['NONE', scripts, []],
    ['none', {}, []],
    ['NO', scripts, ['sendmail_msp_queue', 'sendmail_submit']],
    ['YES', scripts, ['sendmail', 'sendmail_msp_queue']],
  ])('with sendmail %s', async (value, files, expected) => {
    const settings = { '/etc/defaults/rc.conf': defaults, '/etc/rc.conf': `sendmail_enable="${value}"\n` };
    const { services } = await replay('FreeBSD', { ...files, ...settings });
    expect(services.map(({ name }) => name)).toEqual(['cron', 'firewall', ...expected]);
  });
});

test('cron has every folder of scripts, and anacron', async () => {
  const { cron } = await replay('Linux', {
    '/etc/crontabs/root': '*/5 * * * * run-parts /etc/periodic/5min\n',
    '/etc/anacrontab': 'SHELL=/bin/sh\n7 10 backup /opt/backup --all\n',
    ...Object.fromEntries(['5min/a', '15min/b', 'security/c'].map((name) => [`/etc/periodic/${name}`, ''])),
  });
  expect(cron.slice(1).map(({ schedule, command }) => `${schedule} ${command}`)).toEqual([
    '@weekly /opt/backup --all',
    '*/15 * * * * /etc/periodic/15min/b',
    '@daily /etc/periodic/security/c',
    '*/5 * * * * /etc/periodic/5min/a',
  ]);
});

test.each([
  [
    'FreeBSD',
    {
      sockstat: 'www nginx 7 6 tcp4 *:80 *:*\n',
      'procstat-files': `  PID COMM FD T V FLAGS REF OFFSET PRO NAME\n    7 nginx  cwd v d r-------   -       - -   /srv
    7 nginx    4 v r -wa-----   2     120 -   /var/log/my access\n    7 nginx    5 v r r-------   1       0 -   /var/log/input\n`,
    },
  ],
  [
    'Darwin',
    {
      lsof: 'p7\ncnginx\ntIPv4\nPTCP\nn*:80\nTST=LISTEN\n',
      'lsof-files': 'p7\nfcwd\na \ntDIR\nn/srv\nf4\naw\ntREG\nn/var/log/my access\nf5\nar\ntREG\nn/var/log/input\n',
    },
  ],
])("a listener's files on %s", async (platform, texts) => {
  const ps = 'USER PID PPID COMMAND\nwww 7 1 nginx: master process nginx -c site -g pid=/etc/a.pid\n';
  expect((await replay(platform, { ...texts, ps, '/srv/site': '' })).listeners).toMatchObject([
    { working_folder: '/srv', config_files: ['/srv/site'], logs: ['/var/log/my access'] },
  ]);
});
