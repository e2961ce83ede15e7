import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { diffInventories, inventoriesDiffer } from '../../../src/fleet/compare/diff.ts';
import { DriftTally } from '../../../src/fleet/compare/drift.ts';
import { formatDrift } from '../../../src/fleet/compare/drift-wording.ts';
import { describeChange } from '../../../src/fleet/compare/wording.ts';
import { inventoryOf } from '../../support/fleet.ts';
import { fixture, lacksFixture } from '../../support/index.ts';

function host({ status, privacy, ...sections } = {}) {
  const inventory = inventoryOf('web', sections);
  return { ...inventory, privacy, status: { ...inventory.status, ...status } };
}

function changes(before, after) {
  const found = diffInventories(host(before), host(after)).changes;
  expect(inventoriesDiffer(host(before), host(after))).toBe(found.length > 0);
  return found.map((change) => `${change.section} ${describeChange(change)}`);
}

const ssh = { protocol: 'tcp', address: '0.0.0.0', port: 22, pid: 7, process: 'sshd' };

describe('changes', () => {
  test('new listeners and users come before everything, even what was removed from their sections', () => {
    const before = { system: { kernel: '6.1' }, listeners: [ssh], users: [{ name: 'ann' }], packages: [] };
    const after = {
      system: { kernel: '6.2' },
      listeners: [{ protocol: 'tcp', address: '::', port: 4444, process: 'nc' }],
      users: [{ name: 'zed', uid: 0 }],
      packages: [{ name: 'netcat', version: '1.1' }],
    };
    expect(changes(before, after)).toEqual([
      'listeners + tcp [::]:4444  process nc',
      'users + zed  uid 0',
      'listeners - tcp 0.0.0.0:22  process sshd',
      'users - ann',
      'system ~ kernel  6.1 -> 6.2',
      'packages + netcat  version 1.1',
    ]);
  });

  test('of several packages with one name, only the one that changed is shown', () => {
    const kernels = (...versions) => ({ packages: versions.map((version) => ({ name: 'kernel', version })) });
    expect(changes(kernels('1', '2'), kernels('2', '1', '3'))).toEqual(['packages + kernel  version 3']);
    expect(changes(kernels('1', '2'), kernels('2', '3'))).toEqual(['packages ~ kernel: version  1 -> 3']);
  });

  test('sizes are in units, unless that would hide the change', () => {
    expect(changes({ memory: 2 ** 33 }, { memory: 2 ** 34 })).toEqual(['memory ~ memory  8 GiB -> 16 GiB']);
    expect(changes({ memory: 2 ** 33 }, { memory: 2 ** 33 + 1 })).toEqual([
      'memory ~ memory  8589934592 -> 8589934593',
    ]);
  });

  test('a forwarding rule of syslog changes as one', () => {
    const to = (...hosts) => ({
      syslog: { forwards: hosts.map((name) => ({ host: name, port: 514, protocol: 'udp' })) },
    });
    expect(changes(to(), to('logs'))).toEqual(['syslog + forwards to logs  udp 514']);
  });

  test('CPUs change as one', () => {
    const cpus = (count, governor) => ({ cpus: Array(count).fill({ model: 'X', governor }) });
    expect(changes(cpus(64, 'powersave'), cpus(32, 'performance'))).toEqual([
      'cpus ~ count  64 -> 32',
      'cpus ~ governor  powersave -> performance',
    ]);
  });

  test("a section that only a newer Brig knows is compared, and the names of an object's own parts are just names", () => {
    const [before, after] = ['{"__proto__": "1"}', '{"__proto__": "2", "constructor": "x"}'].map((text) =>
      JSON.parse(text),
    );
    expect(changes({ future: before }, { future: after })).toEqual([
      'future ~ __proto__  1 -> 2',
      'future + constructor  x',
    ]);
  });

  test('settings that merely sound like counters are compared on Linux', () => {
    const sysctl = (value) => ({ sysctl: { 'vm.max_map_count': value, 'kernel.sched_schedstats': value } });
    expect(changes(sysctl('0'), sysctl('1'))).toHaveLength(2);
  });

  test('a second UDP client of one program is new', () => {
    const udp = (...ports) => ({ listeners: ports.map((port) => ({ protocol: 'udp', address: '::', port })) });
    expect(changes(udp(50000), udp(40000, 50000))).toEqual(['listeners + udp [::]:40000']);
  });
});

describe('what always moves', () => {
  const at = (n) => ({
    day: n,
    system: { uptime: n, load: [n, n, n], boot_time: `2024-01-0${n}T00:00:00Z` },
    identity: { boot: `b${n}` },
    cpus: [{ model: 'X', mhz: 800 * n }],
    memory_details: { free: n, available: n, swap_free: n, huge_pages_free: n, swap_total: 9 },
    swap: [{ device: '/swap', size: 9, used: n }],
    partitions: [
      { mountpoint: '/', size: 9, used: n, available: 9 - n },
      { mountpoint: '/tank', fstype: 'zfs', size: n },
      { mountpoint: `/run/user/${n}` },
      { mountpoint: `/var/lib/docker/overlay2/${n}/merged` },
    ],
    quotas: [{ name: 'ann', used: n }],
    listeners: [
      ...Array(n).fill({ ...ssh, pid: n, command: `sshd: /usr/sbin/sshd [listener] ${n} of 10-100 startups` }),
      { protocol: 'udp', address: '0.0.0.0', port: 40000 + n, process: 'avahi', started_by: `unit session-${n}.scope` },
    ],
    sysctl: { 'fs.file-nr': `${n} 0 9`, 'kernel.random.uuid': `${n}`, 'net.netfilter.nf_conntrack_count': `${n}` },
    dmesg: [`[${n}] hello`],
    time_service: { servers: ['pool'], peers: [`192.0.2.${n}`], synchronized_to: `192.0.2.${n}` },
    statgrab: { 'cpu.idle': `${n}`, 'general.uptime': `${n}`, 'const.0': '0' },
    facter: { system_uptime: { seconds: n }, memory: { system: { used_bytes: n } }, load_averages: { '1m': n } },
    system_profiler: { Software: { 'Time since boot': `${n} days` }, SPStorageDataType: [{ free_space_in_bytes: n }] },
  });

  test('is no change', () => expect(changes(at(1), at(2))).toEqual([]));

  test('nor is the order of a list', () => {
    const modules = ['a', 'b', 'c'];
    expect(changes({ modules }, { modules: modules.toReversed() })).toEqual([]);
  });

  test.each(['kernel.hung_task_warnings', 'kern.eventtimer.et.LAPIC.frequency', 'kern.free_vnodes'])(
    '%s changes by itself',
    (name) => {
      const at = (value) => host({ sysctl: { [name]: value } });
      expect(diffInventories(at('1'), at('2')).changes).toEqual([]);
    },
  );

  test.skipIf(lacksFixture('hosts'))("in a Mac's sysctl, counters are left out and settings are not", () => {
    const names = readFileSync(fixture('hosts/darwin/sysctl/jc-10.14.txt'), 'utf8').match(/^[\w.]+(?=: )/gm);
    const all = (value) => host({ sysctl: Object.fromEntries(names.map((name) => [name, value])) });
    const items = diffInventories(all('1'), all('2')).changes.map(({ item }) => item);
    const counters = ['kern.boottime', 'kern.num_files', 'vm.loadavg', 'vm.page_free_count', 'net.inet.tcp.pcbcount'];
    const settings = ['kern.maxfiles', 'kern.ipc.somaxconn', 'net.inet.ip.forwarding', 'net.inet.tcp.keepcnt'];
    expect(names).toEqual(expect.arrayContaining(counters));
    expect(items.filter((item) => counters.includes(item))).toEqual([]);
    expect(items).toEqual(expect.arrayContaining([...settings, 'debug.bpf_maxbufsize']));
  });
});

describe('what could not be seen', () => {
  const users = [{ name: 'ann' }];

  test.each(['denied', 'withheld', 'timeout', 'failed', 'unsupported'])('a %s section is no change', (state) => {
    for (const blind of [{ status: { users: { state } } }, { users: [], status: { users: { state } } }]) {
      expect(changes({ users }, blind)).toEqual([]);
      expect(changes(blind, { users })).toEqual([]);
      expect(diffInventories(host({ users }), host(blind)).not_compared).toEqual([
        { section: 'users', before: 'ok', after: state },
      ]);
    }
  });

  test('a section that was seen to be empty is a change', () => {
    expect(changes({ users }, { status: { users: { state: 'ok' } } })).toEqual(['users - ann']);
  });

  test('a serial number that only root can read is no change', () => {
    const asUser = { status: { system: { state: 'ok', fields: { serial_number: 'denied' } } } };
    expect(changes({ system: { serial_number: 'X1' } }, asUser)).toEqual([]);
    expect(changes({ system: { serial_number: 'X1' } }, {})).toEqual(['system - serial_number  X1']);
  });

  test('a new port shows even when its process is hidden', () => {
    const listeners = [22, 80].map((port) => ({ protocol: 'tcp', address: '0.0.0.0', port }));
    const status = { listeners: { state: 'ok', fields: { process: 'denied' } } };
    expect(changes({ listeners: [ssh] }, { listeners, status })).toEqual(['listeners + tcp 0.0.0.0:80']);
  });

  test('what the privacy filter dropped or masked is no change', () => {
    const full = { privacy: 'none', sysctl: { a: '1', b: '2' }, system: { boot_options: 'root=web-vg' } };
    const shared = { privacy: 'default', sysctl: { a: '3' }, system: { boot_options: 'root=[host]-vg' } };
    expect(changes(full, shared)).toEqual(['sysctl ~ a  1 -> 3']);
  });

  test('two runs with the same unread part are compared in what both saw', () => {
    const status = { cron: { state: 'denied' } };
    expect(changes({ cron: [], status }, { cron: [{ command: 'x' }], status })).toEqual(['cron + x']);
  });
});

test('drift says that a group has no members', () => {
  const tally = new DriftTally();
  for (const [name, members] of Object.entries({ a: ['www'], b: ['www'], c: [] })) {
    tally.add(name, host({ groups: [{ name: 'staff', gid: 50, members }] }));
  }
  expect(formatDrift(tally.result())).toContain('staff: members: www on 2 hosts\n    members: (none) on c');
});
