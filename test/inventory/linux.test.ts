import { beforeAll, describe, expect, test } from 'vitest';
import { formatInventory } from '../../src/inventory/text.ts';
import { replay, SERVER, SERVER_INDEX } from './support.ts';

describe('a Linux server', () => {
  let host = {};
  beforeAll(async () => {
    host = await replay('Linux', SERVER, SERVER_INDEX);
  });

  test('system', () => {
    expect(host.system).toMatchObject({
      hostname: 'abc-10.1.2.3',
      description: 'Payroll: the old one',
      owner_serial_number: 'INV-0042',
      patch_level: '12.5',
      boot_time: '2024-04-30T18:00:00Z',
      uptime: 64800,
      load: [0.5, 0.25, 0.1],
      model: 'PowerEdge R640',
      serial_number: 'SERIAL77',
      virtualization: 'none',
    });
    expect(host.firmware.sys_vendor).toBe('Dell Inc.');
  });

  test('hardware', () => {
    expect(host.cpus).toHaveLength(4);
    expect(host.cpus[0]).toEqual({
      vendor: 'GenuineIntel',
      model: 'Xeon',
      mhz: 3200,
      cache: 2 ** 23,
      total_cores: 2,
      total_sockets: 1,
      cores_per_socket: 2,
      governor: 'performance',
    });
    expect(host.caches).toEqual([{ level: 3, size: 2 ** 23, shared_by: 4 }]);
    expect(host.swap).toEqual([{ device: '/srv/swap file', size: 2 ** 20, used: 1024 }]);
    expect(host.pci).toMatchObject([
      { class: 'Network controller', vendor: 'Intel Corporation', device: '82599ES', driver: 'ixgbe' },
    ]);
    expect(host.disks).toEqual([{ name: 'sda', size: 2 ** 20, serial_number: 'DISKSERIAL', scheduler: 'bfq' }]);
    expect(host.quotas).toEqual([
      {
        filesystem: '/dev/sda1',
        kind: 'user',
        name: 'deploy',
        used: 2 ** 21,
        soft_limit: 2 ** 20,
        hard_limit: 2 ** 22,
      },
    ]);
  });

  test('remote mounts are listed, and neither measured nor entered', () => {
    expect(host.partitions.map(({ mountpoint, size }) => [mountpoint, size])).toEqual([
      ['/', 1000],
      ['/home/far', undefined],
      ['/mnt/my share', undefined],
    ]);
    expect(JSON.stringify(host)).not.toContain('"never read');
    expect(host.status.trust).toMatchObject({ state: 'denied', reason: expect.stringContaining('remote mount') });
  });

  test('network', () => {
    expect(host.interfaces).toEqual([
      {
        name: 'eth0',
        hwaddr: '52:54:00:12:34:56',
        address: '10.1.2.3',
        netmask: '255.255.255.0',
        address6: '2001:db8::7',
        addresses: ['10.1.2.3/24', '192.0.2.9/28', '2001:db8::7/64'],
        up: true,
        carrier: true,
        mtu: 9000,
        speed: 10000,
        duplex: 'full',
        driver: 'ixgbe',
      },
    ]);
    expect(host.routes).toEqual([
      { destination: 'default', gateway: '10.1.2.1', interface: 'eth0', family: 'ipv4', metric: 100 },
    ]);
    expect(host.name_services).toMatchObject({
      nameservers: ['10.1.2.53'],
      search: ['corp.example'],
      hosts: ['10.1.2.3 abc'],
    });
    expect(host.pcap_version).toBe('libpcap version 1.9.1');
  });

  test('listeners, with what started each', () => {
    expect(host.listeners).toMatchObject([
      {
        port: 22,
        address: '0.0.0.0',
        executable: '/usr/sbin/sshd',
        package: 'openssh-server',
        started_by: 'unit ssh.service',
      },
      { port: 23, started_by: 'inetd' },
      { port: 80, pid: 60 },
      { port: 123, protocol: 'udp', address: '::1', started_by: 'init script /etc/init.d/clock' },
      {
        port: 8080,
        address: '127.0.0.1',
        user: 'deploy',
        started_by: 'cron',
        command: '/usr/bin/python3 /opt/app/serve.py --password=[secret]',
      },
    ]);
  });

  test('a listener is named for the first of two accounts with its id', async () => {
    const files = { ...SERVER, '/etc/passwd': `${SERVER['/etc/passwd']}twin:x:1000:1000::/:/bin/sh\n` };
    const { listeners } = await replay('Linux', files, SERVER_INDEX);
    expect(listeners.find(({ port }) => port === 8080).user).toBe('deploy');
  });

  test('kernel', () => {
    expect(host.sysctl['net.ipv4.conf.eth0/100.forwarding']).toBe('1');
    expect(host.modules).toEqual(['ixgbe', 'ext4']);
    expect(host.dmesg).toEqual(['[    1.500000] eth0: link is up']);
  });

  test('software', () => {
    expect(host.packages.map(({ name, third_party }) => [name, third_party])).toEqual([
      ['openssh-server', false],
      ['tiny', false],
      ['agent', true],
      ['rebuilt', true],
    ]);
    expect(host.owner_packages).toEqual(['matlab 2020a']);
    expect(host.built).toMatchObject([{ name: 'libpcap', bundle: 'abc123' }]);
    expect(host.services.map(({ name, manager }) => `${manager} ${name}`)).toEqual([
      'systemd ssh.service',
      'sysv clock',
      'inetd telnet',
    ]);
    expect(host.cron.map(({ schedule, user, command }) => [schedule, user, command])).toEqual([
      ['0 3 * * *', 'root', 'mysqldump -uroot -p[secret] db'],
      ['@reboot', 'deploy', '/opt/app/serve.py'],
      ['OnCalendar=weekly', 'root', '/sbin/fstrim -a'],
    ]);
    expect(host.users.map(({ name }) => name)).toEqual(['root', 'deploy', 'faraway']);
    expect(host.trust).toMatchObject([
      { kind: 'hosts.equiv', entry: '+' },
      { kind: 'rhosts', user: 'root' },
      { user: 'deploy', key_type: 'ssh-ed25519', comment: 'build host' },
    ]);
    expect(host.printers).toEqual([
      { name: 'hall', device: 'smb://print:[secret]@filer/hall', description: 'In the hall' },
    ]);
    expect(host.time_service).toEqual({ service: 'chrony', timezone: 'Europe/Berlin', servers: ['time.corp.example'] });
    expect(host.mail_server).toEqual({ name: 'postfix', relay: '[mail.corp.example]:587' });
    expect(host.syslog).toEqual({
      daemon: 'rsyslog',
      forwards: [
        { host: 'logs.corp.example', port: 6514, protocol: 'tcp', selector: 'auth.*' },
        { host: '10.1.2.9', port: 515, protocol: 'udp', selector: '*.*' },
      ],
    });
  });

  test('holds no secret, even unfiltered', () => {
    expect(JSON.stringify(host)).not.toMatch(/hunter2|words|\$6\$|de:ad:be:ef|dead::beef|AAAAC3/);
  });

  test('reads as text', () => {
    const text = formatInventory(host);
    expect(text).toMatch(
      /^ {2}22\/tcp +sshd +root +\/usr\/sbin\/sshd \(deleted\) +openssh-server +unit ssh\.service$/m,
    );
    expect(text).toContain('memory: 8 GiB');
    expect(text).toContain('trust (denied: ');
    expect(formatInventory({ ...host, system: { os: 'Debian', model: undefined } })).toContain(
      'system\n  os  Debian\n\n',
    );
  });
});

test("a process that can't be looked into counts only while a port has no holder", async () => {
  const gaps = async (pid) => {
    const { [`/proc/${pid}/fd`]: _, ...folders } = SERVER_INDEX.folders;
    const index = { ...SERVER_INDEX, folders, misses: { [`folder:/proc/${pid}/fd`]: 'denied' } };
    return (await replay('Linux', SERVER, index, { full: true, only: ['listeners'] })).status.listeners.fields;
  };
  expect(await gaps(1)).toBeUndefined();
  expect(await gaps(30)).toMatchObject({ pid: 'denied' });
});

describe('a container limited to 128 MB on an 8 GB host', () => {
  test('under cgroup v2, where the limit is on a group above', async () => {
    const { memory, cgroup } = await replay('Linux', SERVER, SERVER_INDEX, {});
    expect([memory, cgroup]).toEqual([2 ** 33, { version: 2, memory_limit: 2 ** 27, cpu_limit: 1.5 }]);
  });

  test("under cgroup v1, where the mount starts at the container's group", async () => {
    const { memory, cgroup } = await replay('Linux', {
      '/proc/meminfo': SERVER['/proc/meminfo'],
      '/proc/self/cgroup': '4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n0::/\n',
      '/proc/self/mountinfo': '1 0 0:1 /docker/abc /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n',
      '/sys/fs/cgroup/memory/memory.limit_in_bytes': '134217728\n',
      '/sys/fs/cgroup/cpu/cpu.cfs_quota_us': '-1\n',
      '/sys/fs/cgroup/cpu/cpu.cfs_period_us': '100000\n',
    });
    expect([memory, cgroup]).toEqual([2 ** 33, { version: 1, memory_limit: 2 ** 27 }]);
  });
});

describe('telling hosts apart', () => {
  const variant = (texts, index = {}) => replay('Linux', { ...SERVER, ...texts }, { ...SERVER_INDEX, ...index });

  test('a serial number that only root may read is denied, and the uuid is the same as for root', async () => {
    const paths = ['/sys/class/dmi/id/product_serial', '/sys/class/dmi/id/product_uuid'];
    const rest = Object.fromEntries(Object.entries(SERVER).filter(([path]) => !paths.includes(path)));
    const user = await replay('Linux', rest, { misses: Object.fromEntries(paths.map((path) => [path, 'denied'])) });
    expect(user.system).not.toHaveProperty('serial_number');
    expect(user.status.system).toEqual({ state: 'ok', fields: { serial_number: 'denied', hardware_uuid: 'denied' } });
    expect(user.uuid).toBe((await variant({})).uuid);
  });

  test('a renamed host keeps its uuid, which does not show the machine id', async () => {
    const [before, after] = await Promise.all([variant({}), variant({ '/proc/sys/kernel/hostname': 'new\n' })]);
    expect(after.uuid).toBe(before.uuid);
    // Stored histories are filed under this value, so the way that it is made can never change.
    expect(before.uuid).toMatchInlineSnapshot(`"959b876f-32f1-8ff7-83ae-d87f94106966"`);
  });

  test('clones of one machine id with one placeholder UUID differ in their identity', async () => {
    const placeholder = {
      '/sys/class/dmi/id/product_uuid': '03000200-0400-0500-0006-000700080009\n',
      '/sys/class/dmi/id/product_serial': 'To be filled by O.E.M.\n',
    };
    const [one, other] = await Promise.all([
      variant(placeholder),
      variant({ ...placeholder, '/sys/class/net/eth0/address': '52:54:00:00:00:02\n' }),
    ]);
    expect(one.system).not.toHaveProperty('hardware_uuid');
    expect(one.identity).not.toHaveProperty('hardware');
    expect(one.identity.network).not.toBe(other.identity.network);
  });

  test.each(['', 'uninitialized\n', `${'0'.repeat(32)}\n`])(
    'hosts whose machine id is %j get different uuids',
    async (id) => {
      const blank = { '/etc/machine-id': id };
      const [one, other] = await Promise.all([
        variant(blank),
        variant({ ...blank, '/sys/class/net/eth0/address': '52:54:00:00:00:02\n' }),
      ]);
      expect(one.uuid).not.toBe(other.uuid);
    },
  );
});

test("the owner's files come before the comments in /etc/hosts", async () => {
  const notes = { '/etc/brig/PURPOSE': '\ufeffMail\r\nrelay\r\n', '/var/sadm/system/admin/SERIALNUMBER': 'S-1\n' };
  const { system } = await replay('Linux', { ...SERVER, ...notes });
  expect(system).toMatchObject({ description: 'Mail relay', owner_serial_number: 'S-1' });
});

test('the databases of apk and pacman', async () => {
  const { packages } = await replay('Linux', {
    '/lib/apk/db/installed': `P:musl\nV:1.2.4-r2\nA:x86_64\nc:${'a'.repeat(40)}\n\nP:own\nV:1-r0\nA:x86_64\nc:\n\n`,
    '/var/lib/pacman/local/ALPM_DB_VERSION': '9\n',
    '/var/lib/pacman/local/yay-12-1/desc': '%NAME%\nyay\n\n%VERSION%\n12-1\n\n%PACKAGER%\nUnknown Packager\n',
  });
  expect(packages.map(({ manager, name, version, third_party }) => [manager, name, version, third_party])).toEqual([
    ['apk', 'musl', '1.2.4-r2', false],
    ['apk', 'own', '1-r0', true],
    ['pacman', 'yay', '12-1', true],
  ]);
});

test('syslog-ng forwards only to the destinations that a log path uses', async () => {
  const conf =
    'destination d_a { network("a.example" port(5140) transport("tls")); };\ndestination d_b { udp("b"); };\nlog { source(s); destination(d_a); };';
  const { syslog } = await replay('Linux', { '/etc/syslog-ng/syslog-ng.conf': conf });
  expect(syslog).toEqual({ daemon: 'syslog-ng', forwards: [{ host: 'a.example', port: 5140, protocol: 'tls' }] });
});

test('df rows with spaces, wrapped lines, dashes and counts over 2^53', async () => {
  const df = [
    'Filesystem 1K-blocks Used Available Use% Mounted on',
    'my disk 2 100 40 60 40% /mnt/disk 1 2 3 4% x',
    '/dev/mapper/long',
    '   18014398509481984 1 -5 101% /big',
    'none - - - - /dash',
  ].join('\n');
  expect((await replay('Linux', { df })).partitions).toEqual([
    {
      device: 'my disk 2',
      mountpoint: '/mnt/disk 1 2 3 4% x',
      size: 102400,
      used: 40960,
      available: 61440,
      remote: false,
    },
    { device: '/dev/mapper/long', mountpoint: '/big', size: 2 ** 64, used: 1024, available: -5120, remote: false },
    { device: 'none', mountpoint: '/dash', remote: false },
  ]);
});

test('a dash from lscpu is no model', async () => {
  const lscpu = 'Architecture: aarch64\nCPU(s): 2\nVendor ID: Apple\n  Model name: -\n    Core(s) per cluster: 2\n';
  expect((await replay('Linux', { lscpu })).cpus[1]).toMatchObject({ model: 'aarch64', total_cores: 2 });
});
