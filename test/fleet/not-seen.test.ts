// What an inventory did not see must never read as "none" or "unchanged", in any command.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { diffInventories } from '../../src/fleet/compare/diff.ts';
import { DriftTally } from '../../src/fleet/compare/drift.ts';
import { diffWithHistory } from '../../src/fleet/compare/history.ts';
import { dependenciesOf } from '../../src/fleet/export/unseen.ts';
import { inventoryOf } from '../support/fleet.ts';
import { brig, scratch } from '../support/index.ts';

const [root, eve] = [
  { name: 'root', uid: 0 },
  { name: 'eve', uid: 0 },
];

function host(day, { status, privacy, name = 'web', ...sections } = {}) {
  const inventory = inventoryOf(name, { day, ...sections });
  return { ...inventory, privacy, status: { ...inventory.status, ...status } };
}

const timedOut = (day, rest) => host(day, { status: { users: { state: 'timeout' } }, ...rest });

async function storeOf(inventories, ...flags) {
  const cwd = scratch(Object.fromEntries(inventories.map((one, at) => [`in/${at}.json`, JSON.stringify(one)])));
  const run = (...args) => brig([...args, '--store', 'store'], { cwd });
  const added = [];
  for (const at of inventories.keys()) {
    added.push(JSON.parse((await run('fleet', 'add', `in/${at}.json`, '--json', ...flags)).stdout).added[0]);
  }
  return { cwd, run, outcomes: added.map(({ outcome }) => outcome) };
}

describe('a change across a gap', () => {
  const changesIn = (...inventories) => {
    const [now, previous, ...older] = inventories.toReversed();
    const earlier = () => older.map((inventory, at) => ({ number: older.length - at, read: () => inventory }));
    return diffWithHistory(now, previous, earlier).changes.map(({ kind, item, field }) =>
      [kind, item, field ?? []].flat().join(' '),
    );
  };
  const [before, after] = [host(0, { users: [root] }), host(9, { users: [root, eve] })];

  test.each([
    ['a timeout', [timedOut(1)]],
    ['several nights', [timedOut(1), host(2, { status: { users: { state: 'failed' } } }), host(3)]],
    ['a filter', [host(1, { privacy: 'default', status: { users: { state: 'withheld' } } })]],
    ['custom rules', [host(1, { privacy: 'custom', users: [root] })]],
    ['a section that was read in part', [timedOut(1, { users: [root] })]],
    ['an import', [host(1, { status: { users: { state: 'unsupported' } } })]],
  ])('is found after %s', (_, gap) => expect(changesIn(before, ...gap, after)).toEqual(['added eve']));

  test('is found in a field that was hidden', () => {
    const asUser = host(1, { status: { system: { state: 'ok', fields: { serial_number: 'denied' } } } });
    const withSerial = (day, serial_number) => host(day, { system: { serial_number } });
    expect(changesIn(withSerial(0, 'A'), asUser, withSerial(2, 'B'))).toEqual(['changed serial_number']);
    expect(changesIn(withSerial(0, 'A'), asUser, withSerial(2, 'A'))).toEqual([]);
  });

  test('is reported only once if the gap showed it', () => {
    const partial = timedOut(1, { users: [eve] });
    expect([changesIn(before, partial), changesIn(before, partial, after)]).toEqual([['added eve'], []]);
  });
});

describe('a store with a gap', async () => {
  const nights = [host(0, { users: [root] }), timedOut(1), host(2, { users: [root, eve] })];
  const { cwd, run, outcomes } = await storeOf(nights);

  test('reports the gap as unknown, and the new user after it, in every command', async () => {
    expect(outcomes).toEqual(['new', 'incomplete', 'changed']);
    expect((await run('fleet', 'history', 'web')).stdout).toMatch(/web +unknown +not seen: users\n.*web +yes\n/);
    expect(await run('diff', 'web')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('+ eve'),
      stderr: expect.stringContaining('with version 1'),
    });
    expect((await run('diff', 'web@2')).stderr).toMatch(/in what both saw.*users \(ok, then timeout\)/s);
    expect((await run('fleet', 'mail', '--dry-run')).stdout).toContain('+ eve');
    await run('fleet', 'site');
    const [id] = readdirSync(join(cwd, 'site/hosts'));
    expect(readFileSync(join(cwd, 'site/hosts', id, 'index.html'), 'utf8')).toMatch(
      /1 new user.*<td>unknown<\/td><td>users/s,
    );
  });

  test('does so too if an earlier Brig recorded no change', async () => {
    const old = await storeOf(nights);
    const path = join(old.cwd, 'store/hosts', readdirSync(join(old.cwd, 'store/hosts'))[0], 'host.json');
    const asReleased = (key, value) =>
      key.endsWith('_seen') && key !== 'last_seen' ? undefined : key === 'changed' ? value === true && false : value;
    writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8'), asReleased), changed: null }));
    expect((await old.run('fleet', 'mail', '--dry-run')).stdout).toContain('+ eve');
    expect((await old.run('fleet', 'history', 'web')).stdout).toMatch(/unknown.*\n.*yes\n/);
  });

  test('finds the change when the gap is longer than the versions kept, or is filled in late', async () => {
    const long = await storeOf(
      [nights[0], timedOut(1), timedOut(2), timedOut(3), host(4, { users: [root, eve] })],
      '--keep=2',
    );
    expect(long.outcomes).toEqual(['new', 'incomplete', 'incomplete', 'incomplete', 'changed']);
    expect((await long.run('fleet', 'mail', '--dry-run')).stdout).toContain('+ eve');
    const late = await storeOf([nights[1], nights[2], nights[0]]);
    expect((await late.run('fleet', 'mail', '--dry-run')).stdout).toContain('+ eve');
  });
});

describe('a host whose latest inventory has a gap', async () => {
  const { cwd, run } = await storeOf([host(0, { users: [root] }), timedOut(1), host(1, { name: 'db', users: [root] })]);

  test('is incomplete in the list and the mail, and drift does not say "in sync"', async () => {
    expect((await run('fleet', 'list', '--silent-after=9999w')).stdout).toMatch(
      /^db .* ok\nweb .* incomplete; not seen: users$/m,
    );
    expect((await run('fleet', 'mail', '--dry-run')).stdout).toMatch(/no changes in what was seen.*1 incomplete/);
    const { stdout, stderr } = await run('fleet', 'drift');
    expect([stdout, stderr]).toEqual([
      expect.stringContaining('not seen'),
      expect.stringContaining('Not seen on web (timeout): users'),
    ]);
  });

  test.each([
    ['count(users)', 'db\t1\n'],
    ['self::*[not(users[name="eve"])]/system/hostname', 'db\tdb\n'],
    ['users/name | system/hostname', 'db\tdb\ndb\troot\nweb\tweb\n'],
    ['//uid', 'db\t0\n'],
  ])('gives no false answer to %s', async (expression, answer) => {
    expect(await run('query', expression)).toMatchObject({
      stdout: answer,
      stderr: expect.stringContaining('not seen in web: users'),
    });
  });

  test('has an empty cell in an export, and not a zero', async () => {
    writeFileSync(join(cwd, 'map'), 'name = system/hostname\naccounts = count(users)\nstate = status/users/state');
    const { stdout, stderr } = await run('export', '--map', 'map');
    expect([stdout, stderr]).toEqual([
      'name,accounts,state\r\ndb,1,ok\r\nweb,,timeout\r\n',
      expect.stringContaining('not seen in web'),
    ]);
  });
});

test.each([
  ['count(/inventory/users) + count(//cron)', ['users', 'cron'], []],
  ['numa[memory > 1]/cpus', ['numa'], []],
  ['/*[users and not(./cron)]/uuid', ['users', 'cron'], ['users', 'cron']],
  ['system[not(../users)]/os', ['system', 'users'], ['users']],
  ['status/users[state = "cron"]', [], []],
])('%s depends on %j', (expression, sections, tested) => {
  const found = dependenciesOf(expression);
  expect([[...found.sections], [...found.tested]]).toEqual([sections, tested]);
});

test('diff names what neither side saw', () => {
  const hidden = host(0, {
    listeners: [],
    status: { listeners: { state: 'ok', fields: { process: 'denied' } }, users: { state: 'timeout' } },
  });
  expect(diffInventories(hidden, hidden).not_compared).toEqual([
    { section: 'listeners', before: 'ok', after: 'ok', fields: ['process'] },
    { section: 'users', before: 'timeout', after: 'timeout' },
  ]);
  expect(diffInventories(host(0), host(1), ['cron']).not_compared).toHaveLength(1);
});

test('a hidden value is not drift', () => {
  const tally = new DriftTally();
  for (const name of ['a', 'b']) tally.add(name, host(0, { users: [root], mail_server: { relay: 'mx' } }));
  const status = {
    users: { state: 'ok', fields: { uid: 'withheld' } },
    mail_server: { state: 'ok', fields: { relay: 'denied' } },
  };
  tally.add('c', host(0, { users: [{ name: 'root' }], mail_server: {}, status }));
  const { drift, not_compared } = tally.result();
  expect([drift, not_compared.map(({ section, hosts }) => `${section} ${hosts}`)]).toEqual([
    [],
    ['users c', 'mail_server c'],
  ]);
});

test('an optional section is named as not seen only if the host has shown it before', async () => {
  const unasked = (day) => host(day, { status: { facter: { state: 'withheld', reason: 'read only when asked for' } } });
  const never = await storeOf([unasked(0), unasked(1)]);
  for (const { stdout, stderr } of [await never.run('fleet', 'list'), await never.run('diff', 'web')])
    expect(stdout + stderr).not.toContain('facter');
  expect((await never.run('diff', 'web', '--only', 'facter')).stderr).toContain('facter');
  const once = await storeOf([host(0, { facter: { os: 'a' } }), unasked(1)]);
  expect((await once.run('fleet', 'list')).stdout).toContain('not seen: facter');
});

test('a stored version that is past the limits on JSON counts as damaged', async () => {
  const { cwd, run } = await storeOf([host(0)]);
  const [id] = readdirSync(join(cwd, 'store/hosts'));
  writeFileSync(join(cwd, 'store/hosts', id, '1.json'), `{"status":{},"packages":[${'{},'.repeat(1_100_000)}{}]}`);
  expect(await run('fleet', 'show', 'web')).toMatchObject({ code: 2, stderr: expect.stringContaining('damaged') });
});
