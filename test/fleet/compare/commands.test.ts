import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { inventoryOf } from '../../support/fleet.ts';
import { brig, savedForms, scratch } from '../../support/index.ts';

const usual = {
  system: { os_id: 'debian', kernel: '6.1' },
  packages: [
    { name: 'openssl', version: '3.0.2' },
    { name: 'vim', version: '9' },
  ],
  sysctl: { 'vm.swappiness': '60' },
  users: [{ name: 'root', uid: 0 }],
};
const INVENTORIES = {
  'web1.json': inventoryOf('web1', usual),
  'web1-later.json': inventoryOf('web1', { ...usual, day: 1, users: [...usual.users, { name: 'eve\x1b[2J', uid: 0 }] }),
  'web2.json': inventoryOf('web2', { ...usual, sysctl: { ...usual.sysctl, 'kernel.hostname': 'web2' } }),
  'web3.json': inventoryOf('web3', { ...usual, packages: [{ name: 'openssl', version: '3.0.1' }] }),
  'web4.json': inventoryOf('web4', { system: usual.system, sysctl: { 'vm.swappiness': '1' } }),
  'mac.json': inventoryOf('mac', { system: { os_id: 'macos' }, packages: [] }),
};
const cwd = scratch({
  ...Object.fromEntries(Object.entries(INVENTORIES).map(([name, value]) => [name, JSON.stringify(value)])),
  'web2/notes.txt': 'A folder that is named like a host.',
  'cut.json': '{"uuid": ',
});
const run = (line, options) => brig(line.split(' '), { cwd, env: { BRIG_STORE: join(cwd, 'store') }, ...options });

beforeAll(async () => {
  expect((await run(`fleet add ${Object.keys(INVENTORIES).join(' ')}`)).code).toBe(0);
});

describe('brig diff', () => {
  test.each(['web1.json web1-later.json', 'web1', 'web1@1 web1@2', 'web1@previous web1', 'web1.json web1'])(
    '%s finds the new user, and exits with 1',
    async (operands) => {
      expect(await run(`diff ${operands}`)).toMatchObject({ code: 1, stdout: 'new users\n  + eve\\x1b[2J  uid 0\n' });
    },
  );

  test('two hosts, as JSON, narrowed to a heading', async () => {
    const { code, stdout } = await run('diff web2 web3 --only Software --json');
    expect(code).toBe(1);
    expect(JSON.parse(stdout)).toEqual({
      before: 'web2@1',
      after: 'web3@1',
      differs: true,
      changes: [
        { section: 'packages', kind: 'changed', item: 'openssl', field: 'version', before: '3.0.2', after: '3.0.1' },
        { section: 'packages', kind: 'removed', item: 'vim', field: null, before: 'version 9', after: null },
      ],
      not_compared: [],
    });
  });

  test('a file reads the same however it was saved, and no difference is exit 0', async () => {
    for (const input of Object.values(savedForms(JSON.stringify(INVENTORIES['web1.json'], null, 2)))) {
      expect(await run('diff - web1.json', { input })).toMatchObject({ code: 0, stdout: '' });
    }
  });

  test.each([
    ['web1.json', 'nothing to compare web1.json with'],
    ['web1.json gone.json', 'gone.json: no such file'],
    ['web1.json cut.json', 'cut.json: not valid JSON'],
    ['web1 wbe2', 'Did you mean "web2"?'],
    ['web2', 'web2 has no version before 1'],
    ['before.bz2 after.bz2', 'use `brig report A B`'],
    ['- -', 'only once'],
    ['web1 web2 --only pakages', 'Did you mean "packages"?'],
    ['web1 web2 --store nowhere', 'web1: no such file, and no store in nowhere'],
  ])('%s is an error, not a difference', async (operands, message) => {
    expect(await run(`diff ${operands}`)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  });
});

describe('brig fleet drift', () => {
  test('gives the majority and the outliers, among the hosts of one system that could see the section', async () => {
    const { code, stdout } = await run('fleet drift --skip users');
    expect(code).toBe(1);
    expect(stdout).toBe(`Not in sync: 3 items differ among 4 hosts.
web3 is furthest from the majority, in 2 items.
Not compared, as the only one of its system: mac (macos).

packages (debian)
  openssl: 3.0.2 on 2 hosts
    3.0.1 on web3
  vim: 9 on 2 hosts
    absent on web3

sysctl (debian)
  vm.swappiness: 60 on 3 hosts
    1 on web4
`);
  });

  test('a tie has no majority', async () => {
    const { drift } = JSON.parse((await run('fleet drift web2 web4 --json')).stdout);
    const outliers = [
      { value: '60', hosts: ['web2'] },
      { value: '1', hosts: ['web4'] },
    ];
    expect(drift).toEqual([{ system: 'debian', section: 'sysctl', item: 'vm.swappiness', majority: null, outliers }]);
  });

  test('hosts that agree give exit 0', async () => {
    const outcome = await run('fleet drift web1 web2 --only packages,sysctl');
    expect(outcome).toMatchObject({ code: 0, stdout: expect.stringMatching(/^In sync: 2 hosts/) });
  });
});
