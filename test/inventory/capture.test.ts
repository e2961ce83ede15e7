import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { captureFindings } from '../../src/inventory/capture/findings.ts';
import { formatInventory } from '../../src/inventory/text.ts';
import { renderHostPage } from '../../src/report/host-page.ts';
import {
  BIN,
  fixture,
  lacksFixture,
  lacksNamespaces,
  lacksRoot,
  lacksTool,
  ROOT,
  scratch,
  sh,
} from '../support/index.ts';
import { replay } from './support.ts';

const GATHER = join(BIN, 'gather');
const commands = (inventory) => Object.fromEntries(captureFindings(inventory).map(({ id, command }) => [id, command]));

describe.skipIf(lacksRoot() || lacksNamespaces() || lacksTool('ip') || lacksTool('ethtool'))('on veth devices', () => {
  const LINKS = `ip link add tapline numrxqueues 4 numtxqueues 4 mtu 9000 type veth peer name other
    ip link add br0 type bridge; ip link set other master br0 up; ip link set tapline up promisc on
    ethtool -K tapline gro on tso off >/dev/null; ethtool -L tapline rx 2 tx 3`;
  /** Runs the script with those links, and gives a reader of the JSON files that it wrote. */
  function isolated(script, prepare = 'mount -t sysfs none /sys') {
    const cwd = scratch({ script: `${prepare}; ${LINKS}; ${script}` });
    sh('unshare -nm sh -e script', cwd);
    return (name) => JSON.parse(readFileSync(join(cwd, name), 'utf8'));
  }
  const tapline = ({ capture }) => capture.interfaces.find(({ name }) => name === 'tapline');

  test.each([
    ['its own /sys', undefined],
    ["the host's /sys", 'true'],
  ])('the settings are those of ethtool and ip, with %s', (_, prepare) => {
    const read = isolated(
      `${GATHER} --full --only capture >ours; ethtool --json -k tapline >features; ip -json link show br0 >bridge
      ${process.execPath} ${ROOT}/bin/brig.js gather --full --only capture >node`,
      prepare,
    );
    const [ours, [features]] = [tapline(read('ours')), read('features')];
    expect(ours).toMatchObject({ driver: 'veth', promiscuous: true, mtu: 9000, speed: 10000 });
    expect(ours).toMatchObject({
      rx_queues: 2,
      tx_queues: 3,
      queues_max: 4,
      counters: { rx_dropped: expect.any(Number) },
    });
    const labels = { gro: 'generic-receive-offload', lro: 'large-receive-offload', tso: 'tcp-segmentation-offload' };
    for (const [name, label] of Object.entries(labels)) {
      const state = [ours.offloads_on.includes(name), ours.offloads_fixed.includes(name)];
      expect(state).toEqual([features[label].active, features[label].fixed === true]);
    }
    const other = read('ours').capture.interfaces.find(({ name }) => name === 'other');
    expect(other).toMatchObject({ member_of: 'bridge', master_index: read('bridge')[0].ifindex });
    // Node can't make the kernel's requests itself, so it runs ethtool.
    expect({ ...tapline(read('node')), counters: undefined }).toEqual({ ...ours, counters: undefined });
  });

  test('the default output has no name, needs no ethtool, and the suggested command removes the finding', () => {
    const before = isolated(
      `mount --bind /bin/false $(command -v ethtool); ${GATHER} >shared; ${GATHER} --full --only capture >full`,
    );
    expect(JSON.stringify(before('shared'))).not.toContain('tapline');
    expect(commands(before('shared'))['merging-offloads']).toBe('ethtool -K INTERFACE gro off');
    const fix = commands(before('full'))['merging-offloads'];
    expect(commands(isolated(`${fix}; ${GATHER} >after`)('after'))).not.toHaveProperty('merging-offloads');
  });
});

const net = (name, files) =>
  Object.fromEntries(Object.entries(files).map(([file, text]) => [`/sys/class/net/${name}/${file}`, `${text}\n`]));
const CARD = '/sys/bus/pci/devices/0000:3b:00.0';
const SENSOR = {
  '/proc/net/dev': ['lo', 'mgmt', "tap'1", 'bond0', 'bond0.7'].map((name) => `${name}: 0 0 0 0\n`).join(''),
  ...net('lo', { flags: '0x9' }),
  ...net('mgmt', { flags: '0x1003', uevent: 'IFINDEX=2' }),
  ...net("tap'1", { flags: '0x1803', uevent: 'IFINDEX=3', master: '', 'statistics/rx_missed_errors': 12 }),
  ...net('bond0', { flags: '0x1403', uevent: 'DEVTYPE=bond\nIFINDEX=4' }),
  ...net('bond0.7', { flags: '0x1103', uevent: 'DEVTYPE=vlan\nIFINDEX=5', lower_bond0: '' }),
  '/proc/net/vlan/config': 'VLAN Dev name | VLAN ID\nbond0.7        | 7  | bond0\n',
  ethtool: `Features for mgmt:\ngeneric-receive-offload: on\nDriver for tap'1:\ndriver: ixgbe\nfirmware-version: 0x800006f1
bus-info: 0000:3b:00.0\nRing parameters for tap'1:\nPre-set maximums:\nRX:\t4096\nRX Mini:\tn/a\nTX:\t4096
Current hardware settings:\nRX:\t512\nTX:\t256\nFeatures for tap'1:\ngeneric-receive-offload: off\nlarge-receive-offload: on
Coalesce parameters for tap'1:\nAdaptive RX: off  TX: on\nrx-usecs: 50\nrx-frames: n/a\n`,
  [`${CARD}/current_link_width`]: '4\n',
  [`${CARD}/max_link_width`]: '8\n',
  [`${CARD}/numa_node`]: '1\n',
  [`${CARD}/msi_irqs/100`]: 'msix\n',
  [`${CARD}/msi_irqs/99`]: 'msix\n',
  '/proc/irq/99/smp_affinity_list': '0\n',
  '/proc/irq/100/smp_affinity_list': '0-7\n',
  '/sys/devices/system/node/node0/cpulist': '0-3\n',
  '/sys/devices/system/node/node1/cpulist': '4-7\n',
  '/sys/devices/system/cpu/isolated': '6-7\n',
  '/proc/net/softnet_stat': '00000100 0000000a 00000200\n00000100 00000001 00000000\n',
  '/proc/self/limits': 'Max locked memory         65536                65536                bytes\n',
  '/proc/sys/kernel/shmmax': '18446744073692774399\n',
};
const SENSOR_INDEX = {
  folders: { '/sys/devices/virtual/net': ['lo', 'bond0', 'bond0.7'] },
  links: { "/sys/class/net/tap'1/master": '../bond0' },
};

test('a card in a bond, with a promiscuous VLAN on top', async () => {
  const host = await replay('Linux', SENSOR, SENSOR_INDEX);
  expect(host.capture).toMatchObject({
    isolated_cpus: '6-7',
    counters: { processed: 512, dropped: 11, squeezed: 512 },
  });
  expect(host.capture).not.toHaveProperty('shared_memory_limit');
  expect(host.capture.interfaces.slice(1)).toMatchObject([
    {
      ...{ firmware: '0x800006f1', pci_slot: '0000:3b:00.0', link_width: 4, numa_node: 1, rx_ring: 512, tx_ring: 256 },
      ...{ member_of: 'bond', master_index: 4, coalescing: { adaptive_rx: false, adaptive_tx: true, rx_usecs: 50 } },
      interrupts: [{ irq: 99, cpus: '0' }, { irq: 100 }],
    },
    { kind: 'bond', physical: false },
    { kind: 'vlan', vlan_id: 7, parent_index: 4 },
  ]);
  expect(commands(host)).toEqual({
    'merging-offloads': String.raw`ethtool -K 'tap'\''1' lro off`,
    'small-ring': String.raw`ethtool -G 'tap'\''1' rx 4096`,
    'interface-drops': String.raw`ethtool -S 'tap'\''1'`,
    'slow-pci-link': undefined,
    'remote-interrupts': 'for irq in 99; do echo 4-7 > /proc/irq/$irq/smp_affinity_list; done',
    'backlog-drops': 'sysctl -w net.core.netdev_max_backlog=4000',
    'softnet-budget': expect.stringContaining('netdev_budget'),
    'low-locked-memory': 'ulimit -l unlimited',
  });
  expect(captureFindings(host).map(({ subject }) => subject)).not.toContain('mgmt');
  expect(formatInventory(host)).toContain('512 of 4096');
});

test('the page of a shared inventory has the findings, and no name', async () => {
  const page = renderHostPage(await replay('Linux', SENSOR, SENSOR_INDEX, {}));
  expect(page).toContain('<code>ethtool -G INTERFACE rx 4096</code>');
  expect(page).toContain('interface 3 (ixgbe, 0000:3b:00.0)');
  expect(page).not.toMatch(/mgmt|bond0/);
});

test("FreeBSD's lagg and VLAN", async () => {
  const ifconfig = `ix0: flags=8843<UP,RUNNING> metric 0 mtu 1500\n\toptions=403<RXCSUM,VLAN_MTU,LRO>
lagg0: flags=28943<UP,RUNNING,PROMISC,PPROMISC> metric 0 mtu 1500\n\tlaggport: ix0 flags=4<ACTIVE>
dmz: flags=8843<UP,RUNNING> metric 0 mtu 1500\n\tvlan: 20 vlanproto: 802.1q vlanpcp: 0 parent interface: lagg0\n`;
  const host = await replay('FreeBSD', { ifconfig, ulimit: 'unlimited\n' });
  expect(host.capture.interfaces).toMatchObject([
    { driver: 'ix', offloads_on: ['rxcsum', 'lro'], member_of: 'bond', master_index: 2 },
    { kind: 'bond', promiscuous: true },
    { kind: 'vlan', vlan_id: 20, parent_index: 2 },
  ]);
  expect(commands(host)).toEqual({ 'merging-offloads': 'ifconfig ix0 -lro' });
});

test.skipIf(lacksFixture('hosts'))('real output of FreeBSD', async () => {
  const files = { ifconfig: 'inspec', sysctl: 'jc-12.1', 'netstat-i': 'jc-12-ib' };
  const read = ([name, file]) => [name, readFileSync(fixture(`hosts/freebsd/${name}/${file}.txt`), 'utf8')];
  const host = await replay('FreeBSD', Object.fromEntries(Object.entries(files).map(read)), {}, {});
  expect(host.capture.interfaces).toMatchObject([
    {
      driver: 'em',
      speed: 1000,
      pci_slot: '0000:02:01.0',
      rx_queues: 1,
      counters: { rx_packets: 372717, rx_dropped: 0 },
    },
  ]);
  expect(commands(host)).toEqual({ 'small-bpf-buffer': 'sysctl net.bpf.maxbufsize=16777216' });
});
