// Real command output from other people's hosts, replayed and compared with the parse that jc publishes for it.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { gatherInventory } from '../../src/inventory/gather.ts';
import { fixture, lacksFixture } from '../support/index.ts';
import { replay } from './support.ts';

const PLATFORMS = { linux: 'Linux', darwin: 'Darwin', freebsd: 'FreeBSD' };
const FILES = {
  cpuinfo: '/proc/cpuinfo',
  meminfo: '/proc/meminfo',
  modules: '/proc/modules',
  swaps: '/proc/swaps',
  fstab: '/etc/fstab',
  hosts: '/etc/hosts',
  'os-release': '/etc/os-release',
  'dmesg.boot': '/var/run/dmesg.boot',
};
const absent = lacksFixture('hosts');

function hostOf(path, place) {
  const [system, kind] = path.split('/');
  const text = readFileSync(fixture(`hosts/${path}`), 'utf8');
  return replay(
    PLATFORMS[system],
    { [place ?? FILES[kind] ?? kind]: text },
    {},
    { full: true, add: ['facter', 'system_profiler'] },
  );
}

/** Every recording of a kind, from any system. */
function recordingsOf(kind) {
  return Object.keys(PLATFORMS).flatMap((system) => {
    const folder = fixture(`hosts/${system}/${kind}`);
    const names = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith('.txt')) : [];
    return names.map((name) => `${system}/${kind}/${name}`);
  });
}

const sorted = (list) => [...new Set(list)].sort();
const squeezed = (value) => String(value).replace(/\s+/g, ' ').trim();
const blockSize = (row) => (row['512_blocks'] !== undefined ? 512 : row.size !== undefined ? 1 : 1024);

/** For each kind: the section that it must fill, and then what we and jc should agree on. */
const KINDS = {
  cpuinfo: [
    'cpus',
    (host, jc) => [
      host.cpus.map(({ model, mhz }) => [model, mhz]),
      jc.map((cpu) => [cpu['model name'], Math.round(cpu['cpu MHz'])]),
    ],
  ],
  meminfo: [
    'memory',
    (host, jc) => [
      [host.memory, host.memory_details.available],
      [jc.MemTotal * 1024, jc.MemAvailable * 1024],
    ],
  ],
  modules: ['modules', (host, jc) => [host.modules, jc.map(({ module }) => module)]],
  lsmod: ['modules', (host, jc) => [host.modules, jc.map(({ module }) => module)]],
  swaps: [
    'swap',
    (host, jc) => [
      host.swap,
      jc.map(({ filename, size, used }) => ({ device: filename, size: size * 1024, used: used * 1024 })),
    ],
  ],
  fstab: [
    'fstab',
    (host, jc) => [
      host.fstab.map(({ device, mountpoint }) => [device, mountpoint]),
      jc.map((row) => [row.fs_spec, row.fs_file]),
    ],
  ],
  hosts: [
    'name_services',
    (host, jc) => [host.name_services.hosts, jc.map(({ ip, hostname }) => [ip, ...hostname].join(' '))],
  ],
  'os-release': [
    'system',
    ({ system }, jc) => [
      [system.os, system.os_id, system.os_version],
      [jc.PRETTY_NAME, jc.ID, jc.VERSION_ID],
    ],
  ],
  uname: [
    'system',
    ({ system }, jc) => [
      [system.hostname, system.kernel, system.arch],
      [jc.node_name, jc.kernel_release, jc.machine],
    ],
  ],
  uptime: [
    'system',
    ({ system }, jc) => [
      [system.uptime, system.load],
      [jc.uptime_total_seconds, [jc.load_1m, jc.load_5m, jc.load_15m]],
    ],
  ],
  dmidecode: [
    'firmware',
    ({ system }, jc) => [
      [system.model, system.serial_number],
      ['product_name', 'serial_number'].map((key) => jc.find(({ type }) => type === 1).values[key]),
    ],
  ],
  df: [
    'partitions',
    (host, jc) => [
      host.partitions.map(({ device, mountpoint, used }) => [device, mountpoint, Number(used.toPrecision(6))]),
      jc.map((row) => [row.filesystem, row.mounted_on, Number((row.used * blockSize(row)).toPrecision(6))]),
    ],
  ],
  mount: [
    'partitions',
    (host, jc) => {
      const theirs = new Map(
        jc.map((row) => [row.mount_point, [row.filesystem, row.type ? [row.type, ...row.options] : row.options]]),
      );
      return [
        host.partitions.map(({ device, fstype, options }) => [device, [fstype, ...options]]),
        host.partitions.map(({ mountpoint }) => theirs.get(mountpoint)),
      ];
    },
  ],
  ifconfig: [
    'interfaces',
    (host, jc) => [
      host.interfaces.map(({ name, hwaddr, mtu, addresses }) => [
        name,
        hwaddr ?? null,
        mtu,
        sorted(addresses.map((address) => address.split('/')[0])),
      ]),
      jc.map(({ name, mac_addr, mtu, ipv4 = [], ipv6 = [] }) => [
        name,
        mac_addr,
        mtu,
        sorted([...ipv4, ...ipv6].map(({ address }) => address)),
      ]),
    ],
  ],
  'netstat-i': [
    'interfaces',
    (host, jc) => [host.interfaces.map(({ name }) => name), sorted(jc.map(({ iface }) => iface))],
  ],
  'ip-route': [
    'routes',
    (host, jc) => [
      host.routes.map((route) => [route.destination, route.gateway, route.interface, route.metric]),
      jc.map(({ ip, via, dev, metric }) => [ip, via, dev, metric]),
    ],
  ],
  'netstat-r': [
    'routes',
    (host, jc) => [
      host.routes.map((route) => route.interface),
      jc.filter((row) => !row.route_flags.includes('W')).map(({ iface }) => iface),
    ],
  ],
  ss: [
    'listeners',
    (host, jc) => [
      sorted(host.listeners.map(({ protocol, port }) => protocol + port)),
      sorted(jc.map(({ netid, local_port }) => netid + local_port)),
    ],
  ],
  'netstat-an': [
    'listeners',
    (host, jc) => [
      sorted(host.listeners.map(({ port }) => `${port}`)),
      sorted(jc.filter((row) => row.foreign_port === '*').map(({ local_port }) => local_port)),
    ],
  ],
  lspci: [
    'pci',
    (host, jc) => [
      host.pci.map(({ slot, vendor, device, device_id }) => [slot, vendor, device, device_id]),
      jc.map((row) => [row.slot.replace(/^(?=[^:]*:[^:]*$)/, '0000:'), row.vendor, row.device, row.device_id]),
    ],
  ],
  lsblk: [
    'disks',
    (host, jc) => [
      host.disks.map(({ name, size }) => [name, size]),
      jc.filter(({ type }) => /disk|rom/.test(type)).map(({ name, size_bytes }) => [name, size_bytes]),
    ],
  ],
  dpkg: [
    'packages',
    (host, jc) => [
      host.packages.map(({ name, version }) => [name, version]),
      jc.filter(({ codes }) => codes === 'ii').map(({ name, version }) => [name.split(':')[0], version]),
    ],
  ],
  rpm: [
    'packages',
    (host, jc) => [
      host.packages.map(({ name, version }) => [name, version]),
      jc
        .filter(({ name }) => name !== 'gpg-pubkey')
        .map(({ name, epoch, version, release }) => [name, `${epoch ? `${epoch}:` : ''}${version}-${release}`]),
    ],
  ],
  ntpq: [
    'time_service',
    ({ time_service }, jc) => [
      [time_service.peers, time_service.synchronized_to],
      [
        jc.filter(({ refid }) => refid !== '.POOL.').map(({ remote }) => remote.split('_')[0]),
        jc.find(({ state }) => state === '*')?.remote,
      ],
    ],
  ],
  sysctl: [
    'sysctl',
    (host, jc) => {
      // jc takes some lines within a value for settings, and reads numbers its own way.
      const names = Object.keys(jc).filter((name) => /^[a-z]\w*\.\S+$/.test(name) && !/(?:_key|secret)$/.test(name));
      const simple = names.filter((name) => typeof jc[name] === 'string' && !host.sysctl[name]?.includes('\n'));
      return [
        [sorted(Object.keys(host.sysctl)), simple.map((name) => squeezed(host.sysctl[name]))],
        [sorted(names), simple.map((name) => squeezed(jc[name]))],
      ];
    },
  ],
  lscpu: ['cpus'],
  'dmesg.boot': ['cpus'],
  'diskutil-list': ['disks'],
  facter: ['facter'],
  kextstat: ['modules'],
  kldstat: ['modules'],
  'launchctl-list': ['services'],
  pciconf: ['pci'],
  pkg: ['packages'],
  'route-get': ['routes'],
  sockstat: ['listeners'],
  swapinfo: ['swap'],
  system_profiler: ['system_profiler'],
  'system_profiler-xml': ['system_profiler'],
  vm_stat: ['memory_details'],
  vmstat: ['memory_details'],
};

describe.skipIf(absent)('every recording', () => {
  const cases = Object.entries(KINDS).flatMap(([kind, [section, compare]]) =>
    recordingsOf(kind).map((path) => [path, section, compare]),
  );
  const expectedFile = (path) => fixture(`hosts/${path.replace(/\.txt$/, '.expected.json')}`);

  test.each(cases)('%s fills %s', async (path, section) => {
    const host = await hostOf(path);
    expect(host.status[section].state).toBe('ok');
    expect(JSON.stringify(host[section])).not.toMatch(/^(?:\[\]|\{\})$/);
  });

  const published = cases.filter(([path, , compare]) => compare && existsSync(expectedFile(path)));
  test.each(published)("%s agrees with jc's parse", async (path, _, compare) => {
    const [ours, theirs] = compare(await hostOf(path), JSON.parse(readFileSync(expectedFile(path), 'utf8')));
    expect(ours).toEqual(theirs);
  });

  test.each(recordingsOf('crontab'))('%s', async (path) => {
    const { cron } = await hostOf(path, path.includes('system') ? '/etc/crontab' : undefined);
    const { schedule } = JSON.parse(readFileSync(fixture(`hosts/${path.replace(/\.txt$/, '.expected.json')}`), 'utf8'));
    expect(sorted(cron.map(({ command }) => command))).toEqual(sorted(schedule.map(({ command }) => command)));
  });

  test.each(recordingsOf('ps').filter((path) => path.includes('/jc-')))('%s', async (path) => {
    const { parsePs } = await import('../../src/inventory/parsers/processes.ts');
    const theirs = JSON.parse(readFileSync(fixture(`hosts/${path.replace(/\.txt$/, '.expected.json')}`), 'utf8'));
    const ours = parsePs(readFileSync(fixture(`hosts/${path}`), 'utf8'));
    expect(ours.map(({ pid, parent, command }) => [pid, parent, command])).toEqual(
      theirs.map((row) => [row.pid, row.ppid, (row.command ?? row.cmd).trimEnd()]),
    );
  });
});

describe.skipIf(absent)('recordings with no published parse', () => {
  test.each([
    ['linux/cpuinfo/facter-ppc64', 2, { vendor: 'IBM', model: 'PPC970FX', mhz: 2000 }],
    ['linux/cpuinfo/facter-sparc', 1, { model: 'TI UltraSparc IIIi (Jalapeno)', mhz: 1336 }],
    ['linux/cpuinfo/ohai-aarch64-graviton2', 2, { vendor: 'ARM', model: 'Neoverse-N1' }],
    ['linux/cpuinfo/ohai-ppc64le-p9-host', 2, { model: 'POWER9', mhz: 2166 }],
    ['linux/cpuinfo/ohai-s390x', 4, { vendor: 'IBM/S390', model: 'IBM Z 8561', mhz: 5200 }],
    ['linux/cpuinfo/procfs-loong64', 4, { model: 'Loongson-3A5000', total_cores: 4 }],
    ['linux/cpuinfo/procfs-riscv64', 2, { model: 'RISC-V rv64imafdcsu' }],
    ['linux/cpuinfo/sbcbench-rpi1-armv6', 1, { model: 'ARM1176' }],
    ['linux/cpuinfo/sbcbench-rpi4', 4, { model: 'Cortex-A72' }],
    ['linux/lscpu/ohai-aarch64-graviton2', 2, { model: 'Neoverse-N1', total_sockets: 1, cache: 2 ** 25 }],
    ['linux/lscpu/ohai-s390x-guest-kvm', 4, { model: 'IBM Z 8561', total_sockets: 4 }],
    ['darwin/sysctl/jc-10.14', 8, { total_cores: 4, mhz: 2400, cache: 6291456 }],
    ['darwin/sysctl/archspec-sequoia-m3', 14, { vendor: 'Apple', model: 'Apple M3 Max' }],
    ['darwin/sysctl/pycpuinfo-10.9', 4, { vendor: 'GenuineIntel', mhz: 2890 }],
    ['darwin/system_profiler/libwhereami-physical', 4, { model: 'Intel Core i7', mhz: 2700 }],
    ['freebsd/sysctl/jc-12.1', 1, { vendor: 'GenuineIntel', mhz: 2399 }],
    ['freebsd/dmesg.boot/gopsutil-1cpu-2core', 4, { total_cores: 2, total_sockets: 1, mhz: 3192 }],
    ['freebsd/dmesg.boot/gopsutil-2cpu-4core', 8, { total_cores: 8, total_sockets: 2, cores_per_socket: 4 }],
  ])('%s has %i CPUs', async (path, count, first) => {
    const { cpus } = await hostOf(`${path}.txt`);
    expect(cpus).toHaveLength(count);
    expect(cpus[0]).toMatchObject(first);
  });

  test.each([
    [
      'linux/df/rex-wrapped',
      'partitions',
      { device: '/dev/mapper/vg_c6test0232-lv_root', mountpoint: '/', size: 18102140 * 1024 },
    ],
    [
      'linux/ifconfig/facter-non-english',
      'interfaces',
      { name: 'wlan0', netmask: '255.255.255.0', address6: 'fe80::ae81:12ff:fe2d:8625' },
    ],
    [
      'linux/lspci/facter-aws',
      'pci',
      { slot: '0000:00:03.0', class_id: 'ff80', device: 'XenSource, Inc. Xen Platform Device' },
    ],
    ['linux/rpm/ohai-queryformat', 'packages', { name: 'kernel', version: '3.10.0-862.el7', arch: 'x86_64' }],
    [
      'linux/ss/jc-ubuntu18-tulpen',
      'listeners',
      { address: '127.0.0.53', port: 53, pid: 1117, process: 'systemd-resolve' },
    ],
    [
      'darwin/ifconfig/facter-darwin9',
      'interfaces',
      { name: 'en0', speed: 1000, duplex: 'full', netmask: '255.255.255.0' },
    ],
    [
      'darwin/lsof/inspec-fields',
      'listeners',
      { protocol: 'tcp', address: '::', port: 22, pid: 8708, process: 'sshd' },
    ],
    [
      'darwin/mount/facter-10.15',
      'partitions',
      { device: '.host:/VMware Shared Folders', fstype: 'vmhgfs', remote: true },
    ],
    ['darwin/lsof/til-port', 'listeners', { address: 'localhost', port: 8000, pid: 23862 }],
    ['darwin/kextstat/ohai', 'modules', 'com.apple.iokit.IOPCIFamily'],
    ['darwin/netstat-r/jc-10.14-rnl', 'routes', { destination: '192.168.1.0/24', interface: 'en0' }],
    ['darwin/route-get/facter', 'routes', { destination: 'default', gateway: '10.160.24.1' }],
    ['darwin/diskutil-list/drivelist-plist', 'disks', { name: 'disk2', size: 2000398934016 }],
    [
      'freebsd/ifconfig/cloudinit-cidr',
      'interfaces',
      { name: 'vtnet0', netmask: '255.255.255.255', speed: 10000, driver: 'vtnet' },
    ],
    ['freebsd/kldstat/manpage', 'modules', 'nvidia-modeset'],
    ['freebsd/pciconf/t530', 'pci', { slot: '0000:00:14.0', vendor_id: '8086', device_id: '1e31', driver: 'xhci' }],
    ['freebsd/pciconf/laptops-beelink-ser8', 'pci', { slot: '0000:66:00.0', vendor_id: '1002', device: 'HawkPoint1' }],
    ['freebsd/pkg/inspec-info-one', 'packages', { name: 'vim-console', version: '8.1.1954' }],
    ['freebsd/pkg/ohai-query', 'packages', { name: 'rubygem-chef', version: '12.6.0_1' }],
    ['freebsd/sockstat/inspec', 'listeners', { address: '127.0.0.1', port: 25, pid: 671, user: 'root' }],
    ['freebsd/swapinfo/facter', 'swap', { device: '/dev/ada1p2.eli', size: 2 ** 31 }],
  ])('%s', async (path, section, entry) => {
    const host = await hostOf(`${path}.txt`);
    expect(host[section]).toContainEqual(typeof entry === 'string' ? entry : expect.objectContaining(entry));
  });

  test.each([
    ['darwin/sw_vers/ohai-13.3-extra', { system: { os: 'macOS 13.3 (a)', patch_level: '22E252' } }],
    ['darwin/system_profiler/libwhereami-virtualbox', { system: { virtualization: 'oracle' } }],
    [
      'darwin/sysctl/jc-10.14',
      {
        memory: 2 ** 34,
        system: { boot_time: '2020-06-22T14:34:39Z' },
        memory_details: { swap_total: 3072 * 2 ** 20 },
      },
    ],
    ['darwin/vm_stat/asmi-arm64', { memory_details: { free: 9563156 * 16384 } }],
    [
      'freebsd/sysctl/jc-12.1',
      { memory: 2107092992, system: { os: 'FreeBSD 12.1-RELEASE', arch: 'amd64', virtualization: 'vmware' } },
    ],
    ['freebsd/dmidecode/facter', { system: { virtualization: 'oracle' } }],
    ['freebsd/vmstat/facter', { memory_details: { free: 656640 * 1024 } }],
    ['linux/os-release/jc-ubuntu', { system: { patch_level: '18.04.5' } }],
  ])('%s', async (path, part) => {
    expect(await hostOf(`${path}.txt`)).toMatchObject(part);
  });

  test("FreeBSD's long sysctl values stay whole", async () => {
    const { sysctl } = await hostOf('freebsd/sysctl/jc-12.1.txt');
    expect(sysctl['vm.phys_segs']).toMatch(/SEGMENT 0:\s+start: +0x1000\n.*end: +0x7ffe6000/s);
    expect(sysctl['hw.intrs']).toContain('irq19: em0:irq0:37');
    expect(sysctl['kern.sched.topology_spec']).toMatch(/^<groups>.*<\/groups>$/s);
  });

  test.each(['darwin/sysctl/jc-10.14.txt', 'freebsd/sysctl/jc-12.1.txt', 'linux/sysctl/jc-centos7.txt'])(
    "PyBrIG's rules for %s keep what Python's would, and the default rules nearly the same",
    async (path) => {
      const platform = PLATFORMS[path.split('/')[0]];
      const texts = { sysctl: readFileSync(fixture(`hosts/${path}`), 'utf8') };
      const privacy = fixture(`pybrig/${platform}.privacy.conf`);
      const [all, theirs, ours] = await Promise.all(
        [{ full: true }, { privacy }, {}].map((options) => replay(platform, texts, {}, options)),
      );
      const patterns = (kind) =>
        readFileSync(privacy, 'utf8')
          .split(`[sysctl.${kind}]`)[1]
          .split('[')[0]
          .split('\n')
          .filter(Boolean)
          .map((rule) => new RegExp(`^${rule.split(':')[0]}`));
      const matches = (kind, name) => patterns(kind).some((pattern) => pattern.test(name));
      expect(Object.keys(theirs.sysctl)).toEqual(
        Object.keys(all.sysctl).filter((name) => matches('include', name) && !matches('exclude', name)),
      );
      const pathsAndBulk = /swapfileprefix|swap_fragmentation/;
      expect(Object.keys(ours.sysctl)).toEqual(Object.keys(theirs.sysctl).filter((name) => !pathsAndBulk.test(name)));
      expect(theirs.status.interfaces.state).toBe('withheld');
    },
  );
});

describe.skipIf(absent)('loose output is replayed from its own folder', () => {
  test.each(Object.entries(PLATFORMS))('the folder %s', async (folder, platform) => {
    const { system, cpus, partitions } = await gatherInventory({ replay: fixture(`hosts/${folder}`), full: true });
    expect([system.platform, cpus.length > 0, partitions.length > 0]).toEqual([platform, true, true]);
  });

  test('one file', async () => {
    const path = 'freebsd/swapinfo/facter.txt';
    const { swap } = await gatherInventory({ replay: fixture(`hosts/${path}`), full: true });
    expect(swap).toEqual((await hostOf(path)).swap);
  });
});
