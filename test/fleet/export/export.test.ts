import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseMap } from '../../../src/fleet/export/map.ts';
import { brig, exec, lacksTool, savedForms } from '../../support/index.ts';
import { AWKWARD, hostsFolder } from './hosts.ts';

const MAP = `# hosts
name = system/hostname
memory = memory  # bytes
models = cpus/model
serial = //Serial Number (system)
`;
const cwd = hostsFolder({
  'hosts.map': MAP,
  'text.map': 'text = system/description\nnone = //nothing',
  'bad.json': '{',
});
const exported = (...args) => brig(['export', ...args], { cwd });

test.skipIf(lacksTool('xmllint'))('XML is well formed, and keeps awkward names and values', async () => {
  const input = (await exported('web.json', 'mac.json', '--format', 'xml')).stdout;
  const read = async (path) =>
    (await exec('xmllint', ['--xpath', `string(${path})`, '-'], { input })).stdout.replace(/\n$/, '');
  expect(await read('/inventories/inventory[@source="web.json"]//description')).toBe(AWKWARD);
  expect(await read('//*[. = "quotes"]/@name')).toBe(`Bob's "Disk"`);
  expect(await read('//bell')).toBe('a\ufffdb');
});

test('CSV has every value by its path, and no formula', async () => {
  await exported('web.json', '-o', 'all.csv');
  const csv = readFileSync(join(cwd, 'all.csv'), 'utf8');
  expect(csv).toMatch(/^uuid,source,path,value\r\n/);
  expect(csv).toContain('uuid-web1,web.json,/inventory/packages[2]/version,3.0.11\r\n');
  expect(csv).toContain(`/inventory/system/description,"'=1+1, ""a""`);
});

describe('a map', () => {
  const CSV = 'name,memory,models,serial\r\nweb1,8589934592,"A, B",\r\nmac1,17179869184,M1,C02X\r\n';

  test('gives one row a host, and names the hosts that lack a value', async () => {
    const { code, stdout, stderr } = await exported('web.json', 'mac.json', '--map', 'hosts.map');
    expect([code, stdout]).toEqual([0, CSV]);
    expect(stderr).toBe('warning: column serial: //Serial Number (system) matches nothing in web.json\n');
  });

  test('reports an expression that matches nowhere, by its line', async () => {
    const { stdout, stderr } = await exported('web.json', '--map', 'text.map', '--json');
    expect(JSON.parse(stdout)).toEqual([{ text: AWKWARD, none: null }]);
    expect(stderr).toContain('text.map:2: //nothing matches nothing');
  });

  test('reads the same however it was saved', async () => {
    for (const [form, bytes] of Object.entries(savedForms(MAP))) {
      writeFileSync(join(cwd, 'saved.map'), bytes);
      expect((await exported('web.json', 'mac.json', '--map', 'saved.map')).stdout, form).toBe(CSV);
    }
  });

  test('takes sections, quotes, and the path first', () => {
    const map = parseMap(
      `[Options]\nTable = "t"\n[columns]\na = "//x[y='1 # 2']"\n//x[y=1] = b\nc = //Slot #1 # c`,
      'm',
    );
    expect(map.table).toBe('t');
    expect(map.columns.map(({ name, expression }) => [name, expression.text])).toEqual([
      ['a', "//x[y='1 # 2']"],
      ['b', '//x[y=1]'],
      ['c', '//Slot #1'],
    ]);
  });

  test.each([
    ['a = x\nA = y', 'm:2: the column "A" is mapped twice'],
    ['\nsystem/hostname', 'm:2: this line is not of the form'],
    ['a`; DROP = x', "can't name a column"],
    ['[colums]', 'm:1: unknown section'],
    ['[options]\ntabel = a', 'unknown option "tabel"'],
    ['# nothing', 'maps no column'],
  ])('%j is refused', (text, cause) => {
    expect(() => parseMap(text, 'm')).toThrow(cause);
  });
});

test.skipIf(lacksTool('sqlite3'))('SQL loads into SQLite twice, with the same result', async () => {
  const mapped = (await exported('web.json', 'mac.json', '--map', 'text.map', '--format', 'sql')).stdout;
  const whole = (await exported('web.json', 'mac.json', '--format', 'sql')).stdout;
  const check = `SELECT (SELECT count(*) FROM hosts) AS hosts, (SELECT max(text) FROM hosts) AS text,
    (SELECT group_concat(value) FROM host_values WHERE path LIKE '%/model') AS models;`;
  const { stdout, stderr } = await exec('sqlite3', ['-json'], { input: mapped + whole + mapped + whole + check });
  expect([JSON.parse(stdout), stderr]).toEqual([[{ hosts: 2, text: AWKWARD, models: 'A,B,M1' }], '']);
});

test('a bad inventory leaves the old output as it was', async () => {
  writeFileSync(join(cwd, 'old.xml'), 'old');
  expect((await exported('web.json', 'bad.json', '-o', 'old.xml')).code).toBe(2);
  expect(readFileSync(join(cwd, 'old.xml'), 'utf8')).toBe('old');
});

test('a map that was pasted with no-break spaces, invisible characters and curly quotes is read', async () => {
  const cwd = hostsFolder({
    map: 'cpu\u00a0count\u200b = count(cpus)\u00a0div\u202f1\nbash = packages[name=“bash”]/\u200bversion\n',
  });
  expect((await brig(['export', 'web.json', '--map', 'map'], { cwd })).stdout).toBe('cpu count,bash\r\n2,5.2\r\n');
});

test("the default map gives the owner's serial number where the maker's is missing", async () => {
  const withSerials = (name, system) => JSON.stringify({ uuid: name, system });
  const cwd = hostsFolder({
    map: (await brig(['export', '--print-map'])).stdout,
    a: withSerials('a', { owner_serial_number: 'OWN' }),
    b: withSerials('b', { owner_serial_number: 'OWN', serial_number: 'MAKER' }),
  });
  const rows = JSON.parse((await brig(['export', 'a', 'b', '--map', 'map', '--json'], { cwd })).stdout);
  expect(rows.map(({ serial_number }) => serial_number)).toEqual(['OWN', 'MAKER']);
});
