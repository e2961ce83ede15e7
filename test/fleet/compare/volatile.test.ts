// Values that change on their own are no change, and the real changes beside them still are.
import { describe, expect, test } from 'vitest';
import { diffInventories } from '../../../src/fleet/compare/diff.ts';
import { describeChange } from '../../../src/fleet/compare/wording.ts';
import { inventoryOf } from '../../support/fleet.ts';

const changes = (before, after) =>
  diffInventories(inventoryOf('a', before), inventoryOf('a', after)).changes.map(describeChange);

function withTemporaryAddress(name, n) {
  const address = `2001:db8::${n}f`;
  return {
    interfaces: [
      {
        name,
        address6: '2001:db8::5',
        addresses: [`${address}/64`, '2001:db8::5/64'],
        temporary_addresses: [`${address}/64`],
      },
    ],
    routes: [{ destination: `${address}/128`, interface: 'lo0' }],
    listeners: [{ protocol: 'udp', address, port: 123 }],
  };
}

const SYSTEMS = {
  'IPv6 privacy addresses': (n) => withTemporaryAddress('eth0', n),
  'Linux with containers': (n) => ({
    system: { platform: 'Linux' },
    interfaces: [
      { name: `veth${n}a2b3c4` },
      { name: 'docker0', carrier: n > 1, hwaddr: `02:42:0${n}` },
      { name: 'wlan0', speed: n },
    ],
    routes: [{ destination: 'fe80::/64', interface: `veth${n}a2b3c4` }],
    sysctl: { [`net.ipv4.conf.veth${n}a2b3c4.forwarding`]: '1' },
    modules: ['ext4', ...(n > 1 ? ['tcp_diag'] : [])],
    disks: [{ name: `loop${n}` }],
    listeners: [
      { protocol: 'tcp', address: '0.0.0.0', port: 40_000 + n, process: 'rpc.statd', logs: [`/var/log/${n}`] },
      { protocol: 'tcp', address: '127.0.0.1', port: 6010 + n, process: 'sshd' },
      { protocol: 'tcp', address: '::', port: 80, started_by: `unit docker-${String(n).repeat(64)}.scope` },
    ],
    groups: [{ name: 'staff', members: n > 1 ? ['a', 'b'] : ['b', 'a'] }],
  }),
  'Linux after a reboot': (n) => ({
    identity: { boot: `${n}` },
    memory: 2 ** 33 + n * 4096,
    partitions: [{ mountpoint: '/run', fstype: 'tmpfs', size: 2 ** 30 + n * 4096 }],
    sysctl: { 'kernel.threads-max': `${63_000 + n}`, 'net.ipv4.tcp_mem': `${9000 + n}\t${12_000 + n}` },
    cgroup: { process_limit: n },
  }),
  macOS: (n) => ({
    system: { platform: 'Darwin' },
    interfaces: [
      { name: 'awdl0', hwaddr: `0${n}` },
      { name: `utun${n}`, addresses: [`fe80::${n}/64`] },
    ],
    routes: [
      { destination: `192.0.2.${n}/32`, gateway: `a:b:c:d:e:${n}` },
      { destination: 'default', interface: `utun${n}` },
    ],
    memory_details: { swap_total: n },
    partitions: [
      { mountpoint: '/dev', fstype: 'devfs', size: n },
      { mountpoint: `/Volumes/com.apple.TimeMachine.localsnapshots/${n}` },
    ],
    sysctl: { 'net.inet.ip.random_id_total': `${n}`, 'net.inet.tcp.now_init': `${n}`, 'net.local.inflight': `${n}` },
    listeners: [{ protocol: 'tcp', address: '::', port: 49_152 + n, process: 'rapportd' }],
  }),
  FreeBSD: (n) => ({
    system: { platform: 'FreeBSD' },
    sysctl: {
      'hw.intrs': `irq0: ${n}`,
      'machdep.adjkerntz': `${n}`,
      'net.local.recycled': `${n}`,
      'kern.boot_id': `${n}`,
    },
    partitions: [{ mountpoint: `/tank/.zfs/snapshot/${n}` }],
    listeners: [
      { protocol: 'udp', address: '0.0.0.0', port: 10_000 + n, process: 'unbound' },
      { protocol: 'tcp', address: '::', port: 700 + n, process: 'mountd' },
    ],
  }),
  'counters that are known by their names': (n) => ({
    sysctl: Object.fromEntries(
      [
        'kern.x_hits',
        'net.inet.tcp.in_sw_cksum',
        'net.inet6.udp.out_sw_cksum_bytes',
        'net.systm.kctl.autorcvbufhigh',
      ].map((name) => [name, `${n}`]),
    ),
  }),
  'capture counters': (n) => ({
    capture: {
      counters: { dropped: n },
      interfaces: [
        {
          index: n,
          name: 'eth0',
          counters: { rx_dropped: n },
          interrupts: [{ irq: n }],
          coalescing: { adaptive_rx: true, rx_usecs: n },
        },
      ],
    },
    toolchain: { prefix: { free_bytes: n } },
  }),
};

test.each(Object.entries(SYSTEMS))('%s: no change', (_, at) => expect(changes(at(1), at(2))).toEqual([]));

describe('a real change beside them', () => {
  test.each([
    ['a fixed address', (n) => ({ interfaces: [{ name: 'veth0', addresses: [`2001:db8::${n}/64`] }] }), 1],
    ['a VPN', (n) => ({ interfaces: n > 1 ? [{ name: 'utun4', address: '10.8.0.2' }] : [] }), 1],
    ['memory after a reboot', (n) => ({ identity: { boot: `${n}` }, memory: n * 2 ** 33 }), 1],
    ['a limit set by hand', (n) => ({ sysctl: { 'kernel.threads-max': `${63_000 + n}` } }), 1],
    [
      "a server's high port",
      (n) => ({ listeners: [{ protocol: 'tcp', address: '::', port: 50_000 + n, process: 'nc' }] }),
      2,
    ],
  ])('%s', (_, at, count) => expect(changes(at(1), at(2))).toHaveLength(count));

  test('capture tuning, field by field', () => {
    const tuned = (rx_ring, on, off) => ({
      capture: { interfaces: [{ name: 'eth0', rx_ring, offloads_on: on, offloads_off: off }] },
    });
    expect(changes(tuned(4096, ['tso'], ['gro']), tuned(256, ['tso', 'gro'], []))).toEqual([
      '~ eth0: rx_ring  4096 -> 256',
      '~ eth0: offload gro  off -> on',
    ]);
  });
});

test('items with one name pair up with the most similar', () => {
  const packages = (...pairs) => ({ packages: pairs.map(([version, arch]) => ({ name: 'lib', version, arch })) });
  expect(changes(packages(['1', 'amd64'], ['2', 'i386']), packages(['3', 'i386'], ['2', 'amd64']))).toEqual([
    '~ lib: version  1 -> 2',
    '~ lib: version  2 -> 3',
  ]);
  expect(changes(packages(['1', 'i386'], ['1', 'amd64']), packages(['2', 'amd64']))).toEqual([
    '~ lib: version  1 -> 2',
    '- lib  version 1, arch i386',
  ]);
});
