import { describe, expect, test } from 'vitest';
import { Expression } from '../../../src/fleet/export/expression.ts';
import { leavesOf, pathOf, treeOf } from '../../../src/fleet/export/tree.ts';
import { inventoryOf } from '../../support/fleet.ts';
import { brig, exec, lacksTool } from '../../support/index.ts';
import { hostsFolder, mac, web } from './hosts.ts';

const cwd = hostsFolder({ 'bad.json': '{"a": 1}' });
const query = (...args) => brig(['query', ...args], { cwd });
const select = (text, inventory) =>
  new Expression(text).select(treeOf('inventory', inventory)).map(({ value }) => value);

test.each([
  ['system/kernel', ['6.1.0']],
  ['/inventory/memory', [8_589_934_592]],
  ['//packages[name="openssl"]/version', ['3.0.11']],
  ['cpus[2]', [{ model: 'B', mhz: 3000 }]],
  ['sysctl/vm.swappiness', ['60']],
  ['//sysctl/net.ipv4.conf.eth0/1.forwarding', ['1']],
  ['memory div 1073741824', [8]],
  ['not(packages[name="zsh"])', [true]],
  ['packages[matches(name, "^b") or ends-with(upper-case(name), "SSL")]/version', ['5.2', '3.0.11']],
  ['nothing div 2', []],
  ['namespace::*', []],
])('%s', (text, values) => {
  expect(select(text, web)).toEqual(values);
});

test('a key with a stray bracket leaves the brackets of an expression alone', () => {
  const inventory = { cpus: ['A', 'B'], '1]': 'square', 'cpus)': 'round' };
  expect(select('cpus[1]', inventory)).toEqual(['A']);
  expect(select('count(cpus)', inventory)).toEqual([2]);
  expect(select('//1] | //cpus)', inventory)).toEqual(['square', 'round']);
});

test.each([
  ['//Hardware Overview/Serial Number (system)', ['C02X']],
  ['//Serial Number (system)/text()', ['C02X']],
  ['//"Serial Number (system)"', ['C02X']],
  ['//Serial_Number__system_', ['C02X']],
  ['//*[@name="Serial Number (system)"]', ['C02X']],
  ['count(//*[Serial Number (system) = "C02X"])', [1]],
  ['system_profiler/Memory Slots/BANK 0/DIMM0/Size', ['8 GB']],
  ['//a:b | //a b', ['space', 'colon']],
  ['system_profiler/1 | cpus[1]/model', ['M1', 'one']],
  [`//Bob's "Disk"`, ['quotes']],
  ['//メモリ', ['kana']],
  ['//__proto__', ['proto']],
  ['concat("a b", "/a b")', ['a b/a b']],
  ['//lists[1]/item[2]', [2]],
])('the original name in %s', (text, values) => {
  expect(select(text, mac)).toEqual(values);
});

test('the path of each value selects it alone, even where cleaned names collide', () => {
  for (const leaf of leavesOf(treeOf('inventory', mac).root)) expect(select(pathOf(leaf), mac)).toEqual([leaf.data]);
});

test.skipIf(lacksTool('xmllint'))('every axis gives what libxml2 gives on the exported document', async () => {
  const input = (await brig(['export', 'web.json'], { cwd })).stdout;
  const expressions = [
    'count(//*)',
    'string(//cpus[mhz > 2500]/model)',
    'sum(//mhz)',
    'count(//cpus[2400.5 < mhz or mhz <= 0.8 * ../cpus/mhz])',
    'concat(//mhz > true(), //nothing < true(), (1 < 2) >= 1, //nothing < 5, 1 div 0 > 5, -1.5 < -1)',
    'name(//version[last()]/ancestor::*[1])',
    'string(//packages[2]/preceding-sibling::*[1]/name)',
    'string((//name | //model)[3])',
    'count(//memory/following::*)',
    'count(//packages[2]/preceding::model)',
    'string(//cpus[1]/following-sibling::cpus/descendant::mhz)',
    'concat(local-name(//@name/..), ":", //@name)',
    'string-length(//hostname)',
  ];
  for (const text of expressions) {
    const { stdout } = await exec('xmllint', ['--xpath', text, '-'], { input });
    expect(String(select(text, web)), text).toBe(stdout.trim());
  }
});

describe('brig query', () => {
  test('prints bare values for one file, and names each of several', async () => {
    expect(await query('//model', 'web.json')).toMatchObject({ code: 0, stdout: 'A\nB\n', stderr: '' });
    expect((await query('count(cpus)', 'web.json', 'mac.json')).stdout).toBe('web.json\t2\nmac.json\t1\n');
  });

  test('reads a store, where only some hosts have a name', async () => {
    await brig(['fleet', 'add', 'web.json', 'mac.json', '--store', 'store'], { cwd });
    expect((await query('//Serial Number (system)', '--store', 'store')).stdout).toBe('mac1\tC02X\n');
    expect(JSON.parse((await query('//mhz[. > 2500]', '--store', 'store', '--host', 'web1', '--json')).stdout)).toEqual(
      [
        {
          source: 'web1',
          uuid: 'uuid-web1',
          version: 1,
          time: web.gathered_at,
          path: '/inventory/cpus[2]/mhz',
          value: 3000,
        },
      ],
    );
  });

  test.each([
    [['//hostnme', 'web.json'], 1, '//hostnme matches nothing. Did you mean "hostname"?'],
    [['/system/kernel', 'web.json'], 1, 'Did you mean "/inventory/system/kernel"?'],
    [['//cpus[', 'web.json'], 2, 'not a valid expression'],
    [['', 'web.json'], 2, 'not a valid expression'],
    [['constructor(1)', 'web.json'], 2, 'Unknown function'],
    [['web.json', '//model'], 2, 'where the expression belongs'],
    [['//model', 'bad.json'], 2, 'not an inventory'],
    [['//model', '--store', 'nowhere'], 2, 'no store here'],
  ])('%j exits with %i', async (args, code, message) => {
    expect(await query(...args)).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(message) });
  });
});

describe('ordering', () => {
  const packages = (manager, ...versions) => ({
    packages: versions.map((version) => ({ name: 'p', version, manager })),
  });
  const debian = packages('dpkg', '3.0.9-1', '3.0.14~rc1-1', '3.0.14-1', '3.9', '3.10', '1:1.0-1');

  test.each([
    ['packages[version < "3.0.14"]/version', debian, ['3.0.9-1', '3.0.14~rc1-1']],
    ['packages["3.0.14" > version]/version', debian, ['3.0.9-1', '3.0.14~rc1-1']],
    ['packages[version<3.0.14-1+deb12u1 and name]/version', debian, ['3.0.9-1', '3.0.14~rc1-1', '3.0.14-1']],
    ['packages/version[. >= 3.10]', debian, ['3.10', '1:1.0-1']],
    ['packages/version[text() >= 1:0]', debian, ['1:1.0-1']],
    ['packages[upstream(version) < 3]/version', debian, ['1:1.0-1']],
    ['packages[upstream(version) > "3.9"]/version', debian, ['3.10']],
    ['packages[version < "1.0.1"]/version', packages('rpm', '1.0^git1', '1.0.a', '1.0_2'), ['1.0^git1', '1.0.a']],
    ['packages[version < "1.0.1"]/version', packages('dpkg', '1.0+git1', '1.0.a'), ['1.0+git1']],
    ['system/kernel < "6.10"', { system: { kernel: '6.9.0-13-amd64' } }, [true]],
    ['system/os_version >= 9', { system: { os_version: '9.4' } }, [true]],
    ['pcap_version < 1.10', { pcap_version: 'libpcap version 1.9.1 (with TPACKET_V3)' }, [true]],
    ['facter/full < "2.10.0"', { facter: { full: '2.9.1' } }, [true]],
    ['load[. > 0.25]', { load: [0.3, 0.125] }, [0.3]],
    ['at[. <= "2026-01-31"]', { at: ['2026-01-31T23:00:00Z', '2026-02-01T00:00:00Z'] }, ['2026-01-31T23:00:00Z']],
  ])('%s', (text, inventory, values) => expect(select(text, inventory)).toEqual(values));

  test('a result that an epoch decides, or that compares other text, is warned of', async () => {
    const input = JSON.stringify(inventoryOf('rhel', packages('rpm', '1:3.0.7-27.el9')));
    const ask = (text) => brig(['query', text, '-'], { input });
    expect((await ask('packages[version < "3.0.14"]')).stderr).toMatch(/epoch.*upstream\(version\)/);
    expect(await ask('packages[version < "1:3.0.14"]/name')).toMatchObject({ code: 0, stdout: 'p\n', stderr: '' });
    expect((await ask('packages[name < "z"]')).stderr).toContain('"p" and "z" are not two numbers');
  });
});

test('--all-versions finds what only earlier inventories had', async () => {
  for (const [name, day, ports] of [
    ['a', 0, [23]],
    ['a', 1, []],
    ['b', 2, [23]],
  ]) {
    const listeners = ports.map((port) => ({ protocol: 'tcp', port }));
    const input = JSON.stringify(inventoryOf(name, { day, listeners }));
    await brig(['fleet', 'add', '-', '--store', 'history'], { cwd, input });
  }
  const ask = async (...flags) => (await query('listeners/port', '--store', 'history', ...flags)).stdout;
  expect(await ask()).toBe('b\t23\n');
  expect(await ask('--all-versions')).toBe('a@1\t2024-01-01T00:00:00.000Z\t23\nb\t2024-01-03T00:00:00.000Z\t23\n');
  expect(await ask('--all-versions', '--host', 'a')).toBe('a@1\t2024-01-01T00:00:00.000Z\t23\n');
  expect(await ask('--all-versions', '--host', 'a@2')).toBe('');
});
