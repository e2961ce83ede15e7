import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { diffInventories } from '../../src/fleet/compare/diff.ts';
import { DriftTally } from '../../src/fleet/compare/drift.ts';
import { formatDrift } from '../../src/fleet/compare/drift-wording.ts';
import { formatChanges } from '../../src/fleet/compare/wording.ts';
import { inventoryOf, listed } from '../support/fleet.ts';
import { BIN, brig, exec, lacksNamespaces, lacksRoot, lacksTool, scratch } from '../support/index.ts';
import { sensorOf } from '../support/sensors.ts';

const link = (host) => host.capture.interfaces[0];
const engine = (host) => host.capture_processes[0];
const from = (first, change) => (host, night) => night >= first && change(host, night);
const stop = (host) => host.capture_processes.shift();

/** For each host: what happens to it over three nights, the problems that it then has, and their words. */
const CASES = {
  fine: [() => {}, []],
  killed: [
    from(1, stop),
    ['capture-stopped'],
    /suricata has stopped capturing on eth1.*systemctl start suricata.service/s,
  ],
  restarted: [(host, night) => night === 1 && stop(host), []],
  hung: [
    (host) => Object.assign(engine(host).statistics, { until: '2024-01-02T03:04:05Z' }),
    ['capture-stalled'],
    /no statistics since 2024-01-02 03:04.*systemctl restart suricata.service/,
  ],
  hourly: [
    (host) => Object.assign(engine(host).statistics, { until: new Date(Date.parse(host.gathered_at) - 3.6e6) }),
    [],
  ],
  never: [stop, ['no-capture'], /role sensor/],
  unplugged: [from(2, (host) => Object.assign(link(host), { carrier: false })), ['dead-link'], /eth1 has no link/],
  down: [from(2, (host) => Object.assign(link(host), { up: false })), ['dead-link'], /ip link set eth1 up/],
  vanished: [
    from(2, (host) => Object.assign(host, { interfaces: [], capture: { interfaces: [] } })),
    ['dead-link'],
    /eth1 is gone/,
  ],
  idle: [(host) => Object.assign(link(host).counters, { rx_packets: 5 }), ['dead-link'], /received nothing/],
  'half-a-bond': [
    (host) => host.capture.interfaces.push({ index: 4, name: 'eth2', master_index: 3, up: true, carrier: false }),
    ['dead-link'],
    /eth2 has no link/,
  ],
  'spare-port': [(host) => host.capture.interfaces.push({ index: 4, name: 'eth2', up: true, carrier: false }), []],
  slow: [
    from(2, (host) => Object.assign(engine(host).statistics, { dropped: 5e4 })),
    ['drops'],
    /dropped 5% .* previous/,
  ],
  'once-slow': [(host) => Object.assign(engine(host).statistics, { dropped: 5e5 }), []],
  'slow-since-restart': [
    (host, night) =>
      Object.assign(engine(host), { pid: 700 + night }) && Object.assign(engine(host).statistics, { dropped: 3e5 }),
    ['drops'],
    /dropped 10% of its packets since 2024-01-01/,
  ],
  'small-ring': [
    from(2, (host) => Object.assign(link(host).counters, { rx_missed: 25e4 })),
    ['drops'],
    /eth1 dropped 20%/,
  ],
  rebooted: [
    (host, night) => {
      link(host).counters.rx_missed = 1e6;
      [host.identity.boot, host.system.uptime] = [`${night}`, 60];
    },
    ['drops'],
    /since it booted/,
  ],
  'no-statistics': [(host) => Object.assign(engine(host), { statistics: { state: 'unknown' } }), []],
  'as-a-user': [from(2, (host) => host.capture_processes.splice(0, 1, { interfaces: ['eth1'] })), []],
  filtered: [
    from(
      2,
      (host) =>
        Object.assign(host, { capture_processes: undefined }) &&
        Object.assign(host.status.capture_processes, { state: 'withheld' }),
    ),
    ['not-seen'],
  ],
  full: [
    from(2, (host) => Object.assign(host.partitions[0], { used: 92e9, available: 3e9 })),
    ['disk-full'],
    /\/data is 96% full/,
  ],
  'old-rules': [
    (host) =>
      Object.assign(host.rule_files[0], { path: '/lab/all.rules', sha256: 'a', modified_at: '2024-02-01T00:00:00Z' }),
    ['old-rules'],
    /all.rules is from 2024-02-01/,
  ],
  'old-copy': [(host) => Object.assign(host.rule_files[0], { modified_at: '2024-04-01T00:00:00Z' }), []],
  'new-rules': [(host) => Object.assign(host.rule_files[0], { sha256: 'c', modified_at: '2024-05-01T00:00:00Z' }), []],
  'lost-rules': [(host) => host.rule_files.push({ path: '/rules/local.rules', in_use: true }), ['missing-rules']],
  upgraded: [
    (host) => Object.assign(engine(host), { executable_state: 'replaced' }),
    ['old-program'],
    /systemctl restart/,
  ],
};

const filesOf = (names) =>
  Object.fromEntries(
    names.flatMap((name) =>
      [0, 1, 2].map((night) => [`in/${name}-${night}.json`, JSON.stringify(sensorOf(name, night, CASES[name][0]))]),
    ),
  );

async function storeOf(names, ...flags) {
  const cwd = scratch(filesOf(names));
  const fleet = (...args) => brig(['fleet', ...args, '--store', 'store'], { cwd });
  expect((await fleet('add', 'in', ...flags)).code).toBe(0);
  return { cwd, fleet, store: join(cwd, 'store') };
}

describe('a fleet of sensors', () => {
  let [fleet, store, hosts] = [];
  beforeAll(async () => {
    ({ fleet, store } = await storeOf(Object.keys(CASES), '--role', 'Sensor'));
    hosts = await listed(store);
  });

  test.each(Object.entries(CASES))('%s', (name, [, ids, words = /^/]) => {
    const { problems, needs_attention, role } = hosts.find((host) => host.name === name);
    expect([problems.map(({ id }) => id), needs_attention, role]).toEqual([ids, ids.length > 0, 'sensor']);
    expect(problems.map(({ problem, action }) => `${problem} ${action}`).join()).toMatch(words);
  });

  test('the state keeps its meaning, and drops that are not counted are unknown', () => {
    expect(hosts.filter(({ state }) => state !== 'ok').map(({ name }) => name)).toEqual(['filtered']);
    expect(hosts).toHaveLength(Object.keys(CASES).length);
    expect(hosts.find(({ name }) => name === 'no-statistics').not_checked).toEqual(['the drops of suricata']);
  });

  test('the list and the mail start with the most urgent', async () => {
    const { code, stdout } = await fleet('list');
    expect([code, stdout]).toEqual([
      0,
      expect.stringMatching(/^HOST +HEALTH +ROLE.*\nkilled +capture stopped +sensor/),
    ]);
    expect((await fleet('mail', '--dry-run')).stdout).toMatch(
      /^Subject: .*: 16 need attention, .*\n\n.*\n\nNeed attention\n {2}killed\n {4}suricata has stopped/,
    );
  });
});

test('--check is silent until a host needs attention, and a capture can be dismissed', async () => {
  const { fleet } = await storeOf(['fine', 'killed', 'full'], '--keep', '1');
  expect(await fleet('list', '--check')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^killed\n.*\n.*\nfull\n/),
  });
  expect((await fleet('dismiss', 'killed')).stderr).toContain('no longer expecting suricata on eth1');
  expect((await fleet('list', '--check')).code).toBe(1);
  expect(await fleet('list', '--check', '--disk-limit', '98%')).toMatchObject({ code: 0, stdout: '', stderr: '' });
  expect((await fleet('list', '--check', '--disk-limit', '98', '--silent-after', '0h')).code).toBe(1);
  expect((await fleet('list', '--disk-limit', '120')).code).toBe(2);
});

test('a record without readings, as earlier releases wrote, gives the same answer; a damaged one fails --check', async () => {
  const { fleet, store } = await storeOf(['slow']);
  const before = await listed(store);
  const path = join(store, 'hosts', before[0].id, 'host.json');
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), readings: undefined }));
  expect(await listed(store)).toEqual(before);
  writeFileSync(path, '{');
  expect((await fleet('list', '--check')).code).toBe(1);
});

test.skipIf(lacksRoot() || lacksNamespaces() || lacksTool('tcpdump') || lacksTool('ip'))(
  'a real tcpdump that is killed, a link that dies and a disk that fills are all reported',
  async () => {
    const cwd = scratch({ 'disk/.keep': '' });
    const script = `mount -t sysfs sysfs /sys; mount -t tmpfs -o size=1m tmpfs disk
      ip link add tap0 type veth peer name wire0; ip link set tap0 up; ip link set wire0 up
      take() { ${BIN}/gather --full --only system,identity,network,partitions | ${BIN}/brig fleet add - --store store; }
      tcpdump -Z root -ni tap0 -w /dev/null 2>log & pid=$!
      trap 'kill $pid 2>/dev/null || true' EXIT
      until grep -q listening log; do sleep 0.1; done
      take; ${BIN}/brig fleet list --json --store store >before.json
      kill $pid; wait; ip link set wire0 down; head -c 1000000 /dev/zero >disk/full
      take`;
    expect(await exec('unshare', ['-nm', 'sh', '-ec', script], { cwd })).toMatchObject({ code: 0 });
    // The machine's own disks and engines are not the test's.
    const own = ([{ problems }]) => problems.map(({ problem }) => problem).filter((text) => /tap0|\/disk /.test(text));
    expect(own(JSON.parse(readFileSync(join(cwd, 'before.json'), 'utf8')))).toEqual([]);
    const [host] = await listed(join(cwd, 'store'));
    expect(own([host]).join('\n')).toMatch(
      /^tcpdump has stopped capturing on tap0.*\n.*tap0 has no link.\n.* is 9\d% full/,
    );
    const { stdout } = await brig(['diff', host.id, '--store', 'store'], { cwd });
    expect(stdout).toMatch(/^stopped captures\n(?: .*\n)* {2}- tcpdump on tap0/);
  },
);

describe('differences', () => {
  const changes = (before, after) => formatChanges(diffInventories(before, after).changes);
  const event = (night, hour, port) => {
    const time = `${sensorOf('a', night).gathered_at.slice(0, 10)}T${hour}:00:00.000Z`;
    return { time, event: 'port_opened', protocol: 'tcp', address: '0.0.0.0', port, process: 'nc' };
  };
  const withEvents = (name, night, ...events) =>
    sensorOf(name, night, (host) =>
      Object.assign(host, { events, status: { ...host.status, events: { state: 'ok' } } }),
    );

  test('counters, ages and process ids are no change, and a stopped capture comes first', () => {
    expect(
      changes(
        sensorOf('a', 0),
        sensorOf('a', 1, (host) => Object.assign(engine(host), { pid: 9 })),
      ),
    ).toEqual([]);
    expect(changes(sensorOf('a', 0), sensorOf('a', 1, stop)).join('\n')).toMatch(
      /^stopped captures\n {2}- suricata on eth1/,
    );
  });

  test('a capture whose process is hidden has not stopped', () => {
    const hidden = sensorOf('a', 2, CASES['as-a-user'][0]);
    expect(changes(sensorOf('a', 0), hidden).join()).not.toMatch(/stopped|new captures/);
  });

  test('an event is shown once, and never between two hosts', () => {
    const [old, early, late] = [event(-1, 10, 1), event(0, 10, 2), event(1, 10, 3)];
    const ports = (...pair) =>
      changes(...pair)
        .join()
        .match(/(?<=0:)\d(?=\/tcp)/g);
    expect(ports(sensorOf('a', 0), withEvents('a', 1, old, early))).toEqual(['2']);
    expect(ports(withEvents('a', 1, old, early), withEvents('a', 2, early, late))).toEqual(['3']);
    expect(ports(withEvents('a', 2, early, late), withEvents('a', 1, old, early))).toBe(null);
    expect(ports(withEvents('a', 1, early), withEvents('b', 2, late))).toBe(null);
  });

  test('keys that came with a later Brig are no change', () => {
    const [packages, built] = [[{ name: 'p', version: '1' }], [{ name: 'b' }]];
    const later = inventoryOf('a', {
      ...{ system: { os_codename: 'bookworm' }, capture_processes: [] },
      ...{ packages: [{ ...packages[0], source: 'p' }], built: [{ name: 'b', prefix: '/lab' }] },
    });
    expect(changes(inventoryOf('a', { packages, built }), later)).toEqual([]);
  });
});

test('drift compares settings within a role', () => {
  const tally = new DriftTally();
  const add = (name, role, { governor = 'performance', options = 'isolcpus=2-7 nosmt', scheduler = 'none' } = {}) => {
    const system = { os_id: 'debian', boot_options: `BOOT_IMAGE=/${name} root=UUID=${name} ro ${options}` };
    const hardware = { cpus: [{ model: name, governor: governor || undefined }], disks: [{ name: 'sda', scheduler }] };
    tally.add(name, inventoryOf(name, { system, ...hardware }), role);
  };
  add('a', 'sensor');
  add('b', 'sensor', { governor: 'powersave', scheduler: 'bfq' });
  add('c', 'sensor', { options: 'isolcpus=2-3' });
  add('virtual', 'sensor', { governor: '' });
  for (const name of ['x', 'y']) add(name, 'logs', { governor: 'powersave', options: '' });
  expect(formatDrift(tally.result()).split('\n').slice(3).filter(Boolean)).toEqual([
    ...['system (sensor, debian)', '  boot option isolcpus: 2-7 on 3 hosts', '    2-3 on c'],
    ...['  boot option nosmt: present on 3 hosts', '    absent on c'],
    ...['cpus (sensor, debian)', '  governor: performance on 2 hosts', '    powersave on b'],
    ...['disks (sensor, debian)', '  sda: scheduler: none on 3 hosts', '    bfq on b'],
  ]);
});
